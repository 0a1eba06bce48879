// What most tests share: commands, temporary folders, free ports, waiting, and seeded random numbers.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { createServer } from "node:net";
import { tmpdir } from "node:os";
import { dirname, join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { fileURLToPath } from "node:url";

/** A path inside the project. */
export function projectPath(...parts) {
  return join(fileURLToPath(new URL("../..", import.meta.url)), ...parts);
}

/** A folder with the given files, removed after the test. */
export function tempFolder(t, files = {}) {
  const folder = mkdtempSync(join(tmpdir(), "afb-test-"));
  t.after(() => rmSync(folder, { recursive: true, force: true, maxRetries: 3 }));
  for (const [name, content] of Object.entries(files)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    const isData = typeof content !== "string" && !(content instanceof Uint8Array);
    writeFileSync(join(folder, name), isData ? JSON.stringify(content) : content);
  }
  return folder;
}

/** Polls until the condition gives something truthy, and returns that. The limit only ends a broken test. */
export async function until(condition, what = String(condition), limitMs = 60_000) {
  const deadline = performance.now() + limitMs;
  for (;;) {
    const result = await condition();
    if (result) return result;
    if (performance.now() > deadline) throw new Error(`gave up waiting for ${what}`);
    await delay(5);
  }
}

export async function freePort() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const { port } = server.address();
  await new Promise((resolve) => server.close(resolve));
  return port;
}

/** Spawns any program. The result's `stdout` and `stderr` grow as it writes; `ended` gives the outcome. */
export function spawnProgram(program, args = [], { env, encoding = "utf8", ...options } = {}) {
  const child = spawn(program, args, { ...options, env: { ...process.env, ...env } });
  const running = { child, stdout: "", stderr: "", code: undefined };
  child.stdin?.on("error", () => {});
  for (const name of ["stdout", "stderr"]) {
    child[name]?.setEncoding(name === "stdout" ? encoding : "utf8").on("data", (text) => {
      running[name] += text;
    });
  }
  running.ended = once(child, "close").then(([code, signal]) => {
    running.code = code ?? signal;
    return { code: running.code, stdout: running.stdout, stderr: running.stderr };
  });
  /** Waits until either output matches, and gives the match. */
  running.waitFor = (pattern) =>
    until(() => {
      const match = pattern.exec(running.stdout) ?? pattern.exec(running.stderr);
      if (match || running.code === undefined) return match;
      throw new Error(`${program} ended with ${running.code} before ${pattern}:\n${running.stderr}`);
    }, `${pattern} from ${program}`);
  running.stop = (signal = "SIGTERM") => {
    child.kill(signal);
    return running.ended;
  };
  return running;
}

/** Starts any program, and ends it after the test. */
export function startProgram(t, program, args, options) {
  const running = spawnProgram(program, args, options);
  t.after(async () => {
    const timer = setTimeout(() => running.child.kill("SIGKILL"), 5000);
    await running.stop();
    clearTimeout(timer);
  });
  return running;
}

/** Runs any program to its end. Gives `{code, stdout, stderr}`. */
export function runProgram(program, args, { input = "", ...options } = {}) {
  const running = spawnProgram(program, args, { timeout: 240_000, ...options });
  running.child.stdin?.end(input);
  return running.ended;
}

/** Starts one of our commands, and ends it after the test. */
export function start(t, command, args = [], options = {}) {
  return startProgram(t, process.execPath, [projectPath("bin", command), ...args], options);
}

/** Runs one of our commands to its end. */
export function run(command, args = [], options = {}) {
  return runProgram(process.execPath, [projectPath("bin", command), ...args], options);
}

export function jsonLines(text) {
  return text
    .split("\n")
    .filter(Boolean)
    .map((line) => JSON.parse(line));
}

const ODD_VALUES = [null, -1, 0, 1.5, 1e30, "", "x", "0x", true, [], [null], {}, { a: {} }];

/** Repeatable random values. FUZZ_SEED changes them. */
export function seededRandom(seed = 1) {
  let state = seed + Number(process.env.FUZZ_SEED ?? 0);
  const next = () => {
    state = (state + 0x9e3779b9) | 0;
    let mixed = Math.imul(state ^ (state >>> 16), 0x21f0aaad);
    mixed = Math.imul(mixed ^ (mixed >>> 15), 0x735a2d97);
    return ((mixed ^ (mixed >>> 15)) >>> 0) / 2 ** 32;
  };
  /** From 0 to limit - 1. */
  const below = (limit) => Math.floor(next() * limit);
  const bytes = (length) => Buffer.from(Array.from({ length }, () => below(256)));
  const pick = (items) => items[below(items.length)];
  return {
    next,
    below,
    bytes,
    pick,
    /** The value of a JSON text, in which about one member of `rarity` is of a wrong kind. */
    spoil: (text, rarity = text.length / 20) =>
      JSON.parse(text, (key, item) =>
        key && below(rarity) === 0 ? structuredClone(pick(ODD_VALUES)) : item,
      ),
    /** The same bytes in chunks of random sizes. */
    split(data, largest = 40) {
      const chunks = [];
      for (let at = 0; at < data.length; at += chunks.at(-1).length) {
        chunks.push(data.subarray(at, at + 1 + below(largest)));
      }
      return chunks;
    },
    /** A copy with a few pieces replaced, removed or repeated. */
    mutate(original) {
      let data = Buffer.from(original);
      for (let count = 1 + below(4); count > 0; count--) {
        const [at, from] = [below(data.length + 1), below(data.length + 1)];
        const piece = below(2) ? bytes(below(3)) : data.subarray(from, from + below(24));
        data = Buffer.concat([data.subarray(0, at), piece, data.subarray(at + below(6))]);
      }
      return data;
    },
  };
}

/** How many rounds a property test makes. FUZZ_SCALE=100 makes it a longer fuzzing run. */
export function rounds(usual) {
  return usual * Number(process.env.FUZZ_SCALE ?? 1);
}
