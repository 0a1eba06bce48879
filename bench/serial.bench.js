// Frames from stdin to records, the memory that takes, and what an unplugged device costs.
import { spawn } from "node:child_process";
import { once } from "node:events";
import { appendFileSync, closeSync, openSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { text } from "node:stream/consumers";
import { setTimeout as delay } from "node:timers/promises";
import { loadSchema } from "../dist/core/proto/index.js";
import { createProtocol } from "../dist/core/serial/index.js";
import { projectPath, seededRandom, start, tempFolder } from "../test/helpers/index.js";
import { fakeDevice, SENSOR } from "../test/helpers/serial.js";
import { inTurns, report, scoped } from "./helpers.js";

const BLOCK_FRAMES = 10_000;
const FRAMES = 1_000_000;
const TARGET_RATE = 300_000;
const IDLE_SECONDS = 3;
const OURS = [projectPath("bin/serial-proxy"), SENSOR, "-p", "-"];
const PEER = [projectPath("bench/serial-protobufjs.js"), SENSOR];
const PRINT_USAGE =
  'data:text/javascript,process.on("exit",()=>console.error(JSON.stringify(process.resourceUsage())))';

const random = seededRandom(1);
const protocol = createProtocol({ schema: loadSchema(SENSOR) });
const verdict = (isMet) => (isMet ? "met" : "MISSED");

/** Readings that use all the bits of their floats, as those computed from an ADC do. */
function randomFrame() {
  const [temp_value_C, hum_value, pressure_value] = [15, 40, 990].map((base) => base + 20 * random.next());
  return protocol.encode({ name: "pct", value: { temp_value_C, hum_value, pressure_value } });
}

function writeFrames(path, count) {
  const block = Buffer.concat(Array.from({ length: BLOCK_FRAMES }, randomFrame));
  for (let written = 0; written < count; written += BLOCK_FRAMES) appendFileSync(path, block);
  return { path, count };
}

/** Runs a program from its start to its end, and counts the lines that it prints into a pipe. */
async function measure(args, { path, count }) {
  const input = openSync(path, "r");
  const begun = performance.now();
  const child = spawn(process.execPath, ["--import", PRINT_USAGE, ...args], {
    stdio: [input, "pipe", "pipe"],
  });
  const counter = spawn("wc", ["-l"], { stdio: [child.stdout, "pipe", "inherit"] });
  child.stdout.destroy();
  const [usage, lines] = await Promise.all([text(child.stderr), text(counter.stdout)]);
  const seconds = (performance.now() - begun) / 1000;
  closeSync(input);
  if (Number(lines) !== count) throw new Error(`${Number(lines)} records for ${count} frames: ${usage}`);
  const { maxRSS, userCPUTime, systemCPUTime } = JSON.parse(usage);
  return {
    rate: count / seconds,
    cpuRate: (count * 1e6) / (userCPUTime + systemCPUTime),
    mebibytes: maxRSS / 1024,
  };
}

async function throughput(t) {
  const small = writeFrames(join(tempFolder(t), "frames"), FRAMES);
  const [ours, peer] = await inTurns(
    [OURS, PEER].map((args) => async () => (await measure(args, small)).rate),
  );
  report({ work: "VZ frames to records", unit: "frames/s", ours, peer, peerName: "a protobufjs loop" });
  console.log(`  target ${TARGET_RATE.toLocaleString("en")} frames/s: ${verdict(ours >= TARGET_RATE)}`);
  const [usual, tenfold] = [
    await measure(OURS, small),
    await measure(OURS, writeFrames(join(tempFolder(t), "frames"), 10 * FRAMES)),
  ];
  const sizes = `${usual.mebibytes.toFixed(0)} MiB; at ten times the input ${tenfold.mebibytes.toFixed(0)} MiB`;
  console.log(
    `peak memory: ${sizes}; target flat, within a quarter: ${verdict(tenfold.mebibytes < 1.25 * usual.mebibytes)}`,
  );
  console.log(`  ${Math.round(usual.cpuRate).toLocaleString("en")} frames for each second of CPU`);
}

async function unplugging(t) {
  const device = fakeDevice(t);
  const proxy = start(t, "serial-proxy", [SENSOR, "-p", device.path]);
  device.write(randomFrame());
  await proxy.waitFor(/pct/);
  const unpluggedAt = performance.now();
  device.write(randomFrame(), () => device.destroy());
  await once(proxy.child.stderr, "data");
  const noticedMs = performance.now() - unpluggedAt;
  const cpuMs = () =>
    Number(readFileSync(`/proc/${proxy.child.pid}/schedstat`, "latin1").split(" ")[0]) / 1e6;
  const before = cpuMs();
  await delay(IDLE_SECONDS * 1000);
  const share = (cpuMs() - before) / (IDLE_SECONDS * 10);
  console.log(
    `unplugging: noticed after ${noticedMs.toFixed(0)} ms, target 1000: ${verdict(noticedMs < 1000)}; then ${share.toFixed(2)}% of a core`,
  );
}

await scoped(throughput);
await scoped(unplugging);
