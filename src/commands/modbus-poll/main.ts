import { setTimeout as delay } from "node:timers/promises";
import { Failure, reasonOf } from "../../core/io/errors.js";
import { stringifyJson } from "../../core/io/json.js";
import { Output } from "../../core/io/output.js";
import { now } from "../../core/io/records.js";
import { Devices } from "../../core/modbus/client.js";
import type { Sensor } from "../../core/modbus/config/model.js";
import type { Device } from "../../core/modbus/device.js";
import { isLinkFailure, isSilence, isSlaveException, type ModbusError } from "../../core/modbus/errors.js";
import { MergingReader, type Reading } from "../../core/modbus/polling/reader.js";
import { report } from "../cli/report.js";
import type { Invocation } from "../cli/spec.js";
import { stopSignal } from "../cli/stop.js";
import { Printer } from "./printer.js";
import type { PollOptions } from "./spec.js";
import { readTasks, type Tasks } from "./tasks.js";
import { frameTracer } from "./text.js";

const DEFAULT_INTERVAL_MS = 1000;

export async function run({ options, operands }: Invocation<PollOptions>): Promise<number> {
  const tasks = await readTasks(operands, options);
  const output = new Output();
  if (options.list) return list(tasks, output);
  const devices = new Devices(tasks.config, options.trace ? frameTracer() : undefined);
  const signal = stopSignal();
  signal.addEventListener("abort", () => devices.close());
  try {
    if (options.scan) return await scan(devices, output, signal);
    await writeAll(devices, tasks);
    const printer = new Printer(output, options.changes ?? false);
    const poll = (device: Device): Promise<void> =>
      readRounds(
        device,
        device.config.sensors.filter((sensor) => tasks.reads.has(sensor)),
        { options, printer, output, signal },
      );
    await Promise.all(devices.all.map(poll));
    return printer.failures > 0 ? 1 : 0;
  } finally {
    // Else the next command on this line could get a late reply to ours.
    await Promise.all(devices.all.map(({ link }) => link?.settle()));
    await devices.close();
  }
}

function list({ config }: Tasks, output: Output): number {
  for (const { sensors, address: link, slaveId } of config.devices) {
    for (const { name, table, address, span, format, order, count, period, unit, info } of sensors) {
      const place = { name, uri: link.uri, slave: slaveId, table: table.name, address, span };
      output.write(`${stringifyJson({ ...place, format: format.name, order, count, period, unit, info })}\n`);
    }
  }
  return 0;
}

/** Nothing is written unless every value fits, and nothing after a write that failed. */
async function writeAll(devices: Devices, { writes }: Tasks): Promise<void> {
  const failure = (sensor: Sensor, error: unknown, outcome: string): Failure =>
    new Failure(`cannot write ${sensor.name}: ${reasonOf(error)}${outcome}`, { cause: error });
  for (const { sensor, value } of writes) {
    try {
      devices.deviceOf(sensor).checkWrite(sensor, value);
    } catch (error) {
      throw failure(sensor, error, "; nothing was written");
    }
  }
  for (const [index, { sensor, value }] of writes.entries()) {
    await devices
      .deviceOf(sensor)
      .write(sensor, value)
      .catch((error) => {
        throw failure(
          sensor,
          error,
          writes.length > 1 ? `; ${index} of ${writes.length} writes were done` : "",
        );
      });
  }
}

interface Session {
  options: PollOptions;
  printer: Printer;
  output: Output;
  signal: AbortSignal;
}

/** Each device keeps its own pace, so that a dead one delays no other. */
async function readRounds(
  device: Device,
  sensors: Sensor[],
  { options, printer, output, signal }: Session,
): Promise<void> {
  const {
    every = DEFAULT_INTERVAL_MS,
    count = options.every === undefined && !options.changes ? 1 : Infinity,
  } = options;
  const reader = new MergingReader(device);
  let due = performance.now();
  for (let round = 1; sensors.length > 0 && !signal.aborted; round++) {
    const readings = new Map<Sensor, [Reading, number]>();
    await reader.read({ sensors, onReading: (sensor, reading) => readings.set(sensor, [reading, now()]) });
    if (signal.aborted) return;
    for (const sensor of sensors) printer.print(sensor, ...(readings.get(sensor) as [Reading, number]));
    await output.drained();
    if (round >= count) return;
    due = Math.max(due + every, performance.now(), device.slave?.retryAt ?? 0);
    const wait = due - performance.now();
    if (wait > 0) await delay(wait, undefined, { signal }).catch(() => {});
    else await new Promise(setImmediate);
  }
}

/** An exception shows that a slave is there as well as a value does. */
async function scan({ all }: Devices, output: Output, signal: AbortSignal): Promise<number> {
  let found = 0;
  for (const device of all) {
    const { slaveId, sensors } = device.config;
    const error = await device.read(sensors[0]).then(
      () => undefined,
      (cause: ModbusError) => cause,
    );
    if (signal.aborted) return 0;
    if (isLinkFailure(error)) throw error;
    if (!error || isSlaveException(error)) {
      output.record({ time: now(), name: "slave", value: slaveId, exception: error?.exception });
      found++;
    } else if (!isSilence(error)) report(`slave ${slaveId}: ${reasonOf(error)}`);
  }
  if (found === 0) report("no slave answered; check the link's settings, or raise --timeout");
  return found > 0 ? 0 : 1;
}
