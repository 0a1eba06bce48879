// Runs the public Modbus data through the binding. Every device is replaced by a simulated one on loopback.
import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { isDeepStrictEqual } from "node:util";
import { findSettings } from "../../dist/core/modbus/config/index.js";
import { startSimulator } from "../../dist/core/modbus/index.js";
import { clientOf, embeddedBinder } from "../helpers/binder.js";
import { jsonLines, until } from "../helpers/index.js";
import { device, PATIENT, sensor, simulate } from "../helpers/modbus.js";

const DATA = process.argv[2];
const PLUGINS = {
  devinfo: "king-pigeon",
  rcount: "king-pigeon",
  temps: "r4dcb08_temperature",
  windDirection: "raymarine-anemometer",
};

const vectorsOf = (name) => jsonLines(readFileSync(join(DATA, `${name}.jsonl`), "utf8"));
const raw = (registers) => ({ registers: registers.map((word) => `0x${word}`) });

async function serve(t, settings) {
  const modbus = settings.modbus.map((one) => ({ ...one, timeout: PATIENT }));
  const set = { "modbus-binding.so": { ...settings, modbus } };
  const binder = await embeddedBinder(t, "modbus-binding.so", { set });
  return Object.assign(await clientOf(t, binder), { logs: binder.logs });
}

/** A device with one sensor for each description, named by its index. */
async function deviceOf(t, descriptions) {
  const sensors = descriptions.map((keys, index) => sensor(String(index), index * 16, keys));
  const simulator = await simulate(t, device("d", sensors));
  const client = await serve(t, simulator.settings);
  return { simulator, call: (index, args) => client.call("modbus", `d/${index}`, args) };
}

test("the decode vectors", async (t) => {
  const vectors = vectorsOf("decode-vectors");
  const { call } = await deviceOf(
    t,
    vectors.map(({ format, count, registers }) => ({ format, count, simulate: raw(registers) })),
  );
  for (const [index, vector] of vectors.entries()) {
    assert.deepEqual(await call(index, { action: "read" }), vector.expected, JSON.stringify(vector));
  }
  t.diagnostic(`${vectors.length} reads`);
});

test("the write vectors", async (t) => {
  const vectors = vectorsOf("write-vectors");
  const { call, simulator } = await deviceOf(
    t,
    vectors.map(({ type, format, count, register }) => ({ type, format, count, register })),
  );
  for (const [index, vector] of vectors.entries()) {
    const writing = call(index, { action: "write", data: vector.data });
    await (vector.expected === null ? assert.rejects(writing, { info: /^write-error/ }) : writing);
    assert.deepEqual(
      simulator.requests.splice(0),
      vector.expected === null ? [] : [vector.expected],
      JSON.stringify(vector),
    );
  }
  t.diagnostic(`${vectors.length} writes`);
});

test("the plug-in vectors", async (t) => {
  const vectors = vectorsOf("plugin-vectors");
  const { call, simulator } = await deviceOf(
    t,
    vectors.map(({ format, args }) => ({ format: `plugin://${PLUGINS[format]}#${format}`, args })),
  );
  for (const vector of vectors) {
    // The lines of one format and arguments are one sequence, so they share a sensor.
    const index = vectors.findIndex(
      ({ format, args }) => format === vector.format && isDeepStrictEqual(args, vector.args),
    );
    simulator.set(`d/${index}`, raw(vector.registers));
    assert.deepEqual(await call(index, { action: "read" }), vector.expected, JSON.stringify(vector));
  }
  t.diagnostic(`${vectors.length} reads`);
});

test("the recorded calls", async (t) => {
  const simulator = await startSimulator(join(DATA, "calls-config.json"));
  t.after(() => simulator.close());
  for (const [uid, value] of Object.entries({ v: 42, volts: raw(["4373", "2671"]), relays: [1, 0, 1] }))
    simulator.set(uid, value);
  const recordedUri = findSettings(JSON.parse(readFileSync(join(DATA, "calls-config.json"), "utf8"))).modbus
    .uri;
  const lines = jsonLines(
    readFileSync(join(DATA, "calls.jsonl"), "utf8").replaceAll(recordedUri, simulator.links[0].uri),
  );
  const client = await serve(t, simulator.settings);
  for (const { verb, args, reply, event } of lines) {
    if (event) assert.deepEqual(await until(() => client.events[0]), { name: event.event, data: event.data });
    else {
      const { status, code, info, data } = await client.invoke("modbus", verb, args);
      const expected = {
        info: undefined,
        ...reply.request,
        data: "response" in reply ? [reply.response] : [],
      };
      assert.deepEqual({ status, code, info, data: [...data] }, expected, `${verb} ${JSON.stringify(args)}`);
    }
  }
  t.diagnostic(`${lines.length} lines`);
});

for (const name of readdirSync(join(DATA, "configs"))) {
  test(`${name} loads, and each sensor reads and takes its sample calls`, async (t) => {
    const simulator = await startSimulator(join(DATA, "configs", name), { vary: true });
    t.after(() => simulator.close());
    const client = await serve(t, simulator.settings);
    const verbs = (await client.call("modbus", "info")).groups.flatMap((group) => group.verbs.slice(1));
    assert.equal(verbs.length, simulator.settings.modbus.flatMap(({ sensors }) => sensors).length);
    for (const { verb, sample = [], count } of verbs) {
      const value = await client.call("modbus", verb, { action: "read" });
      assert.ok(count > 1 ? value.length === count : value !== null, verb);
      for (const args of sample) await client.call("modbus", verb, args);
    }
    assert.deepEqual(
      client.logs.filter((line) => /unknown key|^error/.test(line)),
      [],
    );
  });
}
