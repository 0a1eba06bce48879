// The package as a whole: its commands, their manuals, and its dependencies.
import assert from "node:assert/strict";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "node:test";
import { clientOf, startBinder } from "../helpers/binder.js";
import { projectPath, run, tempFolder, until } from "../helpers/index.js";

const read = (path) => readFileSync(projectPath(path), "utf8");
const filesIn = (folder, ending) =>
  readdirSync(projectPath(folder), { recursive: true })
    .filter((name) => name.endsWith(ending))
    .map((name) => `${folder}/${name}`);
const manifest = JSON.parse(read("package.json"));
const manuals = filesIn("man", ".md");
const guides = filesIn("docs", ".md");
const referenceTo = (path) => path.replace(/^man\/(.*)\.(\d)\.md$/, "$1($2)");

test("each command has a man page, a version, and help that ends in examples", async () => {
  assert.deepEqual(Object.keys(manifest.bin), readdirSync(projectPath("bin")));
  for (const name of Object.keys(manifest.bin)) {
    const [help, version] = await Promise.all([run(name, ["--help"]), run(name, ["--version"])]);
    assert.match(help.stdout, /\nExamples:\n( {2}.*\n)+$/, name);
    assert.deepEqual(version, { code: 0, stdout: `${name} ${manifest.version}\n`, stderr: "" });
    assert.ok(manuals.includes(`man/${name}.1.md`), name);
  }
});

test("package.json and afb-toolkit(7) name every man page, and the README every guide", () => {
  assert.deepEqual(manifest.man, manuals.map((path) => path.replace(/\.md$/, "")).sort());
  const [map, readme] = [read("man/afb-toolkit.7.md"), read("README.md")];
  const others = manuals.map(referenceTo).filter((name) => name !== "afb-toolkit(7)");
  assert.deepEqual(
    others.filter((name) => !map.includes(name)),
    [],
  );
  assert.deepEqual(
    guides.filter((path) => !readme.includes(`(${path})`)),
    [],
  );
});

test("the manual's links and references lead somewhere", () => {
  const known = manuals.map(referenceTo);
  for (const page of ["README.md", ...guides, ...manuals]) {
    const text = read(page);
    for (const [, target] of text.matchAll(/\]\((?!\w+:|#)([^)#]+)/g)) {
      assert.ok(existsSync(projectPath(join(dirname(page), target))), `${page}: ${target}`);
    }
    for (const [name] of text.matchAll(/\b(?:afb|can|canopen|modbus|proto|serial)-[a-z-]+\(\d\)/g)) {
      assert.ok(known.includes(name), `${page}: ${name}`);
    }
  }
});

test("each dependency is used", () => {
  const source = filesIn("src", ".ts").map(read).join("\n");
  const names = Object.keys({ ...manifest.dependencies, ...manifest.optionalDependencies });
  const unused = names.filter(
    (name) => !name.startsWith("@types/") && !new RegExp(`(from |\\()"${name}["/]`).test(source),
  );
  assert.deepEqual(unused, []);
});

test("without the optional koffi the demonstration runs, and what needs it says so", async (t) => {
  const env = { NODE_OPTIONS: `--require "${projectPath("test/fixtures/without-koffi.cjs")}"` };
  const client = await clientOf(t, await startBinder(t, ["--demo"], { env }));
  for (const event of ["low-can/messages.vehicle.speed", "modbus/voltage", "wind/speed"]) {
    const path = event.startsWith("low-can") ? ["value"] : [];
    await until(
      async () => (await client.call("series", "history", { event, path })).value.length > 0,
      event,
    );
  }
  await until(async () => (await client.invoke("pipe", "get", "pct")).ok);
  const cwd = tempFolder(t);
  for (const [command, ...args] of [
    ["can-decode", projectPath("examples/car/car.dbc"), "--bus", "absent0"],
    ["modbus-sim", "--pty", "line", projectPath("examples/meter/meter.json")],
  ]) {
    const { code, stderr } = await run(command, args, { env, cwd });
    assert.match(stderr, /^[^\n]* needs the optional package koffi; install it with "npm install koffi"\n$/);
    assert.equal(code, 1);
  }
});
