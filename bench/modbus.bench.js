// The requests and the time that it takes to poll 100 neighbouring sensors of a pymodbus slave.
// With AFB_PEER and AFB_MODBUS_PEER=PATH/modbus-binding.so the peer is the C binding; else it is ours, unmerged.
import { join } from "node:path";
import { setTimeout as delay } from "node:timers/promises";
import { clientOf, startBinder } from "../test/helpers/binder.js";
import { tempFolder, until } from "../test/helpers/index.js";
import { range, sensor } from "../test/helpers/modbus.js";
import { PEER_BINDER, startPeerBinder } from "../test/helpers/peer-binder.js";
import { pymodbusSlaves } from "../test/helpers/pymodbus.js";
import { report, scoped } from "./helpers.js";

const SENSORS = 100;
const PEER_BINDING = PEER_BINDER && process.env.AFB_MODBUS_PEER;
const MEASURE_MS = 3000;

const OURS = { start: startBinder, binding: "modbus" };
const PEER = PEER_BINDING
  ? { start: startPeerBinder, binding: PEER_BINDING, name: "modbus-binding" }
  : { ...OURS, keys: { merge: false }, name: "one request for each sensor" };

/** Gives the requests in one poll of all sensors, and the polls a second, as the slave counted them. */
function measure({ start, binding, keys }, { format, width, period }) {
  return scoped(async (t) => {
    const slave = await pymodbusSlaves(t, "tcp");
    const sensors = range(SENSORS).map((index) => sensor(`s${index}`, index * width, { format }));
    const modbus = {
      uid: "d",
      uri: slave.uri,
      slaveid: 1,
      timeout: 900,
      autostart: 1,
      period,
      sensors,
      ...keys,
    };
    const set = { "modbus-binding.so": { metadata: { uid: "modbus", api: "modbus" }, modbus } };
    const config = join(tempFolder(t, { "config.json": { set } }), "config.json");
    const client = await clientOf(t, await start(t, ["--binding", binding, "--config", config]));
    for (const { uid } of sensors) await client.call("modbus", `d/${uid}`, { action: "subscribe" });
    await until(() => client.events.length >= SENSORS);
    await delay(2 * period + 200);
    const [before, startedAt] = [slave.requests().length, performance.now()];
    await delay(MEASURE_MS);
    const requests = slave.requests().slice(before);
    const seconds = (performance.now() - startedAt) / 1000;
    // Whole polls only: from the first read of register 0 to the last.
    const isFirst = (line) => line.startsWith("3 0 ");
    const whole = requests.slice(requests.findIndex(isFirst), requests.findLastIndex(isFirst));
    const pollsIn = (lines) =>
      lines.reduce((sum, line) => sum + Number(line.split(" ")[2]), 0) / (SENSORS * width);
    return { requests: whole.length / pollsIn(whole), rate: pollsIn(requests) / seconds };
  });
}

for (const [format, width] of [
  ["UINT16", 1],
  ["FLOAT_ABCD", 2],
]) {
  const load = { format, width, period: 200 };
  const [ours, peer] = [(await measure(OURS, load)).requests, (await measure(PEER, load)).requests];
  const work = `one poll of ${SENSORS} ${format} sensors`;
  report({
    work,
    unit: "requests",
    ours,
    peer,
    peerName: PEER.name,
    ratio: peer / ours,
    target: SENSORS / 2,
  });
}

const flatOut = { format: "UINT16", width: 1, period: 1 };
const [ours, peer] = [(await measure(OURS, flatOut)).rate, (await measure(PEER, flatOut)).rate];
report({
  work: `polls of ${SENSORS} sensors at a period of 1 ms`,
  unit: "polls/s",
  ours,
  peer,
  peerName: PEER.name,
});
