import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { readTasks } from "../../dist/commands/modbus-poll/tasks.js";
import { placesOf } from "../../dist/commands/modbus-sim/places.js";
import { parseAddress } from "../../dist/core/modbus/address.js";
import { readConfig } from "../../dist/core/modbus/config/index.js";
import { jsonLines, projectPath, run, start, tempFolder, until } from "../helpers/index.js";
import { connectDevices, device, numbered, PATIENT, range, sensor, simulate } from "../helpers/modbus.js";

const URI = "tcp://127.0.0.1:1";
const METER = projectPath("examples/meter/meter.json");
const poll = (...args) => run("modbus-poll", ["--timeout", String(PATIENT), ...args]);
const withoutTime = (text) => jsonLines(text).map(({ time, ...rest }) => time > 0 && rest);

test("modbus-poll writes, then reads, and traces", async (t) => {
  const { uri } = await simulate(
    t,
    device("d", [...numbered(range(8)), sensor("c", 0, { type: "COIL_HOLDING" })]),
  );
  const operands = [
    "holding:0:int16=-10",
    "h:1:float32=1.5",
    "coil:0=true",
    "t@h:0:int16",
    "h:1:float32",
    "h:3:2",
    "c:0",
  ];
  const { code, stdout, stderr } = await poll("--trace", uri, ...operands, "h:40001");
  const error = "exception 2 (illegal data address); addresses start at 0, so a manual's 40001 is holding:0";
  assert.deepEqual(withoutTime(stdout), [
    { name: "t", value: -10 },
    { name: "h:1:float32", value: 1.5 },
    { name: "h:3:2", value: [1003, 1004] },
    { name: "c:0", value: true },
    { name: "h:40001", error, exception: 2 },
  ]);
  assert.match(stderr, /^\d+\.\d{3} > 00 01 00 00 00 06 01 06 00 00 ff f6\n\d+\.\d{3} < 00 01/);
  assert.equal(code, 1);
});

test("modbus-poll writes nothing unless every value fits", async (t) => {
  const simulator = await simulate(t, device("d", numbered([0, 1])));
  const { code, stderr } = await poll(simulator.uri, "h:0=1", "h:1=70000");
  assert.equal(
    stderr,
    "modbus-poll: cannot write h:1: expected an integer from 0 to 65535, found 70000; nothing was written\n",
  );
  assert.deepEqual([code, simulator.requests], [1, []]);
});

test("modbus-poll follows the changes of a configuration's sensors through an outage", async (t) => {
  const devices = device("d", [sensor("volts", 0, { unit: "V", simulate: 1 }), sensor("other", 1)]);
  const simulator = await simulate(t, devices);
  const config = join(tempFolder(t, { "c.json": { modbus: devices } }), "c.json");
  const running = start(t, "modbus-poll", [
    "--uri",
    simulator.uri,
    "--changes",
    "--every",
    "5",
    config,
    "v*",
  ]);
  await until(() => simulator.requestCount > 3);
  simulator.fail("volts");
  await running.waitFor(/exception/);
  simulator.set("volts", 1);
  await until(() => jsonLines(running.stdout).length === 3);
  const value = { name: "d/volts", value: 1, unit: "V" };
  const failure = { name: "d/volts", error: "exception 4 (device failure)", exception: 4 };
  assert.deepEqual(withoutTime((await running.stop("SIGINT")).stdout), [value, failure, value]);
});

test("modbus-poll finds slaves, also those that answer with an exception", async (t) => {
  const { uri } = await simulate(t, [
    device("a", numbered([0]), { slaveid: 2 }),
    device("b", [], { slaveid: 3 }),
  ]);
  const { code, stdout } = await run("modbus-poll", ["--scan", "-a", "1-3", "-t", "1500", uri]);
  assert.deepEqual(withoutTime(stdout), [
    { name: "slave", value: 2 },
    { name: "slave", value: 3, exception: 2 },
  ]);
  assert.equal(code, 0);
});

