import assert from "node:assert/strict";
import { rmSync } from "node:fs";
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
  tap,
} from "../../core/canopen/helpers.js";
import { rounds, seededRandom, tempFolder, until } from "../../helpers/index.js";

const ALARM_AT_70 = { register: "0x210000", size: 1, data: 70 };

test("the master resets the network, writes onconf in order despite a failure, and starts the node", async (t) => {
  const onconf = [
    ALARM_AT_70,
    { info: "fixed", register: 0x100000, size: 3, data: "0x10" },
    { register: "1572869", size: 2, data: "100" },
  ];
  const { wire, reaches, logged } = await plant(t, { slave: { onconf }, bus: { nodId: 1, heartbeat: 5 } });
  await reaches("tank", "operational");
  await wire.saw("000#0102");
  const commands = wire.frames.filter((frame) => /^(000#(82|01)|602#2|701#00)/.test(frame));
  assert.deepEqual(commands.slice(0, 2), ["701#00", "000#8200"]);
  assert.deepEqual(commands.slice(-4), [
    "602#2F00210046000000",
    "602#2300100010000000",
    "602#2B00180564000000",
    "000#0102",
  ]);
  await logged(/tank: cannot set 0x100000 \(fixed\): the object is read-only/);
  await Promise.all([wire.saw("701#05"), wire.saw("080#")]);
});

test("a slave that was never heard is not up, and is taken in when it comes", async (t) => {
  const wire = await tap(t);
  const slaves = [{ uid: "tank", nodId: 2, timeout: 20, sensors: SENSORS }];
  const { at, must, eventsOf, logged } = await serve(t, { canopen: { uri: wire.uri, sync: 5, slaves } });
  await must("tank/level", "subscribe");
  for (const reply of [await at("tank/level", "read"), await at("tank/relays", "write", 1)]) {
    assert.deepEqual(
      [reply.code, reply.info.split(": ").slice(1)],
      [-10, ["node 2 is unknown", "it has not been heard"]],
    );
  }
  await logged(/tank: it does not answer; waiting for it/);
  await simulate(t, wire.uri);
  await until(() => eventsOf("level").includes(1.25));
});

test("a node that sends no boot-up frame is found by asking", async (t) => {
  const wire = await tap(t);
  await simulate(t, wire.uri);
  await wire.saw("702#00");
  const { must } = await serve(t, {
    canopen: { uri: wire.uri, reset: false, slaves: [{ uid: "tank", nodId: 2, sensors: SENSORS }] },
  });
  assert.equal(await must("tank/alarm", "read"), 90);
  assert.ok(!wire.frames.includes("000#8200"));
});

test("a node that restarts is configured again, its old outputs are not replayed, and subscriptions go on", async (t) => {
  const eds = amended(TANK, { "1400sub2": "DefaultValue=1" });
  const { must, device, eventsOf } = await plant(t, { eds, slave: { onconf: [ALARM_AT_70] } });
  await must("tank/relays", "write", 15);
  await must("tank", "subscribe");
  await must("tank/temperature", "subscribe");
  device.start();
  device.set(0x200100, bytes("2a00"));
  await until(() => eventsOf("temperature").filter((value) => value === 42).length > 3);
  assert.deepEqual(eventsOf("tank/state"), ["configuring", "operational"]);
  assert.deepEqual([device.get(0x210000), device.get(0x620001)], [bytes("46"), bytes("00")]);
});

test("a restart fails the transfer that it interrupts, and one during the boot starts it over", async (t) => {
  const { at, must, device } = await plant(t, { slave: { onconf: [ALARM_AT_70] } });
  await must("tank/alarm", "read");
  const restartAt = [0x21, 0x1a];
  device.lose = ({ id, data }) => {
    if (id !== 0x602 || data[2] !== restartAt[0]) return false;
    restartAt.shift();
    device.start();
    return true;
  };
  const reply = await at("tank/alarm", "write", 5);
  assert.deepEqual([reply.code, reply.info], [-10, "tank/alarm: node 2 has restarted"]);
  assert.deepEqual([await must("tank/alarm", "read"), restartAt], [70, []]);
});

test("a missing heartbeat makes the node lost, and gives no old value", async (t) => {
  const { at, must, wire, device, eventsOf, reaches, logged } = await plant(t, { slave: { heartbeat: 10 } });
  await wire.saw("702#05");
  await must("tank/level", "read");
  await must("tank/state", "subscribe");
  device.stop();
  await reaches("tank", "lost");
  const reply = await at("tank/level", "read");
  assert.deepEqual([reply.code, reply.info], [-10, "tank/level: node 2 is lost: no heartbeat for 110 ms"]);
  device.start();
  await logged(/tank is operational/);
  await until(() => eventsOf("tank/state").length === 3);
  assert.deepEqual(
    [eventsOf("tank/state"), device.get(0x101700)],
    [["lost", "configuring", "operational"], bytes("0a00")],
  );
});

test("a heartbeat that a client turns on is supervised, and a node that restarted unheard is found", async (t) => {
  const { must, wire, device, reaches } = await plant(t, { slave: { onconf: [ALARM_AT_70] } });
  await must("tank", "write", { reg: "0x101700", val: 10, size: 2 });
  await wire.saw("702#05");
  device.set(0x210000, bytes("00"));
  device.set(0x101700, bytes("0000"));
  await until(() => device.get(0x210000)[0] === 70);
  await reaches("tank", "operational");
});

test("a node with no heartbeat is asked when silent, and lost when it does not answer", async (t) => {
  const { at, device, reaches } = await plant(t, { slave: { timeout: 20 } });
  await reaches("tank", "operational");
  device.stop();
  await reaches("tank", "lost");
  assert.match((await at("tank/level", "read")).info, /lost: it does not answer/);
});

test("NMT commands, states from the heartbeat, and emergencies", async (t) => {
  const slave = { heartbeat: 5, heartbeatTimeout: 30_000, start: false };
  const { at, must, wire, device, eventsOf, reaches } = await plant(t, { slave });
  await reaches("tank", "pre-operational");
  assert.deepEqual(
    [(await at("tank/relays", "write", 1)).code, await must("tank/level", "read")],
    [-10, 1.25],
  );
  await must("tank", "subscribe");
  await must("tank", "nmt", "stop");
  assert.equal((await at("tank/alarm", "read")).code, -10);
  await must("tank", "nmt", "start");
  await wire.saw("702#05");
  await wire.send("000#8002");
  await reaches("tank", "pre-operational");
  await wire.send("082#1023030102030405");
  await must("tank", "nmt", "reset");
  await must("tank/alarm", "read");
  assert.equal(
    eventsOf("tank/state").join(),
    "stopped,operational,pre-operational,unknown,configuring,pre-operational",
  );
  assert.deepEqual(
    [eventsOf("tank/emcy").map(({ code }) => code), device.state],
    [["0x2310"], "pre-operational"],
  );
});

test("a PDO that a client remaps is decoded anew", async (t) => {
  const { must, eventsOf } = await plant(t);
  await must("tank/temperature", "subscribe");
  const steps = [
    [0x180101, 0x80000282, 4],
    [0x1a0100, 0, 1],
    [0x1a0101, 0x20010010, 4],
    [0x1a0102, 0x20000020, 4],
    [0x1a0100, 2, 1],
    [0x180101, 0x290, 4],
  ];
  for (const [reg, val, size] of steps) await must("tank", "write", { reg, val, size });
  const before = eventsOf("temperature").length;
  await until(() => eventsOf("temperature").length > before + 3);
  assert.deepEqual(new Set(eventsOf("temperature")), new Set([-5]));
  const { id, values } = (await must("tank", "status")).pdos.find(({ name }) => name === "TPDO2");
  assert.deepEqual([id, values[0]], ["0x290", { register: "0x200100", offset: 0, bits: 16 }]);
});

test("of changes to a PDO that overlap, the last one counts, and one that is refused changes nothing", async (t) => {
  const { at, must } = await plant(t);
  const ids = async () => (await must("tank", "status")).pdos.map(({ id }) => id).sort();
  const write = (reg, val, size) => at("tank", "write", { reg, val, size });
  await Promise.all([write(0x180102, 2, 1), write(0x180101, 0x80000282, 4)]);
  assert.deepEqual(await ids(), ["0x182", "0x202"]);
  assert.equal((await write(0x180001, 0x190, 4)).code, -1000);
  assert.deepEqual(await ids(), ["0x182", "0x202"]);
});

test("a node whose heartbeat never starts is asked instead, and one that omits it stays lost", async (t) => {
  const { must, wire, reaches } = await plant(t, { slave: { heartbeatTimeout: 20, mapping: "none" } });
  await wire.saw("602#4000100000000000");
  assert.equal(await must("tank/alarm", "read"), 90);
  await wire.send("702#05");
  await reaches("tank", "lost");
  const syncs = () => wire.frames.filter((frame) => frame === "080#").length;
  const before = syncs();
  await until(() => syncs() > before + 60);
  assert.equal(await must("tank/state", "read"), "lost");
  await wire.send("702#05");
  await reaches("tank", "operational");
});

test("PDOs that share an id are not decoded, and their values are polled", async (t) => {
  const { uri } = await tap(t);
  const text = amended(TANK, { "1801sub1": "DefaultValue=0x290" });
  const [, second] = await Promise.all([2, 3].map((nodeId) => simulate(t, uri, text, nodeId)));
  second.set(0x200100, bytes("0700"));
  const slaves = [2, 3].map((nodId) => ({ uid: `n${nodId}`, nodId, sensors: SENSORS, poll: 5 }));
  const { client, eventsOf, logged } = await serve(t, { canopen: { uri, sync: 5, slaves } });
  await logged(/n2: its TPDO2 is not used: another PDO has the id 0x290 too/);
  await client.call("canopen", "subscribe", "temperature");
  await until(() => eventsOf("n2/temperature").length > 5 && eventsOf("n3/temperature").length > 5);
  assert.deepEqual(
    ["n2", "n3"].map((uid) => [...new Set(eventsOf(`${uid}/temperature`))]),
    [[-5], [7]],
  );
});

test("a slave's DCF gives its node id, its sensors and its PDO settings", async (t) => {
  const settings = {
    "1A00sub0": "ParameterValue=2",
    "1A00sub2": "ParameterValue=0x20010010",
    "1018sub1": "ParameterValue=7",
  };
  const dcf = `${tempFolder(t, { "tank.dcf": `${amended(TANK, settings)}[DeviceComissioning]\nNodeID=2\n` })}/tank.dcf`;
  const { must, wire, logged } = await plant(t, { slave: { dcf, nodId: undefined, sensors: undefined } });
  await wire.saw("182#00FBFF");
  assert.equal(await must("tank/2101-location", "read"), "Yard");
  await logged(/its vendor id is 0x00001234, but .*tank.dcf is for 0x00000007/);
});

function masterDcf(t, more = {}) {
  const number = (DefaultValue, DataType = 7) => ({
    ParameterName: "x",
    DataType,
    AccessType: "rw",
    DefaultValue,
  });
  const array = (index, values) => ({
    [index]: { ...number(""), ObjectType: 8, CompactSubObj: Math.max(...Object.keys(values)) },
    [`${index}Value`]: values,
  });
  const text = edsOf({
    ...{ 1005: number("0x40000080"), 1006: number(5000), 1019: number(2, 5), 1017: number(5, 6) },
    ...{
      ...array("1F81", { 2: 5, 3: 5 }),
      ...array("1F85", { 2: more.vendor ?? 0x1234 }),
      ...array(1016, { 1: more.consumer ?? 0 }),
    },
    ...{
      "1F22": { ParameterName: "x", ObjectType: 8, SubNumber: 1 },
      "1F22sub2": { ...number("", 15), UploadFile: "2.bin" },
    },
    ...{
      ...array(1400, { 1: "0x282", 2: 255 }),
      5800: number("0x202"),
      ...array("5A00", more.input ?? { 1: "0x20000020", 2: "0x20010010" }),
    },
    ...{
      ...array(1800, { 1: "0x202", 2: 1, ...more.output }),
      "5C00": number("0x102"),
      ...array("5E00", { 1: "0x62000108", 2: "0x20020010" }),
    },
  });
  return `${tempFolder(t, { "master.dcf": text, "2.bin": bytes("01000000" + "0021000100000037") })}/master.dcf`;
}

test("the master's DCF gives SYNC, the concise DCF, the other nodes, and the PDOs that a device cannot describe", async (t) => {
  const { must, wire, device, eventsOf, ownLogs } = await plant(t, {
    eds: TANK.replace(/^\[1[468A]0/gm, "[x"),
    bus: { dcf: masterDcf(t), nodId: 1, sync: undefined },
  });
  const other = await simulate(t, wire.uri, TANK, 3);
  assert.equal(await must("tank/alarm", "read"), 0x37);
  await must("tank/temperature", "subscribe");
  await wire.send("282#000000000700");
  device.set(0x620001, bytes("0f"));
  await must("tank/relays", "write", 15);
  await Promise.all(["080#01", "080#02", "701#05", "202#0F0000"].map(wire.saw));
  await until(() => other.state === "operational");
  assert.deepEqual([eventsOf("temperature"), ownLogs()], [[7], []]);
});

test("where the master's DCF and the device differ, the device counts, unless the file is to be trusted", async (t) => {
  const dcf = masterDcf(t, { input: { 1: "0x20010010" } });
  for (const [mapping, expected] of [
    ["device", -5],
    ["file", 0],
  ]) {
    const { must, eventsOf, binder } = await plant(t, { bus: { dcf }, slave: { mapping } });
    await must("tank/temperature", "subscribe");
    await until(() => eventsOf("temperature").length > 0);
    assert.equal(eventsOf("temperature")[0], expected);
    assert.equal(
      binder.logs.join().includes("its TPDO2 differs from the master's DCF"),
      mapping === "device",
    );
  }
});

test("the master's DCF tells the wrong device, and how long a heartbeat may be missing", async (t) => {
  const wrong = await plant(t, { bus: { dcf: masterDcf(t, { vendor: 1 }) } });
  assert.match(
    (await wrong.at("tank/alarm", "read")).info,
    /refused: expected 0x00000001 in 0x101801, found 0x00001234/,
  );
  assert.deepEqual([wrong.device.state, wrong.device.get(0x210000)[0]], ["pre-operational", 90]);
  const slow = await plant(t, {
    eds: amended(TANK, { 1017: "DefaultValue=60000" }),
    bus: { dcf: masterDcf(t, { consumer: 0x20020 }) },
  });
  await slow.reaches("tank", "operational");
  await slow.wire.send("702#05");
  await slow.logged(/tank is lost: no heartbeat for 32 ms/);
});

test("the event timer of the master's DCF repeats an output, until the node is stopped", async (t) => {
  const { must, wire } = await plant(t, { bus: { dcf: masterDcf(t, { output: { 2: 255, 5: 5 } }) } });
  const count = (start) => wire.frames.filter((frame) => frame.startsWith(start)).length;
  await must("tank/relays", "write", 1);
  await until(() => count("202#010000") > 3);
  await must("tank", "nmt", "stop");
  await must("tank/state", "read");
  const [outputs, syncs] = [count("202"), count("080")];
  await until(() => count("080") > syncs + 5);
  assert.equal(count("202"), outputs);
});

test("with no SYNC a synchronous write fails, and does not leave with a later one", async (t) => {
  const eds = amended(TANK, { "1400sub2": "DefaultValue=1" });
  const { at, must, wire } = await plant(t, { eds, bus: { sync: 0 } });
  assert.match((await at("tank/relays", "write", 1)).info, /no SYNC came/);
  const otherMaster = setInterval(wire.send, 5, "080#");
  await must("tank/pump", "write", 2).finally(() => clearInterval(otherMaster));
  assert.equal(
    wire.frames.find((frame) => frame.startsWith("202")),
    "202#000200",
  );
});

test("a concise DCF that is missing gets a warning", async (t) => {
  const dcf = masterDcf(t);
  rmSync(dcf.replace("master.dcf", "2.bin"));
  const { must, logged } = await plant(t, { bus: { dcf } });
  await logged(/cannot find 2.bin, which .*master.dcf names/);
  assert.equal(await must("tank/alarm", "read"), 90);
});

test("the master recovers from any frames", async (t) => {
  const { wire, client, device, at, binder } = await plant(t, { slave: { timeout: 20 } });
  const random = seededRandom(13);
  await client.call("canopen", "subscribe");
  for (let round = rounds(1500); round > 0; round--) {
    const noise = random.bytes(random.pick([1, 8, random.below(9)])).toString("hex");
    await wire.send(
      random.below(100) ? `${random.pick(["082", "182", "282", "582", "702", "080"])}#${noise}` : "702#00",
    );
  }
  device.start();
  await until(async () => (await at("tank/level", "read")).value === 1.25);
  assert.deepEqual(
    binder.logs.filter((line) => /^error|TypeError|RangeError/.test(line)),
    [],
  );
});
