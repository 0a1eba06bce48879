import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import Ajv from "ajv/dist/2020.js";
import { Failure } from "../../../dist/core/io/errors.js";
import { parseAddress } from "../../../dist/core/modbus/address.js";
import { DEVICE_KEYS } from "../../../dist/core/modbus/config/device.js";
import { parseConfig, readConfig, TOP_KEYS } from "../../../dist/core/modbus/config/index.js";
import { SENSOR_KEYS } from "../../../dist/core/modbus/config/sensor.js";
import { Simulation } from "../../../dist/core/modbus/simulator/simulation.js";
import { projectPath, rounds, seededRandom, tempFolder } from "../../helpers/index.js";
import { device, sensor } from "../../helpers/modbus.js";

const EXAMPLES = ["examples/meter/meter.json", "examples/anemometer/mast.json"];
const readJson = (path) => JSON.parse(readFileSync(projectPath(path), "utf8"));

async function parse(sensorKeys, deviceKeys, top) {
  const warnings = [];
  const settings = { ...top, modbus: device("dev", sensor("v", 0, sensorKeys), deviceKeys) };
  const { devices } = await parseConfig(settings, { warn: (text) => warnings.push(text) });
  return { device: devices[0], sensor: devices[0].sensors[0], warnings };
}

test("a URI names a socket or a serial line", () => {
  const parts = (uri) => Object.values(parseAddress(uri)).slice(2).join(" ");
  assert.equal(parts("tcp://localhost"), "tcp localhost 502 false");
  assert.equal(parts("TCP://[::1]:5020"), "tcp ::1 5020 false");
  assert.equal(parts("rtu+tcp://127.0.0.1:4001"), "rtu 127.0.0.1 4001 false");
  assert.equal(parts("tty://dev/ttyUSB0"), "rtu /dev/ttyUSB0 19200 none 1 false");
  assert.equal(parts("tty:///dev/ttyS1:9600:8e2?echo"), "rtu /dev/ttyS1 9600 even 2 true");
  assert.equal(parts("tty://./port:8O1"), "rtu ./port 19200 odd 1 false");
  const byPath = "dev/serial/by-path/pci-0000:00:14.0-usb-0:2:1.0-port0";
  assert.equal(parts(`tty://${byPath}:4800`), `rtu /${byPath} 4800 none 1 false`);
  const bad = [
    "",
    "localhost:502",
    "udp://a:1",
    "tcp://a:70000",
    "tcp://a:b",
    "tty://a:9600:7E1",
    "tty://a:0",
  ];
  for (const uri of [...bad, "tty://a:9600:even", "tty://a:9600?parity=even", "tty://a:"]) {
    assert.throws(() => parseAddress(uri), /expected tcp:\/\/HOST/, uri);
  }
});

test("periods add up, and the old spellings work", async () => {
  assert.equal((await parse()).sensor.period, 100);
  assert.equal((await parse({}, { period: 100, period_s: 0.15, period_m: 1 })).sensor.period, 60_250);
  assert.equal((await parse({ hertz: 3 }, { period_s: 9 })).sensor.period, 333);
  const old = await parse(
    { register: "0x1e", type: "register_Input" },
    { iddle: 4, idlen: 1, privilege: "p" },
  );
  assert.deepEqual(
    [old.sensor.address, old.sensor.idle, old.device.privilege, old.warnings],
    [30, 4, "p", []],
  );
});

test("a device has defaults, any timeout, and its own link without autostart", async () => {
  const plain = (await parse({}, { slaveid: undefined, timeout: undefined })).device;
  assert.deepEqual(
    [plain.slaveId, plain.prefix, plain.timing],
    [255, "dev", { timeout: 500, guard: 500, pause: 0 }],
  );
  assert.deepEqual((await parse({}, { timeout: 2500, guard: 0 })).device.timing, {
    timeout: 2500,
    guard: 0,
    pause: 0,
  });
  const shared = { uri: "tty://dev/null:9600" };
  assert.equal((await parse({}, { uri: undefined }, shared)).device.address.baudRate, 9600);
  const own = await parse({}, {}, shared);
  assert.equal(own.device.address.port, 1);
  assert.match(own.warnings[0], /uses its own "uri"/);
});

