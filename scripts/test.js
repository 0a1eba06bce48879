// Runs test/**/*.test.js, or with --peers test/peers/**/*.peer.js. Other arguments keep the files whose
// path contains one of them: `npm test -- modbus`.
import { spawnSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { availableParallelism } from "node:os";
import { installPeerPackages } from "./peer-packages.js";

const peers = process.argv.includes("--peers");
const filters = process.argv.slice(2).filter((word) => !word.startsWith("--"));
const files = readdirSync("test", { recursive: true })
  .filter((path) => path.endsWith(peers ? ".peer.js" : ".test.js"))
  .map((path) => `test/${path}`)
  .filter((path) => filters.length === 0 || filters.some((filter) => path.includes(filter)))
  .sort();

if (files.length === 0) {
  console.error(`no test file matches ${filters.join(" or ")}`);
  process.exit(1);
}
if (peers) installPeerPackages();

// Tests mostly wait for child processes, so one more file than there are cores keeps them all busy.
const options = [
  "--test",
  "--test-reporter=spec",
  "--test-timeout=600000",
  `--test-concurrency=${availableParallelism() + 1}`,
];
process.exit(spawnSync(process.execPath, [...options, ...files], { stdio: "inherit" }).status ?? 1);
