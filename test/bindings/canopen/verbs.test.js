import assert from "node:assert/strict";
import { test } from "node:test";
import {
  amended,
  bytes,
  edsOf,
  plant,
  SENSORS,
  serve,
  simulate,
  TANK,
  TANK_FILE,
  tap,
} from "../../core/canopen/helpers.js";
import { tempFolder, until } from "../../helpers/index.js";

const outcome = ({ code, info }) => [code, info];

test("SDO sensors read and write, and an abort is an error in words", async (t) => {
  const missing = { uid: "missing", type: "SDO", format: "uint", size: 4, register: 0x999900 };
  const { at, must, device } = await plant(t, { slave: { sensors: [...SENSORS, missing] } });
  assert.equal(await must("tank/alarm", "read"), 90);
  assert.deepEqual((await at("tank/alarm", "write", 70)).data, []);
  assert.deepEqual(device.get(0x210000), bytes("46"));
  await must("tank/location", "write", "North yard, gate 2");
  assert.equal(await must("tank/location", "read"), "North yard, gate 2");
  assert.deepEqual(outcome(await at("tank/alarm", "write", 101)), [
    -1000,
    "tank/alarm: value too high (abort code 0x06090031)",
  ]);
  const failed = await at("tank/missing", "read");
  assert.deepEqual(
    [failed.code, failed.value],
    [-1000, "tank/missing: no such object (abort code 0x06020000)"],
  );
});

test("a device that does not answer gives a timeout, and the queue goes on", async (t) => {
  const { at, must, device } = await plant(t, { slave: { timeout: 30 } });
  device.lose = ({ data }) => data[2] === 0x21 && data[1] === 0;
  const [lost, next] = await Promise.all([at("tank/alarm", "write", 1), must("tank/location", "read")]);
  assert.deepEqual([...outcome(lost), next], [-16, "tank/alarm: timeout after 30 ms", "Yard"]);
});

