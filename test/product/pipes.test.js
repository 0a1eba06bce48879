// Every producer of records into every consumer. One run of a consumer gets the output of all the producers.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { clientOf, embeddedBinder, startBinder } from "../helpers/binder.js";
import { jsonLines, projectPath, run, start, tempFolder, until } from "../helpers/index.js";
import { device, sensor } from "../helpers/modbus.js";

const CAR = projectPath("examples/car/car.dbc");
const LEVEL_PROTO = 'syntax = "proto3"; message Engine { float Speed = 1; }';

async function output(command, args, options) {
  const { code, stdout, stderr } = await run(command, args, options);
  assert.equal(code, 0, `${command}: ${stderr}`);
  return stdout;
}

/** The same reading, `Engine` with a `Speed`, from each producer of structured values. */
async function engineRecords(t, cwd) {
  const record = (Speed) => `${JSON.stringify({ name: "Engine", value: { Speed } })}\n`;
  const frames = await output("serial-proxy", ["engine.proto", "--encode"], {
    cwd,
    input: record(1002),
    encoding: "latin1",
  });
  await output("afb-series", ["record", "--db", "source.db"], { cwd, input: record(1003) });
  return Promise.all([
    output("can-decode", [CAR, "--filter", "Engine.Speed"], { input: "3D9#00000FA400000000\n" }),
    output("serial-proxy", ["engine.proto", "-p", "-"], { cwd, input: Buffer.from(frames, "latin1") }),
    output("afb-series", ["query", "--db", "source.db", "--join", "Engine"], { cwd }),
    clientRecord(t, "Engine", { Speed: 1004 }),
  ]);
}

/** The same reading, a number called `level`, from each producer of plain values. */
async function levelRecords(t, cwd) {
  await output("afb-series", ["record", "--db", "levels.db"], { cwd, input: '{"name":"level","value":13}' });
  const poll = [process.execPath, projectPath("bin/modbus-poll"), "sim.json", "level"];
  return Promise.all([
    output("modbus-sim", ["-p", "0", "--save-config", "sim.json", "tank.json", "--", ...poll], { cwd }),
    output("serial-proxy", ["--framing", "lines", "--name", "level", "-p", "-"], { input: "12\n" }),
    output("afb-series", ["query", "--db", "levels.db", "level"], { cwd }),
    output("afb-series", ["list", "--db", "levels.db"], { cwd }),
    clientRecord(t, "level", 14),
  ]);
}

async function clientRecord(t, verb, value) {
  const { url } = await embeddedBinder(t, { api: "tank", verbs: { [verb]: () => value } });
  return output("afb-client", ["--json", `${url}/api`, "tank", verb]);
}

test("every producer's records reach every consumer", { concurrency: true }, async (t) => {
  const tank = { modbus: device("tank", [sensor("level", 0, { simulate: 11 })]) };
  const cwd = tempFolder(t, { "engine.proto": LEVEL_PROTO, "tank.json": tank });
  const engines = (await engineRecords(t, cwd)).join("");
  const levels = (await levelRecords(t, cwd)).join("");
  const [speeds, numbers] = [
    [1001, 1002, 1003, 1004],
    [11, 12, 13, 13, 14],
  ];
  const all = jsonLines(engines + levels);
  assert.deepEqual(
    all.map(({ value }) => value.Speed ?? value),
    [...speeds, ...numbers],
  );
  const speedsIn = (text) => jsonLines(text).map(({ value }) => value.Speed);

  await Promise.all([
    t.test("afb-series record", async () => {
      await output("afb-series", ["record", "--db", "all.db"], { cwd, input: engines + levels });
      const stored = jsonLines(await output("afb-series", ["query", "--db", "all.db", "*"], { cwd }));
      assert.deepEqual(new Set(stored.map(({ value }) => value)), new Set([...speeds, ...numbers]));
    }),
    t.test("can-encode", async () => {
      const input = await output("can-encode", [CAR], { input: engines });
      assert.deepEqual(speedsIn(await output("can-decode", [CAR], { input })), speeds);
    }),
    t.test("serial-proxy", async () => {
      const options = { cwd, input: engines, encoding: "latin1" };
      const input = Buffer.from(
        await output("serial-proxy", ["engine.proto", "--encode"], options),
        "latin1",
      );
      const decoded = await output("serial-proxy", ["engine.proto", "-p", "-"], { cwd, input });
      assert.deepEqual(speedsIn(decoded), speeds);
    }),
    t.test("afb-client --each", async (t) => {
      const { url } = await embeddedBinder(t, { api: "sink", verbs: { take: ({ args }) => args.value } });
      const args = ["--json", "--each", "sink/take", `${url}/api`];
      const replies = jsonLines(await output("afb-client", args, { input: engines + levels }));
      assert.deepEqual(
        replies.map(({ value }) => value),
        all.map(({ value }) => value),
      );
    }),
    t.test("the pipe binding", async (t) => {
      const binder = await startBinder(t, ["--binding", "pipe"]);
      const client = await clientOf(t, binder);
      await client.call("pipe", "subscribe");
      binder.child.stdin.write(engines + levels);
      await until(() => client.events.length === all.length);
      assert.deepEqual(
        client.events,
        all.map(({ name, value }) => ({ name: `pipe/${name}`, data: value })),
      );
    }),
    t.test("modbus-sim", async (t) => {
      const args = ["-p", "0", "--save-config", "fed.json", "--input", "-", "tank.json"];
      const simulator = start(t, "modbus-sim", args, { cwd });
      await simulator.waitFor(/tcp:\/\//);
      await until(() => readFileSync(join(cwd, "fed.json"), { flag: "a+" }).length > 0);
      const poll = start(t, "modbus-poll", ["--changes", "--every", "10", "fed.json"], { cwd });
      for (const record of jsonLines(levels)) {
        simulator.child.stdin.write(`${JSON.stringify(record)}\n`);
        await poll.waitFor(new RegExp(`"value":${record.value}\\b`));
      }
      assert.equal((await simulator.stop()).code, 0, simulator.stderr);
    }),
    t.test("canopen-sim", async (t) => {
      const bus = `replay:${projectPath("examples/car/drive.log")}?loop`;
      const args = ["--stdin", "--bus", bus, projectPath("examples/canopen/tank.eds")];
      const simulator = start(t, "canopen-sim", args);
      const renamed = levels.replace(/"name":"[^"]*"/g, '"name":"2000-level"');
      simulator.child.stdin.write(`${renamed}{"name":"last","value":0}\n`);
      await simulator.waitFor(/stdin:\d+: /);
      assert.deepEqual(simulator.stderr.match(/stdin:\d+/g), [`stdin:${numbers.length + 1}`]);
    }),
  ]);
});
