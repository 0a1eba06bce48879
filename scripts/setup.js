// Makes a checkout runnable: installs the dependencies when they are missing, then builds.
// It imports only Node's own modules, because it may run before anything is installed.
import { spawnSync } from "node:child_process";
import { existsSync, readFileSync } from "node:fs";
import { fileURLToPath } from "node:url";

process.chdir(fileURLToPath(new URL("..", import.meta.url)));

const { dependencies, devDependencies } = JSON.parse(readFileSync("package.json", "utf8"));
const needed = Object.keys({ ...dependencies, ...devDependencies });

if (needed.some((name) => !existsSync(`node_modules/${name}/package.json`))) install();
const { build } = await import("./build.js");
await build({ types: process.argv.includes("--types") });

function install() {
  // Under `npm install -g git+...`, npm runs this script with its global settings and nothing installed.
  const inherited = /^npm_config_(global|prefix|location|omit|production|dry_run|json)$/i;
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !inherited.test(name)));
  const args = ["ci", "--global=false", "--include=dev", "--ignore-scripts", "--no-audit", "--no-fund"];
  const { status } = spawnSync("npm", args, { env, stdio: ["ignore", 2, 2] });
  if (status !== 0) process.exit(status ?? 1);
}
