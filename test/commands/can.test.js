import assert from "node:assert/strict";
import { existsSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { example, oneMessage } from "../helpers/can.js";
import { jsonLines, run, start, tempFolder } from "../helpers/index.js";

const [CAR, DRIVE] = [example("car.dbc"), example("drive.log")];

test("a log comes back from can-decode and can-encode byte for byte", async () => {
  const { stdout: input } = await run("can-decode", [CAR, DRIVE]);
  assert.deepEqual(await run("can-encode", [CAR], { input }), {
    code: 0,
    stdout: readFileSync(DRIVE, "utf8"),
    stderr: "",
  });
});

test("can-decode counts unknown ids, and reports a bad line and goes on", async () => {
  const input =
    "(1.5) vcan1 3D9#03\n(2.0) can0 111#\nnonsense\n(2.0) can0 111#00\n(3.0) can0 3D9#R\n(4.25) can0 620#80\n";
  const { code, stdout, stderr } = await run("can-decode", ["--numeric", CAR], { input });
  assert.deepEqual(jsonLines(stdout), [
    { time: 1.5, name: "Engine", value: { Gear: 3 }, bus: "vcan1", id: 985 },
    { time: 4.25, name: "Doors", value: { Driver: 1, Passenger: 0 }, bus: "can0", id: 1568 },
  ]);
  assert.match(
    stderr,
    /stdin:3: expected a frame.*\n.*2 frames with 1 unknown id: 111 \(2\)\n.*1 bad frame skipped/,
  );
  assert.equal(code, 1);
});

test("can-decode holds no record back, and ends cleanly on a signal", async (t) => {
  const cwd = tempFolder(t, {
    "a.json": oneMessage({ t: { bit_size: 8, decoder: "fahrenheit" } }),
    "mine.mjs": "export const fahrenheit = (celsius) => celsius * 1.8 + 32;",
  });
  const running = start(t, "can-decode", ["a.json", "--decoders", "mine.mjs"], { cwd });
  running.child.stdin.write("100#64\n");
  await running.waitFor(/"t":212/);
  assert.equal((await running.stop()).code, 0);
});

test("can-decode follows a looping bus until its count, or until its reader leaves", async (t) => {
  const args = [CAR, "--bus", `replay:${DRIVE}?speed=0&loop`];
  const { code, stdout } = await run("can-decode", [...args, "--filter", "doors", "--count", "100"]);
  assert.deepEqual([code, jsonLines(stdout).map(({ name }) => name)], [0, Array(100).fill("Doors")]);
  const running = start(t, "can-decode", args);
  await running.waitFor(/Tyres/);
  running.child.stdout.destroy();
  assert.deepEqual([(await running.ended).code, running.stderr], [0, ""]);
});

test("can-encode sends nothing for a bad record, and goes on", async () => {
  const records = [
    { value: { Speed: 20000 } },
    { value: { Gear: "X" } },
    { value: {}, bus: "a\nb" },
    { value: { Speed: 1250 } },
  ];
  const input = records.map((record) => JSON.stringify({ time: 1, name: "Engine", ...record })).join("\n");
  const { code, stdout, stderr } = await run("can-encode", [CAR], { input });
  assert.deepEqual([code, stdout], [1, "(0000000001.000000) can0 3D9#0000138800000000\n"]);
  assert.match(
    stderr,
    /stdin:1: .*out of range.*\n.*stdin:2: .*unknown label.*\n.*stdin:3: .*interface.*\n.*3 records skipped/,
  );
});

test("can-config-gen pastes the header, the extra sources and the footer in their places", async (t) => {
  const cwd = tempFolder(t, {
    "in/a.json": {
      ...oneMessage({ x: { generic_name: "x", bit_size: 8 } }),
      name: "My Car",
      extra_sources: ["extra.cpp"],
    },
    "in/extra.cpp": "int extra;",
    "head.cpp": "int head;",
    "foot.cpp": "int foot;",
  });
  const { code, stdout } = await run(
    "can-config-gen",
    ["-4", "-m", "in/a.json", "-h", "head.cpp", "-f", "foot.cpp", "-o", "out.cpp"],
    { cwd },
  );
  assert.deepEqual([code, stdout], [0, ""]);
  const order =
    /canbus-binding.*int head;.*>>>>> extra\.cpp >>>>>\nint extra;.*cms =.*DECLARE\("my-car", init\).*int foot;/s;
  assert.match(readFileSync(join(cwd, "out.cpp"), "utf8"), order);
  assert.match((await run("can-config-gen", ["--help"])).stdout, /--header/);
});

test("can-config-gen checks, and writes nothing for a bad file", async (t) => {
  const cwd = tempFolder(t, {
    "a.json": oneMessage({ x: { bit_size: 8 }, y: { bit_size: 1 } }),
    "bad.json": "{",
  });
  const [good, faulty, bad] = await Promise.all(
    [
      ["-m", CAR, "--check"],
      ["-m", "a.json", "--check"],
      ["-m", "bad.json", "-o", "out.dbc"],
    ].map((args) => run("can-config-gen", args, { cwd })),
  );
  assert.deepEqual(
    [good.code, good.stdout, faulty.code, faulty.stdout],
    [0, "", 1, "a.json:1: overlap: M.y shares bits with x\n"],
  );
  assert.deepEqual([bad.code, existsSync(join(cwd, "out.dbc"))], [1, false]);
  assert.match(bad.stderr, /^can-config-gen: bad\.json:1: expected/);
});
