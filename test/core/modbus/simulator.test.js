import assert from "node:assert/strict";
import { once } from "node:events";
import { connect } from "node:net";
import { test } from "node:test";
import { Section } from "../../../dist/core/config/section.js";
import { openDevices, startSimulator } from "../../../dist/core/modbus/index.js";
import { readWave } from "../../../dist/core/modbus/simulator/waves.js";
import { projectPath, until } from "../../helpers/index.js";
import {
  bytes,
  connectDevices,
  device,
  numbered,
  range,
  rtu,
  sensor,
  simulate,
} from "../../helpers/modbus.js";

/** A function that sends bytes and gives the next that come back. */
function rawClient(t, { uri }) {
  const socket = connect(Number(uri.split(":").at(-1)), "127.0.0.1");
  t.after(() => socket.destroy());
  return async (frame) => {
    socket.write(frame);
    return (await once(socket, "data"))[0];
  };
}

test("the library plays the meter example on a free port", async (t) => {
  const writes = [];
  const simulator = await startSimulator(projectPath("examples/meter/meter.json"), {
    onWrite: (...write) => writes.push(write),
  });
  t.after(() => simulator.close());
  assert.match(simulator.links[0].uri, /^tcp:\/\/127\.0\.0\.1:(?!5020$)/);
  const meter = await openDevices({ modbus: { ...simulator.settings.modbus[0], timeout: 60_000 } });
  t.after(() => meter.close());
  const first = await meter.read("voltage");
  assert.ok(first > 227 && first < 234);
  await until(async () => (await meter.read("voltage")) !== first);
  assert.equal(await meter.read("meter/serial"), "EM1-0042");
  await meter.write("limit", 12.5);
  assert.deepEqual(writes, [["meter/limit", 12.5]]);
  simulator.set("modbus/temperature", null);
  assert.equal(await meter.read("temperature"), null);
  simulator.fail("temperature");
  await assert.rejects(meter.read("temperature"), { exception: 4 });
  simulator.set("temperature", { registers: ["0xfff6"] });
  assert.equal(await meter.read("temperature"), -1);
  assert.throws(() => simulator.set("voltag", 1), /did you mean "voltage"/);
  assert.throws(() => simulator.set("voltage", -1), /meter\/voltage: expected a number from 0 to 6553.5/);
});

test("it refuses as the protocol prescribes", async (t) => {
  const sensors = [sensor("r", 0, { count: 200 }), sensor("c", 0, { type: "COIL_HOLDING" })];
  const ask = rawClient(t, await simulate(t, device("d", sensors), { listen: "rtu+tcp://127.0.0.1:0" }));
  for (const [request, reply] of [
    ["03 0000 007e", "83 03"],
    ["03 0000 0000", "83 03"],
    ["03 00c7 0002", "83 02"],
    ["03 ffff 0002", "83 02"],
    ["04 0000 0001", "84 02"],
    ["05 0000 0001", "85 03"],
    ["10 0000 0002 02 0001", "90 03"],
    ["41 00", "c1 01"],
    ["08 0000 1234", "08 0000 1234"],
    ["11", "11 03 01 ff 64"],
  ]) {
    assert.deepEqual(await ask(rtu(`01 ${request}`)), rtu(`01 ${reply}`), request);
  }
});

test("it carries out no request with a wrong CRC, nor one for another slave", async (t) => {
  const ask = rawClient(
    t,
    await simulate(t, device("d", numbered([0])), { listen: "rtu+tcp://127.0.0.1:0" }),
  );
  const frames = [bytes("01 06 0000 0007 0000"), rtu("02 06 0000 0008"), rtu("01 03 0000 0001")];
  assert.deepEqual(await ask(Buffer.concat(frames)), rtu("01 03 02 03e8"));
});

test("each link gets a port, and devices with one id cannot be put on one", async (t) => {
  const devices = [1, 2].map((port) =>
    device(`d${port}`, numbered([0], { simulate: port }), { uri: `tcp://127.0.0.1:${port}` }),
  );
  const client = await connectDevices(t, (await simulate(t, devices)).settings.modbus);
  assert.deepEqual([await client.read("d1/r0"), await client.read("d2/r0")], [1, 2]);
  await assert.rejects(client.read("r0"), /could be d1\/r0 or d2\/r0/);
  await assert.rejects(simulate(t, devices, { listen: "tcp://127.0.0.1:0" }), /are both slave 1/);
});

test("a fault hits the requests that it is aimed at", async (t) => {
  const simulator = await simulate(t, device("d", numbered([0, 5])));
  const client = await connectDevices(t, simulator.settings.modbus);
  const outcomes = (name) =>
    Promise.all(
      range(6).map(() =>
        client.read(name).then(
          () => 0,
          ({ exception }) => exception,
        ),
      ),
    );
  simulator.inject({ exception: 6, only: ["d/r5"], every: 2, times: 2 });
  assert.deepEqual([await outcomes("r0"), await outcomes("r5")], [Array(6).fill(0), [0, 6, 0, 6, 0, 0]]);
  assert.throws(
    () => simulator.inject({ drop: true, only: ["r5"] }),
    /no device prefix or PREFIX\/SENSOR matches/,
  );
  simulator.inject({ delay: 50 });
  const start = performance.now();
  await client.read("r0");
  assert.ok(performance.now() - start >= 45);
});

test("the waves have their shapes", () => {
  const sample = (keys) => {
    const wave = readWave(new Section({ period_s: 4, ...keys }, "", assert.fail));
    return range(5).map((seconds) => Math.round(wave(seconds, 0)));
  };
  const span = { min: 0, max: 8 };
  assert.deepEqual(sample({ wave: "sine", ...span }), [4, 8, 4, 0, 4]);
  assert.deepEqual(sample({ wave: "sine", phase: 90, ...span }), [8, 4, 0, 4, 8]);
  assert.deepEqual(sample({ wave: "triangle", ...span }), [0, 4, 8, 4, 0]);
  assert.deepEqual(sample({ wave: "ramp", ...span }), [0, 2, 4, 6, 0]);
  assert.deepEqual(sample({ wave: "square", ...span }), [0, 0, 8, 8, 0]);
  assert.deepEqual(sample({ wave: "counter", start: 5, rate: 3, wrap: 10 }), [5, 8, 1, 4, 7]);
});

test("a wave stays within its format, and ends with a write", async (t) => {
  const sensors = [
    sensor("high", 0, { simulate: { min: 1e6, max: 2e6 } }),
    sensor("pulses", 1, { format: "plugin://king-pigeon#rcount", simulate: { wave: "counter", rate: 1000 } }),
    sensor("plain", 3),
  ];
  const client = await connectDevices(
    t,
    (await simulate(t, device("d", sensors), { vary: true })).settings.modbus,
  );
  assert.equal(await client.read("high"), 65535);
  await client.write("high", 3);
  assert.equal(await client.read("high"), 3);
  await until(async () => (await client.read("pulses")) > 0 && (await client.read("plain")) > 0);
});