test("an operand describes a sensor, and a value for it", async () => {
  const writesOf = async (source, operand, options = {}) =>
    (await readTasks([source, operand], options)).writes.map(({ sensor: one, value }) => [
      one.name,
      one.address,
      one.span,
      value,
    ]);
  assert.deepEqual(await writesOf(URI, "h:0x10:2=1,0xff"), [["h:0x10:2", 16, 2, [1, 255]]]);
  assert.deepEqual(await writesOf(URI, "h:0=[1, 2]"), [["h:0", 0, 2, [1, 2]]]);
  assert.deepEqual(await writesOf(URI, "h:0:float32=1,5"), [["h:0:float32", 0, 2, "1,5"]]);
  assert.deepEqual(await writesOf(URI, "h:0:string:5=1,2"), [["h:0:string:5", 0, 3, "1,2"]]);
  assert.deepEqual(await writesOf(URI, "h:1:uint64=0xffffffffffffffff"), [
    ["h:1:uint64", 1, 4, 2n ** 64n - 1n],
  ]);
  assert.deepEqual(await writesOf(URI, "x@c:2=true", { slave: "1,7" }), [
    ["1/x", 2, 1, true],
    ["7/x", 2, 1, true],
  ]);
  assert.deepEqual(await writesOf(METER, "limit=12,5"), [["meter/limit", 0, 1, "12,5"]]);
  const [field] = (await readTasks([URI, "h:8.4-7"], {})).reads;
  assert.equal(field.format.converter().decode(Uint16Array.of(0x1234)), 3);
});

test("wrong usage of modbus-poll is explained", async () => {
  for (const [operands, options, message] of [
    [[], {}, /missing URI or CONFIG/],
    [[URI], {}, /missing a register/],
    [["127.0.0.1:502", "h:0"], {}, /expected a URI such as/],
    [[URI, "40001"], {}, /expected \[NAME@\]TABLE:ADDRESS/],
    [[URI, "holdng:0"], {}, /did you mean "holding"/],
    [[URI, "h:400001"], {}, /addresses start at 0/],
    [[URI, "h:0:flaot32"], {}, /did you mean "FLOAT32"/],
    [[URI, "h:0"], { slave: "9-3" }, /--slave: expected ids/],
    [[URI, "h:0=1"], { scan: true }, /--scan reads one register/],
    [[METER], { scale: 2 }, /--scale needs a URI/],
  ]) {
    await assert.rejects(readTasks(operands, options), { name: "UsageError", message });
  }
  await assert.rejects(readTasks([METER, "l*=1"], {}), /no sensor is named "l\*"/);
});

test("modbus-sim stays on loopback and off real ports, wherever the devices are", () => {
  const place = (uri) => placesOf({}).placeFor(parseAddress(uri), 0);
  assert.equal(place("tcp://plc.invalid:1502"), "tcp://127.0.0.1:1502");
  assert.equal(place("rtu+tcp://0.0.0.0:4001"), "rtu+tcp://127.0.0.1:4001");
  assert.equal(place("tty://dev/ttyUSB0:9600"), "pty:");
  assert.equal(place("tty://tmp/line"), "pty:/tmp/line");
});

test("modbus-sim takes set and piped values, prints writes, and counts bad records", async (t) => {
  const sensors = [sensor("a", 0, { unit: "\\$x" }), sensor("b", 1)];
  const folder = tempFolder(t, { "c.json": { modbus: device("d", sensors) } });
  const args = ["-p", "0", "--set", "a=0x10", "--input", "-", "--save-config", "sim.json", "c.json"];
  const running = start(t, "modbus-sim", args, { cwd: folder });
  await running.waitFor(/listening on tcp:\/\/127\.0\.0\.1:\d+ as d/);
  const saved = join(folder, "sim.json");
  assert.equal((await readConfig(saved, { warn: assert.fail })).devices[0].sensors[0].unit, "$x");
  const client = await connectDevices(t, JSON.parse(readFileSync(saved, "utf8")).set.modbus.modbus);
  assert.equal(await client.read("a"), 16);
  running.child.stdin.end('{"name":"b","value":-1}\nnonsense\n{"name":"d/b","value":7}\n');
  await until(async () => (await client.read("b")) === 7);
  await client.write("a", 3);
  const { code, stdout, stderr } = await running.stop();
  assert.deepEqual([code, withoutTime(stdout)], [1, [{ name: "d/a", value: 3 }]]);
  assert.match(
    stderr,
    /stdin:1: d\/b: expected an integer from 0 to 65535, found -1\n.*2 bad lines skipped/s,
  );
});

test("modbus-sim runs a command against injected faults, and ends with its code", async (t) => {
  const command = [
    process.execPath,
    projectPath("bin/modbus-poll"),
    "-t",
    String(PATIENT),
    "-n",
    "2",
    "-e",
    "0",
    "sim.json",
    "limit",
  ];
  const args = [
    "-p",
    "0",
    "--save-config",
    "sim.json",
    "--exception",
    "6",
    "--times",
    "1",
    METER,
    "--",
    ...command,
  ];
  const { code, stdout } = await run("modbus-sim", args, { cwd: tempFolder(t) });
  assert.deepEqual([code, jsonLines(stdout).map(({ exception, value }) => exception ?? value)], [1, [6, 16]]);
});
