import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { clientOf, embeddedBinder } from "../helpers/binder.js";
import { http } from "../helpers/http.js";
import { freePort, tempFolder, until } from "../helpers/index.js";
import { device, numbered, range, sensor, simulate } from "../helpers/modbus.js";

const READ = { action: "read" };
const SUBSCRIBE = { action: "subscribe" };

async function serve(t, modbus, options = {}) {
  const binder = await embeddedBinder(t, "modbus-binding.so", {
    set: { "modbus-binding.so": { modbus } },
    ...options,
  });
  const client = await clientOf(t, binder);
  const call = (verb, args) => client.call("modbus", verb, args);
  const valuesOf = (name) =>
    client.events.filter((event) => event.name === `modbus/${name}`).map(({ data }) => data);
  return { binder, client, call, valuesOf };
}

async function simulateAndServe(t, devices, options) {
  const simulator = await simulate(t, devices);
  return { simulator, ...(await serve(t, simulator.settings.modbus, options)) };
}

test("a sensor's verb reads and writes, over HTTP too", async (t) => {
  const sensors = [sensor("t", 0, { format: "INT16", scale: 0.1 }), sensor("n", 1, { format: "UINT64" })];
  sensors.push(sensor("text", 5, { format: "STRING", length: 4 }));
  const { call, binder } = await simulateAndServe(t, device("Boiler room", sensors, { prefix: "b" }));
  assert.equal(await call("b/t", { action: "WRITE", data: -12.5 }), null);
  assert.equal(await call("b/t", READ), -12.5);
  await call("b/n", { action: "write", data: 2n ** 64n - 1n });
  assert.equal(await call("b/n", READ), "18446744073709551615");
  await http(binder, "/api/modbus/b/t?action=write&data=3.5");
  await http(binder, "/api/modbus/b/text?action=write&data=007");
  assert.deepEqual([await call("b/t", READ), await call("b/text", READ)], [3.5, "007"]);
  assert.deepEqual([await call("ping"), await call("ping")], ["pong=1", "pong=2"]);
});

test("a wrong call gets upstream's text with the cause, and writes nothing", async (t) => {
  const sensors = [sensor("v", 0), sensor("in", 0, { type: "REGISTER_INPUT" })];
  const { call, simulator } = await simulateAndServe(t, device("d", sensors));
  for (const [verb, args, info] of [
    ["d/v", null, "querry-error, ModbusSensorRequest: invalid 'json' rtu=d sensor=v query=null"],
    [
      "d/v",
      { action: "write", value: [1] },
      /^querry-error.* query=\{ "action": "write", "value": \[ 1 \] \}$/,
    ],
    ["d/v", { action: "zap" }, /^syntax-error, ModbusSensorRequest: action='zap' UNKNOWN/],
    ["d/v", { action: "write" }, /^write-error.* error=expected an integer from 0 to 65535, found nothing$/],
    ["d/v", { action: "write", data: "5" }, /^write-error.*found "5"$/],
    [
      "d/in",
      { action: "write", data: 1 },
      /^write-error.*data=1 rtu=d sensor=in error=REGISTER_INPUT is read-only$/,
    ],
    ["d/admin", { action: "zap" }, /^ModbusRtuAdmin, invalid query rtu=d/],
    ["info", { verbose: "x" }, /^ModbusRtuAdmin, ListRtu: invalid 'json query'/],
  ]) {
    await assert.rejects(call(verb, args), { code: -1, info });
  }
  assert.deepEqual(simulator.requests, []);
  simulator.inject({ exception: 2 });
  await assert.rejects(call("d/v", READ), {
    code: -1,
    info: /^read-error.*error=exception 2 \(illegal data address\)$/,
  });
});

test("a timeout has the code -1001, for the first read and for a write", async (t) => {
  const { call, simulator } = await simulateAndServe(t, device("d", sensor("v", 0), { timeout: 20 }));
  simulator.inject({ drop: true });
  const data = "read-error, ModbusSensorRequest: fail to read rtu=d sensor=v error=Connection timed out";
  await assert.rejects(call("d/v", READ), { code: -1001, status: "error", data });
  await assert.rejects(call("d/v", { action: "write", data: 1 }), { code: -1001, data: /^write-error/ });
  assert.equal(await call("d/v", SUBSCRIBE), null);
});

