// Makes a checkout runnable: installs the dependencies when they are missing, then builds.
// It imports only Node's own modules, because it may run before anything is installed.
import { spawnSync } from "node:child_process";
import { existsSync, mkdirSync, readFileSync, realpathSync, unlinkSync } from "node:fs";
import { join } from "node:path";
import { fileURLToPath } from "node:url";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));

const { dependencies, devDependencies } = JSON.parse(readFileSync("package.json", "utf8"));
const needed = Object.keys({ ...dependencies, ...devDependencies });

if (needed.some((name) => !existsSync(`node_modules/${name}/package.json`))) install();
const { build } = await import("./build.js");
await build({ types: process.argv.includes("--types") });
undoGlobalLink();

function install() {
  // Under `npm install -g git+...`, npm runs this script with its global settings and nothing installed.
  const inherited = /^npm_config_(global|prefix|location|omit|production|dry_run|json)$/i;
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !inherited.test(name)));
  const args = ["ci", "--global=false", "--include=dev", "--ignore-scripts", "--no-audit", "--no-fund"];
  const { status } = spawnSync("npm", args, { env, stdio: ["ignore", 2, 2] });
  if (status !== 0) process.exit(status ?? 1);
}

/**
 * To prepare a git package under -g, npm links its temporary clone where the package is to go, unpacks through
 * that link and deletes the clone. Put a folder back. The one entry in bundleDependencies makes npm unpack
 * the other dependencies only after this.
 */
function undoGlobalLink() {
  const { npm_config_global_prefix: prefix, _PACOTE_NO_PREPARE_: isInnerRun } = process.env;
  if (!prefix || isInnerRun || !/_cacache\/tmp\/git-clone/.test(process.cwd())) return;
  const target = join(prefix, "lib/node_modules/afb-toolkit");
  if (!existsSync(target) || realpathSync(target) !== process.cwd()) return;
  unlinkSync(target);
  mkdirSync(target);
}
