// From the command line to a configuration, and to what must be read and written.

import { Section } from "../../core/config/section.js";
import { Failure, reasonOf, UsageError } from "../../core/io/errors.js";
import { preview } from "../../core/io/json.js";
import { parseAddress } from "../../core/modbus/address.js";
import { readDevice } from "../../core/modbus/config/device.js";
import { readConfig } from "../../core/modbus/config/index.js";
import type { DeviceConfig, ModbusConfig, Sensor, WriteFunction } from "../../core/modbus/config/model.js";
import { SensorNames } from "../../core/modbus/config/names.js";
import { Plugins } from "../../core/modbus/config/plugins.js";
import { warn } from "../cli/report.js";
import { parseSlaveIds, sensorSettings, splitAssignment } from "./registers.js";
import type { PollOptions } from "./spec.js";
import { valueFor } from "./text.js";

export interface Tasks {
  config: ModbusConfig;
  writes: { sensor: Sensor; value: unknown }[];
  reads: Set<Sensor>;
}

const SCAN_TIMEOUT_MS = 100;
const REGISTER_OPTIONS = ["order", "scale", "offset", "unit", "no-value", "scan"] as const;

export async function readTasks([source, ...operands]: string[], options: PollOptions): Promise<Tasks> {
  if (source === undefined) throw new UsageError("missing URI or CONFIG");
  const isUri = source.includes("://");
  if (!isUri && /^\/dev\/tty|^[\w.-]+:\d+$|^[\d.]+$/.test(source)) {
    throw new UsageError(
      `expected a URI such as tcp://HOST:PORT or tty://dev/ttyUSB0:9600, found ${preview(source)}`,
    );
  }
  const tasks = isUri
    ? registerTasks(source, operands, options)
    : await sensorTasks(source, operands, options);
  for (const device of tasks.config.devices) applyLinkOptions(device, options);
  return tasks;
}

function registerTasks(uri: string, given: string[], options: PollOptions): Tasks {
  const operands = options.scan && given.length === 0 ? ["holding:0"] : given;
  if (operands.length === 0) throw new UsageError("missing a register, such as holding:0");
  if (options.uri !== undefined) throw new UsageError("--uri is for a configuration");
  if (options.scan && (operands.length > 1 || operands[0].includes("="))) {
    throw new UsageError("--scan reads one register");
  }
  const ids = parseSlaveIds(options.slave ?? (options.scan ? "1-247" : "1"));
  const devices = ids.map((id) => registerDevice(uri, id, operands, options));
  const tasks: Tasks = {
    config: { metadata: { uid: "", api: "", require: [] }, devices, settings: {} },
    writes: [],
    reads: new Set(),
  };
  for (const [index, operand] of operands.entries()) {
    for (const { sensors } of devices) {
      if (ids.length === 1) sensors[index].name = sensors[index].uid;
      addTask(tasks, sensors[index], splitAssignment(operand).text);
    }
  }
  return tasks;
}

function registerDevice(
  uri: string,
  slaveid: number,
  operands: string[],
  options: PollOptions,
): DeviceConfig {
  const sensors = operands.map((operand) => sensorSettings(operand, options));
  // The scan's requests go to different slaves, whose replies cannot be taken for each other.
  const timing = options.scan ? { timeout: SCAN_TIMEOUT_MS, guard: 0 } : {};
  const settings = {
    uid: String(slaveid),
    uri,
    slaveid,
    sensors,
    order: options.order,
    legacy_floats: false,
    ...timing,
  };
  try {
    return readDevice(new Section(settings, "", warn), { plugins: new Plugins() });
  } catch (error) {
    throw error instanceof Failure ? new UsageError(reasonOf(error).replace(/^sensor /, "")) : error;
  }
}

async function sensorTasks(path: string, operands: string[], options: PollOptions): Promise<Tasks> {
  const stray = REGISTER_OPTIONS.find((name) => options[name] !== undefined);
  if (stray) throw new UsageError(`--${stray} needs a URI; it does not apply to a configuration`);
  const config = await readConfig(path, { warn });
  redirect(config.devices, options);
  const names = new SensorNames(config);
  const tasks: Tasks = { config, writes: [], reads: new Set() };
  if (operands.length === 0)
    tasks.reads = new Set(config.devices.flatMap(({ sensors }) => sensors.filter(isReadable)));
  for (const { target, text } of operands.map(splitAssignment)) {
    // A pattern could write more than was meant.
    for (const sensor of text === undefined ? names.match(target) : [names.find(target)])
      addTask(tasks, sensor, text);
  }
  return tasks;
}

function redirect(devices: DeviceConfig[], { uri, slave }: PollOptions): void {
  const ids = slave === undefined ? undefined : parseSlaveIds(slave);
  if (ids && (ids.length > 1 || devices.length > 1)) {
    throw new UsageError("with a configuration, --slave takes one id and needs there to be one device");
  }
  const address = uri === undefined ? undefined : parseAddress(uri);
  const seen = new Map<number, DeviceConfig>();
  for (const device of address ? devices : []) {
    const other = seen.get(device.slaveId) ?? device;
    if (other.address.uri !== device.address.uri) {
      throw new Failure(
        `--uri: ${preview(other.uid)} and ${preview(device.uid)} are both slave ${device.slaveId}`,
      );
    }
    seen.set(device.slaveId, device);
  }
  for (const device of devices) Object.assign(device, address && { address }, ids && { slaveId: ids[0] });
}

/** A `usage` that lists only "write" marks an address that the device will not read. */
function isReadable({ usage }: Sensor): boolean {
  return String((usage as { action?: unknown } | undefined)?.action) !== "write";
}

function addTask(tasks: Tasks, sensor: Sensor, text: string | undefined): void {
  if (text === undefined) tasks.reads.add(sensor);
  else tasks.writes.push({ sensor, value: valueFor(sensor, text) });
}

function applyLinkOptions(device: DeviceConfig, options: PollOptions): void {
  const { timing } = device;
  const { timeout = timing.timeout, pause = timing.pause } = options;
  device.timing = {
    timeout,
    pause,
    guard: options.guard ?? (timing.guard === timing.timeout ? timeout : timing.guard),
  };
  device.merge &&= !options["no-merge"];
  device.maxGap = options["max-gap"] ?? device.maxGap;
  device.maxRegisters = options["max-registers"] ?? device.maxRegisters;
  for (const sensor of device.sensors) {
    sensor.writeFunction = (options["write-function"] as WriteFunction | undefined) ?? sensor.writeFunction;
  }
}
