// Input beyond a limit is refused by name, in a heap that could not hold it.
import assert from "node:assert/strict";
import { truncateSync } from "node:fs";
import { request } from "node:http";
import { join } from "node:path";
import { pipeline } from "node:stream/promises";
import { describe, test } from "node:test";
import { clientOf, embeddedBinder, PROBE, startBinder } from "../helpers/binder.js";
import { projectPath, run, start, tempFolder } from "../helpers/index.js";

const MiB = 2 ** 20;
const env = { NODE_OPTIONS: "--max-old-space-size=48" };
const CAR = projectPath("examples/car/car.dbc");
const SENSOR = projectPath("examples/sensor-board/sensor.proto");
const binderWith = (...args) => ["afb-binder", "--no-httpd", ...args];

/** The commands that read a whole file, by the file's name. */
const READERS = [
  ["a.json", binderWith("--config", "a.json")],
  ["a.yaml", binderWith("--config", "a.yaml")],
  ["a.json", binderWith("--policy", "a.json")],
  ["a.json", binderWith("--binding", "canopen:a.json")],
  ["a.json", binderWith("--binding", "high-can", "--set", "high-can/file:a.json")],
  ["a.json", ["modbus-poll", "--list", "a.json"]],
  ["a.json", ["can-config-gen", "-m", "a.json"]],
  ["a.xml", ["can-config-gen", "-m", "a.xml"]],
  ["a.dbc", ["can-decode", "a.dbc"]],
  ["a.eds", ["dcf2afb", "-q", "a.eds"]],
  ["a.proto", ["proto-gen", "a.proto"]],
  ["a.options", ["proto-gen", "-f", "a.options", SENSOR]],
];

const DEEP = {
  "a.json": `${'{"a":'.repeat(1e5)}1${"}".repeat(1e5)}`,
  "a.yaml": `a: ${"[".repeat(1e5)}`,
  "a.xml": "<a>".repeat(1e5),
  "a.proto": "message A {".repeat(1e5),
};

async function assertRefused([command, ...args], options, pattern) {
  const { code, stderr } = await run(command, args, { env, ...options });
  assert.match(stderr, pattern);
  assert.equal(code, 1);
}

describe("a file above 64 MiB", { concurrency: 2 }, () => {
  for (const [name, line] of READERS) {
    test(line.join(" "), (t) => {
      const cwd = tempFolder(t, { [name]: "" });
      truncateSync(join(cwd, name), 1024 * MiB);
      return assertRefused(line, { cwd }, new RegExp(`^.*${name}: larger than the limit of 64 MiB\n$`));
    });
  }
  test("an endless device", () => assertRefused(["dcf2afb", "/dev/zero"], {}, /limit of 64 MiB\n$/));
});

describe("nesting beyond 200 levels", { concurrency: 2 }, () => {
  for (const [name, line] of READERS.filter(([name]) => name in DEEP)) {
    test(line.join(" "), (t) =>
      assertRefused(line, { cwd: tempFolder(t, { [name]: DEEP[name] }) }, /200 levels/),
    );
  }
  test("YAML by indentation", (t) => {
    const cwd = tempFolder(t, { "a.yaml": `a:\n${"- ".repeat(1e5)}1\n` });
    return assertRefused(binderWith("--config", "a.yaml"), { cwd }, /200 levels/);
  });
  test("a record", () => {
    const input = `{"name":"Engine","value":${DEEP["a.json"]}}\n`;
    return assertRefused(["can-encode", CAR], { input }, /stdin:1: .*200 levels/);
  });
});

function* filler(bytes) {
  const block = Buffer.alloc(MiB, "x");
  for (let sent = 0; sent < bytes; sent += MiB) yield block;
}

describe("a line above 16 MiB is skipped, and the next one counts", { concurrency: 2 }, () => {
  const lines = [
    [["can-decode", CAR], "3D9#00000FA400000000", /"Speed":1001/],
    [["can-encode", CAR], '{"name":"Engine","value":{"Speed":1001}}', /3D9#00000FA4/],
    [["afb-series", "record", "--db", "a.db"], '{"name":"x","value":1}', /^$/],
    [["serial-proxy", "--framing", "lines", "--encode"], '{"name":"x","value":"next"}', /^next/],
    [["afb-client", "--json", "API"], "echo it 7", /"value":7/],
  ];
  for (const [[command, ...words], next, expected] of lines) {
    test(command, async (t) => {
      const { url } = await embeddedBinder(t, { api: "echo", verbs: { it: ({ args }) => args } });
      const args = words.map((word) => (word === "API" ? `${url}/api` : word));
      const running = start(t, command, args, { env, cwd: tempFolder(t) });
      await pipeline([...filler(100 * MiB), `\n${next}\n`], running.child.stdin);
      const { code, stdout, stderr } = await running.ended;
      assert.match(
        stderr,
        /^[\w-]+: stdin:1: the line is longer than the limit of 16 MiB\n(.* 1 .* skipped\n)?$/,
      );
      assert.match(stdout, expected);
      assert.equal(code, 1);
    });
  }
});

test("a serial frame above 64 KiB is skipped, and the next one counts", async () => {
  const input = Buffer.concat([...filler(100 * MiB), Buffer.from("\n7\n")]);
  const { code, stdout, stderr } = await run("serial-proxy", ["--framing", "lines", "-p", "-"], {
    env,
    input,
  });
  assert.match(stderr, /64 KiB|65536/);
  assert.deepEqual([code, JSON.parse(stdout).value], [1, 7]);
});

/** Sends a body of unknown length until the binder answers. */
function post(url, type, chunks) {
  return new Promise((resolve, reject) => {
    const outgoing = request(url, { method: "POST", headers: { "content-type": type } }, (response) => {
      resolve(response.statusCode);
      outgoing.destroy();
    });
    pipeline(chunks, outgoing).catch(reject);
  });
}

test("the binder refuses a body, an upload and a message above their limits, and serves on", async (t) => {
  const cwd = tempFolder(t);
  const binder = await startBinder(t, ["--binding", PROBE], { env, cwd });
  const url = `${binder.url}/api/probe/echo`;
  assert.equal(await post(url, "application/json", filler(1024 * MiB)), 413);
  assert.equal(await post(url, "application/x-www-form-urlencoded", filler(1024 * MiB)), 413);
  assert.equal(await post(url, "application/json", [DEEP["a.json"]]), 400);
  const part = '--b\r\nContent-Disposition: form-data; name="f"; filename="f"\r\n\r\n';
  assert.equal(await post(url, "multipart/form-data; boundary=b", [part, ...filler(1024 * MiB)]), 413);
  const greedy = await clientOf(t, binder);
  assert.equal((await greedy.invoke("probe", "echo", "x".repeat(8 * MiB))).status, "disconnected");
  assert.equal(await (await clientOf(t, binder)).call("probe", "echo", 7), 7);
});
