// What the benchmarks share.
import { execFileSync } from "node:child_process";
import { existsSync } from "node:fs";
import { join } from "node:path";
import { projectPath, runProgram, tempFolder } from "../test/helpers/index.js";

/** Runs work that uses the test helpers, and then cleans up as a test would. */
export async function scoped(work) {
  const cleanUps = [];
  try {
    return await work({ after: (cleanUp) => cleanUps.push(cleanUp) });
  } finally {
    for (const cleanUp of cleanUps.reverse()) await cleanUp();
  }
}

/** A path in the folder of public data and tools beside the project. */
export function sharedPath(...parts) {
  const path = join(process.env.AFB_SHARED ?? projectPath("../shared"), ...parts);
  if (!existsSync(path)) throw new Error(`this benchmark needs ${path}; AFB_SHARED names that folder`);
  return path;
}

export function median(values) {
  return values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)];
}

/** Measures each contestant in turn, several times over, so that drift hits all alike. Gives the medians. */
export async function inTurns(contestants, turns = 3) {
  const results = contestants.map(() => []);
  for (let turn = 0; turn < turns; turn++) {
    for (const [index, measure] of contestants.entries()) results[index].push(await measure());
  }
  return results.map(median);
}

/** Prints one figure beside its peer's. `ratio` is how many times better ours is. */
export function report({ work, unit, ours, peer, peerName, ratio = ours / peer, target }) {
  const show = (value) => `${value.toLocaleString("en", { maximumSignificantDigits: 3 })} ${unit}`;
  const verdict = target === undefined ? "" : `, target ${target}: ${ratio >= target ? "met" : "MISSED"}`;
  console.log(`${work}: ${show(ours)}; ${peerName} ${show(peer)}; ratio ${ratio.toFixed(2)}${verdict}`);
}

/** Compiles the WebSocket load generator. Gives a function that runs it and returns its figures. */
export function buildWsload(t) {
  const program = join(tempFolder(t), "wsload");
  execFileSync("gcc", ["-O2", "-o", program, sharedPath("conformance/load/wsload.c")]);
  return async (...args) => {
    const { stdout, stderr } = await runProgram(program, args.map(String));
    if (stdout === "") throw new Error(`wsload ${args.join(" ")}: ${stderr}`);
    const figures = JSON.parse(stdout);
    if (figures.failed > 0) throw new Error(`${figures.failed} calls failed`);
    return figures;
  };
}
