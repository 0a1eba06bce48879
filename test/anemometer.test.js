import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { importUserModule } from "../dist/core/io/modules.js";
import { startSimulator } from "../dist/core/modbus/index.js";
import { clientOf, embeddedBinder } from "./helpers/binder.js";
import { jsonLines, projectPath, run, startProgram, tempFolder, until } from "./helpers/index.js";

const example = (name) => projectPath("examples/anemometer", name);

test("the direction covers the full circle, and is stored", async (t) => {
  const simulator = await startSimulator(example("mast.json"));
  t.after(() => simulator.close());
  const point = (degrees) => {
    simulator.set("sin", Number(Math.sin((degrees * Math.PI) / 180).toFixed(3)));
    simulator.set("cos", Number(Math.cos((degrees * Math.PI) / 180).toFixed(3)));
  };
  point(10);
  const set = { modbus: simulator.settings, series: { db: ":memory:" } };
  const binder = await embeddedBinder(t, ["modbus", "series", example("wind.ts")], { set });
  const client = await clientOf(t, binder);
  const stored = async () => {
    const { ok, value } = await binder.invoke("series", "range", {
      key: "wind_direction_deg",
      fromts: "-",
      tots: "+",
    });
    return ok ? value.map(([, text]) => Number(text)) : [];
  };
  await until(async () => (await stored()).length === 1);
  await client.call("wind", "subscribe", { event: "direction" });
  const angles = [90, 135, 180, 225, 270, 359, 0];
  for (const [index, degrees] of angles.entries()) {
    point(degrees);
    await until(() => client.events.length > index);
  }
  assert.deepEqual(
    client.events.map(({ data }) => data),
    angles,
  );
  await until(async () => (await stored()).length > angles.length);
  assert.deepEqual(await stored(), [10, ...angles]);
});

test("the speed survives an overflow, and a reset or a loose wire gives no value", async () => {
  const { directionOf, Speedometer } = await importUserModule(example("wind.ts"));
  const speedometer = new Speedometer();
  const speeds = [65_520, 65_528, 0, 8, 8, 8, 0, 4, 8].map((pulses, second) =>
    speedometer.add(second * 1000, pulses),
  );
  assert.deepEqual(speeds, [undefined, undefined, 10, 10, 5, 0, undefined, undefined, 5]);
  assert.equal(directionOf(-2.5, 0.5), undefined);
});

test("one command runs it all, and afb-series reads what it stored", async (t) => {
  const db = join(tempFolder(t), "wind.db");
  const running = startProgram(t, process.execPath, [example("run.js"), "--seconds", "600", "--db", db]);
  await running.waitFor(/Measuring/);
  const { openStore } = await import("../dist/core/series/index.js");
  const store = await openStore(db);
  await until(() => store.last("wind_speed_mps").catch(() => false));
  await store.close();
  const { code, stdout } = await running.stop("SIGINT");
  assert.equal(code, 0);
  assert.match(stdout, /^\d\d:\d\d:\d\d +\d+\.\d ° +\d+\.\d m\/s$/m);
  const speeds = jsonLines((await run("afb-series", ["query", "--db", db, "wind_speed_mps"])).stdout);
  assert.ok(
    speeds.length > 0 && speeds.every(({ value }) => value > 3 && value < 18),
    JSON.stringify(speeds),
  );
});
