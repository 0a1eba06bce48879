// Builds dist/ from src/, then the man pages and the bash completions from each command's description.
import { execFileSync, spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { basename, dirname } from "node:path";
import * as esbuild from "esbuild";
import { renderManPage } from "./man.js";

/** Scripts run these many times, and loading their modules one by one would slow each start. */
const BUNDLED_COMMANDS = ["afb-client", "can-decode", "proto-gen"];

export async function build({ types }) {
  await compile();
  await Promise.all(BUNDLED_COMMANDS.map(bundleCommand));
  await bundleConsole();
  await document();
  if (types) declareTypes();
}

/** The compiler's binary is an optional package. A checkout runs without the types, but a package needs them. */
function declareTypes() {
  const tsc = "node_modules/.bin/tsc";
  const isPacking = ["pack", "publish"].includes(process.env.npm_command);
  if (isPacking || spawnSync(tsc, ["--version"]).status === 0) {
    execFileSync(tsc, ["--declaration", "--emitDeclarationOnly"], { stdio: "inherit" });
  } else console.error("The type declarations are left out: TypeScript's binary is not installed.");
}

async function compile() {
  const sources = readdirSync("src", { recursive: true }).filter((path) => /(?<!\.d)\.ts$/.test(path));
  const { outputFiles } = await esbuild.build({
    entryPoints: sources.filter((path) => !path.startsWith("console/")).map((path) => `src/${path}`),
    outdir: "dist",
    outbase: "src",
    format: "esm",
    target: "node20",
    write: false,
  });
  for (const { path, text } of outputFiles) writeIfChanged(path, text);
  for (const path of readdirSync("dist", { recursive: true })) {
    const source = path.replace(/\.(js|d\.ts)$/, ".ts");
    const isStale = source !== path && !/^(console|bundles)\//.test(path) && !sources.includes(source);
    if (isStale) rmSync(`dist/${path}`);
  }
}

/** The files lie as deep as core/io/package.js, which finds the package from its own place. */
async function bundleCommand(name) {
  const outdir = `dist/bundles/${name}`;
  const contents = `import { runCommand } from "../cli/run.js";
    import spec from "./spec.js";
    await runCommand(spec, () => import("./main.js"));`;
  const { outputFiles } = await esbuild.build({
    stdin: { contents, resolveDir: `dist/commands/${name}` },
    ...{ bundle: true, splitting: true, packages: "external", platform: "node", format: "esm" },
    ...{ outdir, entryNames: "index", write: false },
  });
  for (const { path, text } of outputFiles) writeIfChanged(path, text);
  const current = outputFiles.map(({ path }) => basename(path));
  for (const file of readdirSync(outdir)) if (!current.includes(file)) rmSync(`${outdir}/${file}`);
}

/** The page has all that it needs in its own files, since its users are often offline. */
async function bundleConsole() {
  const common = { bundle: true, minify: true, target: "es2022", outdir: "dist/console", write: false };
  const licence = readFileSync("node_modules/uplot/LICENSE", "utf8");
  const page = ["main.ts", "main.css", "index.html", "icon.svg"].map((name) => `src/console/${name}`);
  const results = await Promise.all([
    esbuild.build({
      ...common,
      entryPoints: page,
      format: "esm",
      loader: { ".html": "copy", ".svg": "copy" },
      footer: { js: `/*! This file includes uPlot.\n${licence}*/` },
    }),
    esbuild.build({ ...common, entryPoints: ["src/console/AFB.ts"], target: "es2017", minify: false }),
  ]);
  for (const { path, text } of results.flatMap(({ outputFiles }) => outputFiles)) writeIfChanged(path, text);
}

async function document() {
  const { formatCompletion } = await import("../dist/commands/cli/completion.js");
  const specs = new Map();
  for (const name of readdirSync("bin")) {
    specs.set(name, (await import(`../dist/commands/${name}/spec.js`)).default);
    writeIfChanged(`completions/${name}`, formatCompletion(specs.get(name)));
  }
  for (const file of readdirSync("man").filter((name) => name.endsWith(".md"))) {
    const [, name, section] = /^(.*)\.(\d)\.md$/.exec(file);
    const page = await renderManPage(name, section, readFileSync(`man/${file}`, "utf8"), specs.get(name));
    writeIfChanged(`man/${name}.${section}`, page);
  }
}

/** Leaves an unchanged file alone, so that a build does not disturb commands that are running. */
export function writeIfChanged(path, text) {
  if (existsSync(path) && readFileSync(path, "utf8") === text) return;
  mkdirSync(dirname(path), { recursive: true });
  writeFileSync(path, text);
}
