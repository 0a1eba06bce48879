import assert from "node:assert/strict";
import { test } from "node:test";
import { TANK_FILE } from "../core/canopen/helpers.js";
import { jsonLines, run, tempFolder } from "../helpers/index.js";

test("it prints what a replayed master writes", async (t) => {
  const frames = ["605#2F00210032000000", "605#2F002100FF000000", "000#0105", "205#03FEFF"];
  const cwd = tempFolder(t, { "master.log": frames.map((frame) => `(1.000000) can0 ${frame}\n`).join("") });
  const args = ["--bus", "replay:master.log", "--node-id", "5", "--set", "6200sub1-relays=3", TANK_FILE];
  const { code, stdout, stderr } = await run("canopen-sim", args, { cwd });
  assert.deepEqual(
    jsonLines(stdout).map(({ name, value }) => [name, value]),
    [
      ["2100-alarm-level", 50],
      ["2002-pump-speed", -2],
    ],
  );
  assert.match(stderr, /node 5 on \S+ is operational/);
  assert.equal(code, 0);
});

test("wrong usage says what to do", async (t) => {
  const cwd = tempFolder(t, { "empty.log": "" });
  const cases = [
    [/missing --bus/],
    [/--set canopen\/simulate:FILE/, "--bus", "virtual:x"],
    [
      /--set 0x210000: expected an integer from 0 to 255/,
      "--bus",
      "replay:empty.log",
      "--set",
      "0x210000=300",
    ],
  ];
  for (const [message, ...args] of cases) {
    const { code, stderr } = await run("canopen-sim", [...args, TANK_FILE], { cwd });
    assert.equal(code, 2);
    assert.match(stderr, message);
  }
});