test("a write whose caller was told of a timeout is not made later", async (t) => {
  const simulator = await simulate(t, device("d", numbered([0])));
  const { call, binder } = await serve(t, simulator.settings.modbus, { apitimeout: 1 });
  simulator.inject({ delay: 1500, times: 1 });
  const calls = [call("d/r0", READ), call("d/r0", { action: "write", data: 1 })];
  await Promise.all(calls.map((one) => assert.rejects(one, { status: "timeout" })));
  assert.equal(await until(() => binder.call("modbus", "d/r0", READ).catch(() => false)), 1000);
});

test("events start with the first value, even 0, follow changes, and have distinct names", async (t) => {
  const devices = [
    device("a", [sensor("only", 0), sensor("both", 1, { simulate: 1 })], { period: 5 }),
    device("b", sensor("both", 1, { simulate: 2 }), { slaveid: 2 }),
  ];
  const { call, valuesOf, simulator, client } = await simulateAndServe(t, devices);
  assert.deepEqual(
    [await call("a/only", SUBSCRIBE), await call("a/both", SUBSCRIBE), await call("b/both", SUBSCRIBE)],
    [0, 1, 2],
  );
  await until(() => client.events.length === 3);
  simulator.set("only", 9);
  await until(() => client.events.length === 4);
  assert.deepEqual(["only", "a/both", "b/both"].map(valuesOf), [[0, 9], [1], [2]]);
});

test("polling merges, and stops with the last subscriber", async (t) => {
  const clock = device("clock", sensor("tick", 999, { idle: 1 }), { slaveid: 2, period: 5 });
  const { binder, call, simulator, valuesOf } = await simulateAndServe(t, [
    device("d", numbered(range(100)), { period: 5 }),
    clock,
  ]);
  const polls = () => simulator.requests.filter((pdu) => pdu !== "0303e70001");
  const ticks = async (count) => {
    const goal = valuesOf("tick").length + count;
    await until(() => valuesOf("tick").length >= goal);
  };
  await call("clock/tick", SUBSCRIBE);
  await ticks(3);
  assert.deepEqual(polls(), []);
  const other = await clientOf(t, binder);
  await Promise.all([
    call("d/r0", SUBSCRIBE),
    ...range(100).map((index) => other.call("modbus", `d/r${index}`, SUBSCRIBE)),
  ]);
  await until(() =>
    polls()
      .slice(-3)
      .every((pdu) => pdu === "0300000064"),
  );
  other.close();
  await until(() => polls().at(-1) === "0300000001");
  assert.equal(await call("d/r0", { action: "unsubscribe" }), null);
  await ticks(3);
  const count = polls().length;
  await ticks(5);
  assert.equal(polls().length, count);
});

test("a device that is down at start or restarts is picked up, and its state is an event", async (t) => {
  const uri = `tcp://127.0.0.1:${await freePort()}`;
  const plant = (value) =>
    device("d", [sensor("v", 0, { simulate: value, period: 5 }), sensor("slow", 1, { period_m: 60 })], {
      uri,
      autostart: 1,
    });
  const { call, valuesOf, binder } = await serve(t, plant(0));
  await assert.rejects(call("d/v", READ), {
    info: /^not-connected, .* error=cannot connect to .*: connection refused$/,
  });
  assert.deepEqual([await call("d/v", SUBSCRIBE), await call("d/slow", SUBSCRIBE)], [null, null]);
  const error = `cannot connect to ${uri}: connection refused`;
  assert.deepEqual(await call("d/admin", SUBSCRIBE), { uid: "d", uri, slaveid: 1, status: false, error });
  const first = await simulate(t, plant(1), { listen: uri });
  await until(() => valuesOf("v").length === 1 && valuesOf("slow").length === 1);
  await first.close();
  await until(() => valuesOf("d/admin").length === 2);
  await simulate(t, plant(2), { listen: uri });
  await until(() => valuesOf("v").length === 2);
  assert.deepEqual(
    [valuesOf("v"), valuesOf("d/admin").map(({ status }) => status)],
    [
      [1, 2],
      [true, false, true],
    ],
  );
  assert.equal(binder.logs.filter((line) => line.includes("d is down")).length, 2);
});

test("the state is kept up to date without any sensor being polled", async (t) => {
  const { call, valuesOf, simulator } = await simulateAndServe(t, device("d", numbered([0])));
  assert.equal((await call("d/admin", SUBSCRIBE)).status, true);
  await simulator.close();
  await until(() => valuesOf("d/admin").at(-1)?.status === false);
});

test("autostart 2 fails the start when the device is not there", async (t) => {
  const uri = `tcp://127.0.0.1:${await freePort()}`;
  await assert.rejects(serve(t, device("d", [], { uri, autostart: 2 })), /device d: cannot connect to tcp:/);
});