test("a mistake names its place, what was expected and what was found", async () => {
  for (const [sensorKeys, deviceKeys, message] of [
    [{ format: undefined }, {}, /^device "dev", sensor "v": expected a format .* found nothing$/],
    [{ format: "FLOATABCD" }, {}, /found "FLOATABCD"; did you mean "FLOAT_ABCD"\?/],
    [{ type: "Register_Holdng" }, {}, /did you mean "REGISTER_HOLDING"/],
    [{ register: 400001 }, {}, /a manual's 400001 is 0/],
    [{ register: "010" }, {}, /expected an integer from 0 to 65535 in "register"/],
    [{ register: 65535, format: "INT32" }, {}, /run past the last one/],
    [{ count: 0 }, {}, /"count", found 0/],
    [{ hertz: 1, period: 5 }, {}, /either "hertz" or a period/],
    [{ scale: 0 }, {}, /other than 0/],
    [{ scale: "0,1" }, {}, /expected a number in "scale", found "0,1"/],
    [{ format: "BOOL", scale: 2 }, {}, /"scale" does not apply to the format BOOL/],
    [{ format: "FLOAT_CDAB", order: "ABCD" }, {}, /the format says CDAB/],
    [{ bit: 14, bits: 3 }, {}, /from 1 to 2 in "bits"/],
    [{ no_value: "0x80000000" }, {}, /a pattern of 16 bits/],
    [{ format: "STRING" }, {}, /"length", found nothing/],
    [{ format: "plugin://nobody#x" }, {}, /"plugins" has no "nobody"/],
    [{ format: "plugin://king-pigeon#rcount", args: { step: "x" } }, {}, /expected a number in "step"/],
    [{ uid: "admin" }, {}, /"dev\/admin" is used twice/],
    [{}, { uri: undefined }, /^device "dev": expected a link/],
    [{}, { slaveid: 256 }, /"slaveid", found 256/],
    [{}, { write_function: 3 }, /"write_function", found 3/],
  ]) {
    await assert.rejects(parse(sensorKeys, deviceKeys), { name: "Failure", message });
  }
  await assert.rejects(parse({}, {}, { plugins: [{ uid: "x", libs: "x.so" }] }), /no module for x.so/);
  const line = (uid, baud) => device(uid, [], { uri: `tty://dev/null:${baud}` });
  await assert.rejects(
    parseConfig({ modbus: [line("a", 9600), line("b", 4800)] }),
    /one link with two settings/,
  );
});

test("a misspelt key and a doubtful float order get a warning", async () => {
  assert.deepEqual((await parse({ sclae: 2 })).warnings, [
    'device "dev", sensor "v": unknown key "sclae"; did you mean "scale"?',
  ]);
  assert.match((await parse({ format: "FLOAT_DCBA" })).warnings[0], /legacy_floats/);
  assert.deepEqual((await parse({ format: "FLOAT_DCBA" }, { legacy_floats: false })).warnings, []);
});

test("a file holds a binder's configuration, its set, or the settings alone", async (t) => {
  const settings = { modbus: device("dev", sensor("v", 7)) };
  const files = {
    "binder.json": { port: 1, set: { other: {}, "modbus-binding.so": settings } },
    "set.json": { "redis-binding.so": {}, "modbus-binding.so": settings },
    "name.json": { modbus: settings },
    "entry.json": { binding: [{ path: "modbus", config: settings }] },
    "plain.yaml":
      "modbus:\n  uid: dev\n  uri: tcp://localhost\n  sensors: {uid: v, type: coil_input, format: bool, register: 0x7}\n",
  };
  const folder = tempFolder(t, { ...files, "none.json": { set: {} } });
  for (const name of Object.keys(files)) {
    assert.equal((await readConfig(join(folder, name))).devices[0].sensors[0].address, 7, name);
  }
  await assert.rejects(readConfig(join(folder, "none.json")), /none.json: expected one list of devices/);
});

test("the schema knows the same keys, takes the examples and refuses a slip", async () => {
  const schema = readJson("schemas/modbus.schema.json");
  for (const [name, keys] of Object.entries({
    settings: TOP_KEYS,
    device: DEVICE_KEYS,
    sensor: SENSOR_KEYS,
  })) {
    assert.deepEqual(Object.keys(schema.$defs[name].properties).sort(), keys.toSorted());
  }
  const validate = new Ajv({ strict: false }).compile(schema);
  for (const path of EXAMPLES) {
    assert.ok(validate(readJson(path)), JSON.stringify(validate.errors));
    await readConfig(projectPath(path), { warn: assert.fail });
  }
  assert.equal(validate({ modbus: device("d", sensor("v", 0, { format: "INT17" })) }), false);
});

test("any value in any key gives a configuration or a clear error", async () => {
  const random = seededRandom(3);
  const odd = [
    null,
    true,
    -1,
    0,
    1.5,
    17,
    65535,
    1e308,
    2n ** 70n,
    "",
    "0x",
    "__proto__",
    [],
    [[]],
    {},
    { wave: 1 },
  ];
  odd.push(
    "STRING",
    "FLOAT64",
    "COIL_INPUT",
    "plugin://constructor#name",
    { registers: [1] },
    { max: 1e308, min: -1e308 },
  );
  const outcomes = new Set();
  for (let round = 0; round < rounds(400); round++) {
    const settings = readJson(EXAMPLES[0]).set.modbus;
    const places = [
      [settings, TOP_KEYS],
      [settings.modbus, DEVICE_KEYS],
    ];
    const [object, keys] = random.below(4)
      ? [random.pick(settings.modbus.sensors), SENSOR_KEYS]
      : random.pick(places);
    for (let count = random.below(2); count >= 0; count--) object[random.pick(keys)] = random.pick(odd);
    try {
      outcomes.add(typeof new Simulation(await parseConfig(settings), { vary: true }));
    } catch (error) {
      assert.ok(error instanceof Failure, error.stack);
      assert.doesNotMatch(error.message, /Cannot |is not a |undefined/);
      outcomes.add("error");
    }
  }
  assert.equal(outcomes.size, 2);
});
