// Runs bench/*.bench.js, one after the other. Arguments keep the files that contain them: `npm run bench -- can`.
import { spawnSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { installPeerPackages } from "./peer-packages.js";

const filters = process.argv.slice(2);
const files = readdirSync("bench")
  .filter((name) => name.endsWith(".bench.js"))
  .filter((name) => filters.length === 0 || filters.some((filter) => name.includes(filter)));

installPeerPackages();
if (files.length === 0) process.exitCode = 1;
for (const name of files) {
  console.log(`\n# ${name.replace(".bench.js", "")}`);
  if (spawnSync(process.execPath, [`bench/${name}`], { stdio: "inherit" }).status !== 0) process.exitCode = 1;
}
