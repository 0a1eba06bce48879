// Runs an anemometer with no hardware: a simulator, the modbus binding, wind.ts, a store, and a query.
//   node examples/anemometer/run.js [--seconds 9] [--db wind.db] [--port 1234]
import { setTimeout as delay } from "node:timers/promises";
import { fileURLToPath } from "node:url";
import { parseArgs } from "node:util";
import { createBinder } from "afb-toolkit";
import { startSimulator } from "afb-toolkit/modbus";

const beside = (name) => fileURLToPath(new URL(name, import.meta.url));

async function main() {
  const text = { type: "string" };
  const { values } = parseArgs({ options: { seconds: text, db: text, port: text } });
  const { seconds = "9", db = ":memory:", port } = values;
  if (!(seconds > 0 && seconds <= 86_400))
    throw new Error(`--seconds: expected 1 to 86400, found ${seconds}`);
  const simulator = await startSimulator(beside("mast.json"));
  const binder = await createBinder(port ? { interface: [`tcp:127.0.0.1:${port}`] } : { "no-httpd": true });
  try {
    await binder.load("modbus", { config: simulator.settings });
    await binder.load("series", { config: { db } });
    await binder.load(beside("wind.ts"));
    await binder.start();
    const start = Date.now();
    console.error(`Measuring the simulated wind for ${seconds} s${binder.url ? `; see ${binder.url}` : ""}`);
    await waitOrBeInterrupted(seconds * 1000);
    await printEachSecond(binder, start);
  } finally {
    await binder.stop();
    await simulator.close();
  }
}

async function waitOrBeInterrupted(ms) {
  const interruption = new AbortController();
  for (const name of ["SIGINT", "SIGTERM"]) process.once(name, () => interruption.abort());
  await delay(ms, undefined, { signal: interruption.signal }).catch(() => {});
}

/** Speeds are averaged. Directions are not, since the mean of 359 and 1 is not 180. */
async function printEachSecond(binder, start) {
  const query = async (key, type) => {
    const args = { key, fromts: start, tots: "+", aggregation: { type, bucket: 1000 } };
    const reply = await binder.invoke("series", "range", args);
    // A short run ends before the first speed is known.
    return new Map(/key does not exist/.test(reply.info) ? [] : reply.unwrap());
  };
  const speeds = await query("wind_speed_mps", "avg");
  const column = (value, unit) =>
    (value === undefined ? "-" : `${Number(value).toFixed(1)} ${unit}`).padStart(11);
  console.log("time        direction       speed");
  for (const [time, direction] of await query("wind_direction_deg", "last")) {
    console.log(
      `${new Date(time).toTimeString().slice(0, 8)}  ${column(direction, "°")} ${column(speeds.get(time), "m/s")}`,
    );
  }
}

await main().catch((error) => {
  console.error(`anemometer: ${error.message}`);
  process.exitCode = 1;
});