test("admin disconnects a device and moves it, with its subscriptions", async (t) => {
  const plant = (value) => device("d", sensor("v", 0, { simulate: value, period: 5 }));
  const { call, valuesOf } = await simulateAndServe(t, plant(1));
  const { uri } = await simulate(t, plant(2));
  await call("d/v", SUBSCRIBE);
  await until(() => valuesOf("v").length === 1);
  await assert.rejects(call("d/admin", { action: "connect", uri }), { info: /cannot connect twice/ });
  await call("d/admin", { action: "disconnect" });
  await assert.rejects(call("d/admin", { action: "connect" }), { info: /cannot connect URI missing/ });
  for (const bad of ["nowhere", `tcp://127.0.0.1:${await freePort()}`]) {
    await assert.rejects(call("d/admin", { action: "connect", uri: bad }), { info: /fail to connect: uri=/ });
    await assert.rejects(call("d/v", READ), { info: /^not-connected, .* query=\{ "action": "read" \}$/ });
  }
  await call("d/admin", { action: "connect", uri });
  await until(() => valuesOf("v").length === 2);
  assert.deepEqual(valuesOf("v"), [1, 2]);
});

test("info describes devices and sensors, and tells who answers", async (t) => {
  const simulator = await simulate(
    t,
    device("d", sensor("v", 0, { format: "FLOAT_ABCD", unit: "V", simulate: 1.5 })),
  );
  const { uri } = simulator;
  const { call } = await serve(t, [
    ...simulator.settings.modbus,
    device("gone", numbered([0]), { uri, slaveid: 2, timeout: 20 }),
  ]);
  assert.deepEqual(await call("info", { verbose: 1 }), [
    { uid: "d", uri },
    { uid: "gone", uri },
  ]);
  const { groups } = await call("info");
  assert.deepEqual(
    groups.map(({ status }) => status),
    [
      { uri, slaveid: 1, status: true },
      { uri, slaveid: 2, status: false },
    ],
  );
  const usage = { action: ["write", "read", "subscribe", "unsubscribe"], data: "json_float" };
  const common = { uid: "v", format: "FLOAT_ABCD", count: 1, unit: "V" };
  assert.deepEqual(groups[0].verbs[1], { ...common, verb: "d/v", type: "INT16 ReadWrite register", usage });
  assert.deepEqual(await call("d/admin", { action: "info", verbose: 2 }), [
    { ...common, type: "REGISTER_HOLDING", nbreg: 2, data: 1.5 },
  ]);
  assert.match((await call("gone/admin", { action: "info", verbose: 2 }))[0].error, /^timeout/);
});

test("privileges guard a sensor, also against the admin verb", async (t) => {
  const policy = join(tempFolder(t, { "policy.json": {} }), "policy.json");
  const devices = [
    device("d", [sensor("open", 0), sensor("secret", 1, { privilege: "p" })]),
    device("e", [], { privileges: "p" }),
  ];
  const { call } = await simulateAndServe(t, devices, { policy });
  await assert.rejects(call("d/secret", READ), { status: "insufficient-scope" });
  await assert.rejects(call("e/admin", { action: "disconnect" }), { status: "insufficient-scope" });
  const listed = await call("d/admin", { action: "info", verbose: 2 });
  assert.deepEqual(
    listed.map((entry) => "data" in entry),
    [true, false],
  );
});

test("each sensor and each device's state is a feed that the console can watch", async (t) => {
  const { client, call } = await simulateAndServe(t, device("d", sensor("v", 0, { unit: "V" })));
  const [value, state] = await client.call("monitor", "feeds");
  assert.deepEqual(
    [value.event, value.unit, state.event, state.member],
    ["modbus/v", "V", "modbus/d/admin", "status"],
  );
  await call(value.subscribe.verb, value.subscribe.args);
  await until(() => client.events.some(({ name }) => name === value.event));
});

test("--set gives an unchanged old configuration its float order", async (t) => {
  const old = sensor("v", 0, { format: "FLOAT_DCBA", simulate: { registers: [0x41a0, 0] } });
  const { settings } = await simulate(t, device("d", old));
  const set = { "modbus-binding.so": settings, modbus: { legacy_floats: true } };
  const { call, binder } = await serve(t, undefined, { set });
  assert.equal(await call("d/v", READ), 20);
  assert.doesNotMatch(binder.logs.join(), /legacy_floats/);
});
