// One slave of a bus.
import type { Setting } from "../../../core/canopen/commissioning.js";
import { type Device, entriesOf } from "../../../core/canopen/eds/model.js";
import { readEds } from "../../../core/canopen/eds/read.js";
import type { Format } from "../../../core/canopen/formats.js";
import type { NodeOptions } from "../../../core/canopen/master/options.js";
import { MAX_NODE_ID } from "../../../core/canopen/register.js";
import { describeSensors } from "../../../core/canopen/sensors.js";
import type { Section } from "../../../core/config/section.js";
import { isObject } from "../../../core/io/json.js";
import { MAX_TIMER_MS } from "../../../core/io/limits.js";
import { locate } from "./files.js";
import {
  encodeSetting,
  HABIT_KEYS,
  readHabits,
  readRegister,
  readSensor,
  type SensorConfig,
} from "./sensor.js";

export interface SlaveConfig {
  uid: string;
  info?: string;
  nodeId: number;
  options: NodeOptions;
  sensors: SensorConfig[];
  simulate?: { device: Device; vary: boolean };
}

export interface Surroundings {
  folders: string[];
  formats: Map<string, Format>;
}

const SLAVE_KEYS = [
  ...["uid", "info", "nodId", "eds", "dcf", "sensors", "onconf", "simulate"],
  ...["heartbeat", "heartbeatTimeout", "timeout", "start", "mapping", ...HABIT_KEYS],
];
const DEFAULT_POLL_MS = 1000;

/** `planned` is what the master's DCF says of each node. */
export function readSlave(
  section: Section,
  around: Surroundings,
  planned: Map<number, NodeOptions>,
): SlaveConfig {
  section.warnOfUnknownKeys(SLAVE_KEYS);
  const file = section.text("eds") ?? section.text("dcf");
  const device =
    file === undefined
      ? undefined
      : section.within(() => readEds(locate(file, around.folders), section.onWarning));
  const nodeId =
    section.integer("nodId", 1, MAX_NODE_ID) ??
    device?.nodeId ??
    section.refuse("nodId", "a node id from 1 to 127");
  const sensors = readSensors(section, device, around.formats);
  const plan = planned.get(nodeId) ?? {};
  const onconf = section.children("onconf", "onconf item").map((item) => readSetting(item, around.formats));
  const needsNoPdo = sensors.length > 0 && sensors.every(({ type }) => type === "SDO");
  const heartbeat = section.integer("heartbeat", 0, 0xffff);
  const options: NodeOptions = {
    ...plan,
    device,
    settings: [...(plan.settings ?? []), ...onconf],
    heartbeat,
    heartbeatTimeout:
      section.integer("heartbeatTimeout", 1, MAX_TIMER_MS) ??
      (heartbeat === undefined ? plan.heartbeatTimeout : undefined),
    timeout: section.integer("timeout", 1, MAX_TIMER_MS),
    start: section.flag("start") ?? plan.start,
    mapping: section.choice("mapping", ["device", "file", "none"]) ?? (needsNoPdo ? "none" : "device"),
  };
  if (heartbeat && heartbeat >= (options.heartbeatTimeout ?? Infinity)) {
    section.refuse("heartbeatTimeout", `more than the heartbeat's ${heartbeat} ms`);
  }
  if (options.mapping === "file" && !device && !plan.pdos?.length) {
    throw section.problem('"mapping": "file" needs "eds", or a master DCF with PDOs of this node');
  }
  const info = section.text("info") ?? device?.productName;
  return {
    uid: section.name("uid"),
    info,
    nodeId,
    options,
    sensors,
    simulate: readSimulation(section, device),
  };
}

function readSensors(
  section: Section,
  device: Device | undefined,
  formats: Map<string, Format>,
): SensorConfig[] {
  if (!device && !Array.isArray(section.values.sensors))
    section.refuse("sensors", 'a list, or a file in "eds"');
  const described = device ? describeSensors(device, { all: true, view: "master" }) : [];
  const context = {
    formats,
    habits: readHabits(section, { poll: DEFAULT_POLL_MS }),
    entries: device ? entriesOf(device) : new Map(),
    described: new Map(described.map((sensor) => [Number(sensor.register), sensor])),
  };
  const sections = section.has("sensors")
    ? section.children("sensors", "sensor")
    : described.map((sensor) => section.child(sensor, `sensor ${sensor.uid}`));
  const sensors = sections.map((sensor) => readSensor(sensor, context));
  checkUnique(section, "sensors", "uid", sensors, ({ uid }) => uid);
  return sensors;
}

function readSetting(section: Section, formats: Map<string, Format>): Setting {
  section.warnOfUnknownKeys(["info", "register", "size", "format", "data"]);
  const shape = { size: section.integer("size", 0, 8), format: section.text("format") };
  const data = section.within(() => encodeSetting(section.values.data, shape, formats));
  return { register: readRegister(section), data, info: section.text("info") };
}

function readSimulation(section: Section, device: Device | undefined): SlaveConfig["simulate"] {
  const { simulate } = section.values;
  if (!isObject(simulate) && !section.flag("simulate")) return undefined;
  if (!device) throw section.problem('"simulate" needs a file in "eds"');
  const details = section.child(isObject(simulate) ? simulate : {}, "simulate");
  details.warnOfUnknownKeys(["vary"]);
  return { device, vary: details.flag("vary") ?? false };
}

export function checkUnique<Item>(
  section: Section,
  plural: string,
  key: string,
  items: Item[],
  valueIn: (item: Item) => unknown,
): void {
  const seen = new Set<unknown>();
  for (const value of items.map(valueIn)) {
    if (seen.has(value)) throw section.problem(`two ${plural} have the ${key} ${value}`);
    seen.add(value);
  }
}