test("bad actions and data are refused with upstream's codes, and nothing is sent", async (t) => {
  const { at, client, wire } = await plant(t);
  const codes = async (...calls) =>
    (await Promise.all(calls.map((call) => at(...call)))).map(({ code }) => code);
  assert.deepEqual(
    await codes(["tank/alarm"], ["tank/alarm", "jump"], ["tank", "read"], ["tank", "nmt", "halt"]),
    [-12, -12, -12, -12],
  );
  assert.deepEqual(
    await codes(["tank/level", "write", 1], ["tank/pump", "read"], ["tank/pump", "subscribe"]),
    [-5, -5, -5],
  );
  for (const data of [undefined, "abc", 1.5, {}, 256]) {
    assert.deepEqual(await codes(["tank/alarm", "write", data], ["tank/relays", "write", data]), [-12, -12]);
  }
  assert.equal((await client.invoke("canopen", "tank/alarm", null)).code, -12);
  assert.ok(!wire.frames.some((frame) => /^(202#|602#2)/.test(frame)));
});

test("every format of a file's sensors makes the round trip, 64 bits exactly", async (t) => {
  const values = [
    [2, -1],
    [16, -8388608],
    [21, -(2n ** 63n)],
    [27, 2n ** 64n - 1n],
    [24, 2 ** 39],
    [8, 5.2],
    [17, 0.1],
    [10, "00ff10"],
    [15, "ab".repeat(300)],
    [11, "abc✓"],
    [12, "2030-05-06T07:08:09.010Z"],
  ];
  const objects = values.map(([DataType], at) => [
    2000 + at,
    { ParameterName: "x", DataType, AccessType: "rw" },
  ]);
  const folder = tempFolder(t, { "all.eds": edsOf(Object.fromEntries(objects)) });
  const { must } = await serve(t, { simulate: `${folder}/all.eds` });
  for (const [at, [, value]] of values.entries()) {
    await must(`device/${2000 + at}-x`, "write", value);
    assert.equal(await must(`device/${2000 + at}-x`, "read"), value);
  }
});

test("a PDO fires an event each time, and a read gives its last value", async (t) => {
  const { must, wire, eventsOf, logged } = await plant(t, { bus: { sync: 0 } });
  assert.equal(await must("tank/temperature", "read"), -5, "asked by SDO while no PDO has come");
  await must("tank/temperature", "subscribe");
  await Promise.all([wire.send("282#00000000F6FF"), wire.send("282#00000000F6FF0000")]);
  await until(() => eventsOf("temperature").length === 2);
  assert.deepEqual([...eventsOf("temperature"), await must("tank/temperature", "read")], [-10, -10, -10]);
  await wire.send("282#0000000007");
  await wire.send("282#000000000800", { extended: true });
  await wire.send("282#000000000000", { remote: true, id: 0x382 });
  await logged(/tank: ignoring its TPDO2: expected 6 bytes, found 5/);
  await must("tank/temperature", "unsubscribe");
  await wire.send("282#000000000900");
  assert.deepEqual([await must("tank/temperature", "read"), eventsOf("temperature").length], [9, 2]);
});

test("a write by PDO keeps the other values of its frame, and is read back", async (t) => {
  const { at, wire, device } = await plant(t, { eds: amended(TANK, { 2002: "DefaultValue=300" }) });
  assert.deepEqual(outcome(await at("tank/relays", "write", 15)), [0, undefined]);
  assert.deepEqual(wire.frames.filter((frame) => /^[26]02/.test(frame)).slice(-2), [
    "202#0F2C01",
    "602#4000620100000000",
  ]);
  await at("tank", "write", { reg: "0x620001", val: 1, size: 1 });
  await at("tank/pump", "write", -2);
  assert.deepEqual(
    [wire.frames.findLast((frame) => frame.startsWith("202")), device.get(0x200200)],
    ["202#01FEFF", bytes("feff")],
  );
});

test("a write by PDO that the device does not take is not confirmed", async (t) => {
  const relays = SENSORS.find(({ uid }) => uid === "relays");
  const sensors = [
    relays,
    { ...relays, uid: "strict", confirm: true },
    { ...relays, uid: "blind", confirm: false },
  ];
  const { at, must, device } = await plant(t, { slave: { sensors, timeout: 30 } });
  await must("tank/blind", "write", 0);
  device.lose = ({ id }) => id === 0x202;
  const text = "sent by PDO, but not confirmed";
  assert.deepEqual(outcome(await at("tank/relays", "write", 1)), [
    1,
    `tank/relays: ${text}: the device holds 0`,
  ]);
  assert.deepEqual(outcome(await at("tank/strict", "write", 1)), [
    -1000,
    `tank/strict: ${text}: the device holds 0`,
  ]);
  device.lose = () => true;
  assert.deepEqual(outcome(await at("tank/blind", "write", 1)), [0, undefined]);
  assert.deepEqual(outcome(await at("tank/relays", "write", 1)), [
    -16,
    `tank/relays: ${text}: timeout after 30 ms`,
  ]);
});

test("a synchronous output follows SYNC, is repeated, and loses no write", async (t) => {
  const { at, wire, device } = await plant(t, { eds: amended(TANK, { "1400sub2": "DefaultValue=1" }) });
  const taken = [];
  device.on("write", (_, data) => taken.push(data[0]));
  const replies = await Promise.all([1, 0, 3].map((value) => at("tank/relays", "write", value)));
  assert.deepEqual(
    [replies.map(({ code }) => code), taken],
    [
      [0, 0, 0],
      [1, 0, 3],
    ],
  );
  assert.equal(wire.frames[wire.frames.indexOf("202#010000") - 1], "080#");
  await until(() => wire.frames.filter((frame) => frame === "202#030000").length >= 3);
});

test("what no PDO carries goes by SDO, and is polled while someone listens", async (t) => {
  const alarm = SENSORS.find(({ uid }) => uid === "alarm");
  const sensors = [alarm, { ...alarm, uid: "in", type: "RPDO" }, { ...alarm, uid: "out", type: "TPDO" }];
  const { must, client, wire, eventsOf } = await plant(t, { slave: { sensors, poll: 5 } });
  const count = (wanted) => wire.frames.filter((frame) => frame === wanted).length;
  await client.call("canopen", "subscribe", ["alarm", "i."]);
  await until(() => eventsOf("alarm").includes(90));
  await must("tank/out", "write", 42);
  await until(() => eventsOf("alarm").includes(42) && eventsOf("in").includes(42));
  await client.call("canopen", "unsubscribe");
  await must("tank/in", "read");
  const [polls, syncs] = [count("602#4000210000000000"), count("080#")];
  await until(() => count("080#") > syncs + 10);
  assert.equal(count("602#4000210000000000"), polls);
});

test("a sensor whose size differs from the device's gives an error, not a value", async (t) => {
  const sensors = [{ uid: "half", type: "RPDO", format: "uint", size: 1, register: "0x200100" }];
  const { at, must, logged, eventsOf } = await plant(t, { slave: { sensors } });
  await must("tank/half", "subscribe");
  await logged(/tank\/half: the sensor's size is 1, but its PDO carries 16 bits/);
  assert.deepEqual([(await at("tank/half", "read")).code, eventsOf("half")], [-1000, []]);
});

test("events name the slave only where two share a uid, and patterns match whole uids", async (t) => {
  const { uri } = await tap(t);
  await Promise.all([2, 3].map((nodeId) => simulate(t, uri, TANK, nodeId)));
  const slaves = [
    { uid: "a", nodId: 2, sensors: SENSORS.slice(0, 2) },
    { uid: "b", nodId: 3, sensors: SENSORS.slice(0, 1) },
  ];
  const { client, eventsOf } = await serve(t, { canopen: { uri, sync: 5, slaves } });
  const names = () => [...new Set(client.events.map(({ name }) => name))].sort();
  for (const nothing of [[], "lev", "a.*"]) await client.call("canopen", "subscribe", nothing);
  await client.call("canopen", "subscribe", "b/level");
  await until(() => eventsOf("b/level").length > 3);
  assert.deepEqual(names(), ["canopen/b/level"]);
  await client.call("canopen", "subscribe");
  await until(() => eventsOf("temperature").length > 0 && eventsOf("a/level").includes(1.25));
  for (const bad of ["(", "a)|(b", 7, ["level", null]])
    assert.equal((await client.invoke("canopen", "subscribe", bad)).code, -1000);
});

test("a pattern that would take for ever is refused", async (t) => {
  const { client } = await plant(t, { slave: { sensors: [{ ...SENSORS[0], uid: "a".repeat(60) }] } });
  assert.match((await client.invoke("canopen", "subscribe", "(a*)*b")).info, /takes more than/);
});

test("the slave's verb reaches any register", async (t) => {
  const { at, must } = await plant(t);
  assert.equal(await must("tank", "read", { reg: "0x100000" }), 0x30191);
  assert.equal(await must("tank", "read", { reg: 0x200100, format: "int" }), -5);
  assert.equal(await must("tank", "read", { reg: "0x100800", format: "string" }), "Tank controller");
  await must("tank", "write", { reg: "0x200200", val: -3, size: 2 });
  assert.equal(await must("tank", "read", { reg: "0x200200" }), 0xfffd);
  assert.match((await at("tank", "read", { reg: "0x100800" })).info, /has 15 bytes; give a "format"/);
  assert.equal((await at("tank", "read", { reg: "0x999900" })).code, -12);
  assert.equal((await at("tank", "write", { reg: "0x100000", val: 1, size: 4 })).code, -1000);
  assert.equal((await at("tank", "write", { reg: "0x210000", val: 256, size: 1 })).code, -12);
});

test("permissions guard the slave's verb and a sensor, also through patterns and get", async (t) => {
  const policy = `${tempFolder(t, { "policy.json": { everyone: [] } })}/policy.json`;
  const sensors = [{ ...SENSORS[0], privilege: "secret" }, SENSORS[1]];
  const { at, client, eventsOf } = await plant(t, { slave: { sensors }, options: { policy } });
  const refused = [
    at("tank", "status"),
    at("tank/level", "read"),
    client.invoke("canopen", "subscribe", "level"),
    client.invoke("canopen", "get", bytes("0002002000040000").toString("base64")),
  ];
  for (const reply of await Promise.all(refused)) assert.equal(reply.status, "insufficient-scope");
  await client.call("canopen", "subscribe");
  await until(() => eventsOf("temperature").length > 1);
  assert.deepEqual(eventsOf("level"), []);
});

test("ping, status, info and get answer as upstream's", async (t) => {
  const top = { metadata: { uid: "plant", api: "canopen", version: "2" } };
  const { client, binder, must, wire } = await plant(t, { top, bus: { nodId: 1, index: 3 } });
  assert.deepEqual(await client.call("canopen", "ping", { a: 1 }), { a: 1 });
  const status = { uri: wire.uri, nodId: 1, isRunning: true, ObjectDictionary: null };
  assert.deepEqual(await client.call("canopen", "status"), status);
  const { metadata, groups } = await client.call("canopen", "info");
  assert.deepEqual(
    [metadata, groups[0].uid, groups[1].status],
    [{ uid: "plant", version: "2", status }, "admin", { slave: "tank", nodId: 2 }],
  );
  assert.deepEqual(groups[1].verbs[3], {
    uid: "pump",
    info: "tank/pump",
    verb: "tank/pump",
    usage: { action: ["write"], data: "int" },
  });
  await must("tank/relays", "write", 6);
  const values = await binder.call("canopen", "get", bytes("0302012000030000" + "0302006201000100"));
  assert.equal(values.toString("hex"), "fbff000000000000" + "0600000000000000");
  for (const bad of ["0002012000030000", "0302002100000000", "0302012000080000", "03"]) {
    assert.equal((await binder.invoke("canopen", "get", bytes(bad))).code, -12, bad);
  }
});

test("King Pigeon's formats are built in, and masked writes build on each other", async (t) => {
  const sensors = [
    { uid: "in", type: "RPDO", format: "kp_4-boolArray", size: 1, register: "0x600001" },
    { uid: "out", type: "TPDO", format: "kp_4-boolArray", size: 1, register: "0x620001" },
    { uid: "pair", type: "SDO", format: "kp_2-intArray", size: 4, register: "0x100000" },
  ];
  const eds = amended(TANK, { "6000sub1": "DefaultValue=5", "6200sub1": "DefaultValue=8" });
  const top = { plugins: [{ uid: "kp", libs: ["kingpigeon.so"] }] };
  const { must, device, ownLogs } = await plant(t, { eds, top, slave: { sensors } });
  assert.deepEqual(
    [await must("tank/in", "read"), await must("tank/pair", "read")],
    [
      [true, false, true, false],
      [0x191, 3],
    ],
  );
  await Promise.all(
    [
      { val: true, mask: 2 },
      { val: true, mask: [true] },
    ].map((data) => must("tank/out", "write", data)),
  );
  assert.deepEqual(device.get(0x620001), bytes("0b"));
  await must("tank/out", "write", [false, false, true]);
  assert.deepEqual([device.get(0x620001), ownLogs()], [bytes("04"), []]);
});

test("a simulated slave is steered through its verb", async (t) => {
  const slaves = [{ uid: "tank", nodId: 9, eds: TANK_FILE, simulate: true, heartbeat: 10 }];
  const { client, must, eventsOf, reaches } = await serve(t, { canopen: { uri: "virtual:steered", slaves } });
  const steer = (name, value) => client.invoke("canopen", "tank/simulate", { name, value });
  await reaches("tank", "operational");
  await client.call("canopen", "subscribe", ["6000.*switches", "emcy"]);
  await steer("6000sub1-switches", 3);
  await steer("emcy", { code: "0x4210", register: 9 });
  await until(() => eventsOf("6000sub1-switches").includes(3) && eventsOf("tank/emcy").length === 1);
  assert.deepEqual((await must("tank/emcy", "read")).flags, ["generic", "temperature"]);
  assert.equal((await steer("nothing", 1)).code, -12);
  await steer("power", false);
  await reaches("tank", "lost");
});
