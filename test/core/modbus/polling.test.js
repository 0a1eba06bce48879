import assert from "node:assert/strict";
import { test } from "node:test";
import { parseConfig } from "../../../dist/core/modbus/config/index.js";
import { planBlocks } from "../../../dist/core/modbus/polling/plan.js";
import { Poller } from "../../../dist/core/modbus/polling/poller.js";
import { MergingReader } from "../../../dist/core/modbus/polling/reader.js";
import { rounds, seededRandom, until } from "../../helpers/index.js";
import { connectDevices, device, numbered, range, sensor, simulate } from "../../helpers/modbus.js";

/** A function that reads all sensors once, and gives their values or errors and the requests that it took. */
async function roundsOf(t, simulator, sensors, keys = {}) {
  const [target] = (await connectDevices(t, device("d", sensors, { uri: simulator.uri, ...keys }))).all;
  const reader = new MergingReader(target);
  return async () => {
    const results = new Map();
    const onReading = (one, { value, error }) =>
      results.set(one, error ? (error.exception ?? error.kind) : value);
    await reader.read({ sensors: target.config.sensors, onReading });
    return {
      values: target.config.sensors.map((one) => results.get(one)),
      requests: simulator.requests.splice(0),
    };
  };
}

test("100 neighbouring floats take two requests", async (t) => {
  const sensors = range(100).map((index) =>
    sensor(`f${index}`, index * 2, { format: "FLOAT32", simulate: index / 4 }),
  );
  const round = await roundsOf(t, await simulate(t, device("d", sensors)), sensors);
  assert.deepEqual(await round(), {
    values: range(100).map((index) => index / 4),
    requests: ["030000007c", "03007c004c"],
  });
});

test("a gap is read only when the configuration allows it", async (t) => {
  const sensors = numbered([0, 1, 4, 5]);
  const simulator = await simulate(t, device("d", sensors), { fill: true });
  for (const [keys, count] of [
    [{}, 2],
    [{ max_gap: 2 }, 1],
    [{ max_gap: 9, max_registers: 5 }, 2],
    [{ merge: false }, 4],
  ]) {
    const { values, requests } = await (await roundsOf(t, simulator, sensors, keys))();
    assert.deepEqual([values, requests.length], [[1000, 1001, 1004, 1005], count]);
  }
});

test("a refused merge falls back within the round, and is remembered", async (t) => {
  const simulator = await simulate(t, device("d", numbered(range(32).filter((address) => address !== 20))));
  const round = await roundsOf(t, simulator, numbered(range(32)));
  const expected = range(32).map((address) => (address === 20 ? 2 : 1000 + address));
  assert.deepEqual((await round()).values, expected);
  const second = await round();
  assert.deepEqual(second.values, expected);
  assert.ok(second.requests.length <= 6, second.requests.join());
});

test("merging resumes when a device stops refusing, and a busy one is not split", async (t) => {
  const sensors = numbered(range(8));
  const simulator = await simulate(t, device("d", sensors));
  const round = await roundsOf(t, simulator, sensors);
  const endBusy = simulator.inject({ exception: 6 });
  assert.deepEqual(await round(), { values: Array(8).fill(6), requests: ["0300000008"] });
  endBusy();
  const endFailure = simulator.inject({ exception: 4 });
  assert.deepEqual((await round()).values, Array(8).fill(4));
  endFailure();
  await round();
  assert.deepEqual((await round()).requests, ["0300000008"]);
});

for (const mute of [0, 3]) {
  test(`a device that meets address ${mute} with silence still gives the others`, async (t) => {
    const sensors = numbered(range(4));
    const simulator = await simulate(t, device("d", sensors));
    simulator.inject({ drop: true, only: [`d/r${mute}`] });
    const round = await roundsOf(t, simulator, sensors, { timeout: 40 });
    const expected = range(4).map((address) => (address === mute ? "timeout" : 1000 + address));
    const seen = [];
    await until(async () => seen.push((await round()).values) && String(seen.at(-1)) === String(expected));
    assert.ok(seen.flat().every((value, index) => value === "timeout" || value === 1000 + (index % 4)));
  });
}

test("a dead device costs a round two requests, however many blocks it has", async (t) => {
  const simulator = await simulate(t, device("other", []));
  const round = await roundsOf(t, simulator, numbered([0, 10, 20, 30, 40]), { slaveid: 2, timeout: 20 });
  assert.deepEqual((await round()).values, Array(5).fill("timeout"));
  assert.ok(simulator.requestCount <= 2);
});

test("any plan covers each sensor once, within the limits and without a forbidden gap", async () => {
  const random = seededRandom(2);
  for (let round = 0; round < rounds(60); round++) {
    const keys = () => ({
      type: random.pick(["REGISTER_HOLDING", "REGISTER_INPUT", "COIL_INPUT"]),
      format: random.pick(["INT16", "INT32", "INT64"]),
      count: random.pick([1, 1, 1, 3, 70]),
    });
    const sensors = range(80).map((index) => sensor(`s${index}`, random.below(200), keys()));
    const rules = { max_gap: random.below(3), max_registers: 4 + random.below(122) };
    const [config] = (await parseConfig({ modbus: device("d", sensors, rules) })).devices;
    const blocks = planBlocks(config.sensors, config);
    assert.equal(new Set(blocks.flatMap((block) => block.sensors)).size, 80);
    for (const { table, address, span, sensors: members } of blocks) {
      assert.ok(members.length === 1 || span <= (table.bits ? 2000 : rules.max_registers));
      let reached = address;
      for (const member of members) {
        assert.ok(
          member.table === table && member.address >= address && member.address <= reached + rules.max_gap,
        );
        reached = Math.max(reached, member.address + member.span);
      }
      assert.equal(reached, address + span);
    }
  }
});

test("sensors that were started at different times come to share their requests", async (t) => {
  const simulator = await simulate(t, device("d", numbered(range(3), { period: 20 })));
  const [target] = (await connectDevices(t, simulator.settings.modbus)).all;
  const poller = new Poller(target, assert.ifError);
  for (const one of target.config.sensors) await new Promise((resolve) => poller.start(one, resolve));
  simulator.requests.length = 0;
  await until(() => simulator.requests.length >= 5);
  assert.deepEqual(simulator.requests.slice(2, 5), Array(3).fill("0300000003"));
});

test("a dead slave is polled ever more rarely, and its neighbour is not held back", async (t) => {
  const devices = [
    device("live", numbered([0], { period: 2 })),
    device("dead", numbered([9], { period: 2 }), { slaveid: 2, timeout: 25 }),
  ];
  const simulator = await simulate(t, devices, { listen: "rtu+tcp://127.0.0.1:0" });
  const revive = simulator.inject({ drop: true, only: ["dead"] });
  const { all } = await connectDevices(t, simulator.settings.modbus);
  const readings = [[], []];
  for (const [index, target] of all.entries()) {
    new Poller(target, assert.ifError).start(target.config.sensors[0], (reading) =>
      readings[index].push(reading),
    );
  }
  const { slave } = all[1];
  await until(() => slave.isSilent && slave.retryAt - slave.failedAt >= 399);
  assert.ok(readings[0].length > 0 && readings[0].every(({ value }) => value === 1000));
  assert.ok(simulator.requests.filter((pdu) => pdu === "0300090001").length <= 5);
  revive();
  await until(() => readings[1].at(-1).value === 1009);
});
