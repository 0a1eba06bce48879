// The CAN commands against python-can, canmatrix and the converters of can-utils.
import assert from "node:assert/strict";
import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { generateDbc } from "../../dist/core/can/generate/dbc.js";
import { generateJson } from "../../dist/core/can/generate/json.js";
import { databaseOf, example, joinBus, randomDbc, valuesOf } from "../helpers/can.js";
import {
  jsonLines,
  run,
  runProgram,
  seededRandom,
  start,
  startProgram,
  tempFolder,
  until,
} from "../helpers/index.js";

const PYTHON = "/usr/bin/python3";
const [CAR, DRIVE] = [example("car.dbc"), example("drive.log")];

/** Prints each frame that it receives, and then sends it back. */
const SLCAN_ECHO = `
import can, sys
bus = can.Bus(interface="slcan", channel=sys.argv[1], bitrate=500000, sleep_after_open=0)
print("ready", flush=True)
for m in bus:
    print("%X %d %d %d %s" % (m.arbitration_id, m.is_extended_id, m.is_remote_frame, m.dlc, m.data.hex()), flush=True)
    bus.send(m)
`;

const CANMATRIX_DECODE = `
import canmatrix.formats, json, sys
for path, payload in json.load(sys.stdin):
    frame = canmatrix.formats.loadp_flat(path, dbcImportEncoding="utf8").frames[0]
    print(json.dumps({k: float(v.phys_value) for k, v in frame.decode(bytearray.fromhex(payload)).items()}))
`;

async function succeed(running) {
  const { code, stdout, stderr } = await running;
  assert.equal(code, 0, stderr);
  return stdout;
}

/** A pair of pseudo-terminals at fixed paths, with python-can on the far one. */
async function plugAdapter(t, folder) {
  const [near, far] = ["near", "far"].map((name) => join(folder, name));
  const cable = startProgram(
    t,
    "socat",
    [near, far].map((path) => `pty,raw,echo=0,link=${path}`),
  );
  await until(() => existsSync(near) && existsSync(far));
  const python = startProgram(t, PYTHON, ["-c", SLCAN_ECHO, far]);
  await python.waitFor(/ready/);
  return { spec: `slcan:${near}?bitrate=500000`, python, cable };
}

test("slcan exchanges every kind of frame with python-can, also after the cable was pulled", async (t) => {
  const folder = tempFolder(t);
  const { spec, python, cable } = await plugAdapter(t, folder);
  const notices = [];
  const bus = await joinBus(t, spec, { onProblem: assert.fail, onNotice: (text) => notices.push(text) });
  const frames = ["123#DEADBEEF", "00000005#09", "7DF#R3", "1FFFFFFF#R", "000#"];
  await bus.say(...frames);
  await until(() => bus.heard.length === frames.length);
  assert.deepEqual(bus.heard, frames);
  await python.waitFor(/^ready\n123 0 0 4 deadbeef\n5 1 0 1 09\n7DF 0 1 3 \n1FFFFFFF 1 1 0 \n0 0 0 0 \n$/);
  await cable.stop();
  await until(() => notices.length > 0);
  await plugAdapter(t, folder);
  await until(async () => {
    await bus.say("001#01").catch(() => {});
    return bus.heard.includes("001#01");
  });
});

test("can-encode and can-decode work through slcan", async (t) => {
  const { spec, python } = await plugAdapter(t, tempFolder(t));
  await succeed(
    run("can-encode", [CAR, "--bus", spec], { input: '{"name":"Engine","value":{"Speed":1250}}' }),
  );
  await python.waitFor(/3D9 0 0 8 0000138800000000/);
  await python.stop();
  const decoder = start(t, "can-decode", [CAR, "--bus", spec, "--filter", "Fuel", "--count", "1"]);
  const send = `import can, sys, time
bus = can.Bus(interface="slcan", channel=sys.argv[1], sleep_after_open=0)
for _ in range(600):
    bus.send(can.Message(arbitration_id=0x4D1, is_extended_id=False, data=[2, 0]))
    time.sleep(0.05)`;
  startProgram(t, PYTHON, ["-c", send, spec.replace(/^slcan:(.*)near.*/, "$1far")]);
  await decoder.waitFor(/"Level":32/);
  assert.equal(await decoder.ended.then(({ code }) => code), 0);
});

test("a log decodes alike in the formats that can-utils and python-can write", async (t) => {
  const input = readFileSync(DRIVE);
  const asc = join(tempFolder(t), "drive.asc");
  await succeed(runProgram(PYTHON, ["-m", "can.logconvert", DRIVE, asc]));
  const decode = async (text) => jsonLines(await succeed(run("can-decode", [CAR], { input: text })));
  const expected = await decode(input);
  for (const [program, ...args] of [["log2long"], ["log2asc", "can0"], ["log2asc", "-f", "-n", "can0"]]) {
    assert.deepEqual(
      await decode(await succeed(runProgram(program, args, { input }))),
      expected,
      `${program} ${args}`,
    );
  }
  // python-can dates its file by the clock, not by the first frame.
  const untimed = (records) => records.map(({ name, value }) => ({ name, value }));
  assert.deepEqual(untimed(await decode(readFileSync(asc))), untimed(expected));
});

test("canmatrix reads the DBC that we write to the same values", async (t) => {
  const random = seededRandom(71);
  const cases = [];
  for (let round = 0; round < 40; round++) {
    const text = randomDbc(random, { length: 8 }).replace(/^SIG_VALTYPE_.*/gm, "");
    const path = join(tempFolder(t), "out.dbc");
    writeFileSync(path, generateDbc(databaseOf(generateJson(databaseOf(text)).text)).text);
    const payload = random.bytes(8).toString("hex");
    cases.push([path, payload, valuesOf(databaseOf(text), `100#${payload}`)]);
  }
  const input = JSON.stringify(cases.map((item) => item.slice(0, 2)));
  const theirs = jsonLines(await succeed(runProgram(PYTHON, ["-c", CANMATRIX_DECODE], { input })));
  for (const [index, [, , ours]] of cases.entries()) {
    assert.deepEqual(Object.keys(theirs[index]).sort(), Object.keys(ours).sort());
    // canmatrix scales in decimal arithmetic.
    for (const [name, value] of Object.entries(ours))
      assert.ok(Math.abs(theirs[index][name] - value) <= 1e-12 * (1 + Math.abs(value)), name);
  }
});
