import type { Section } from "../../config/section.js";
import { type LinkAddress, parseAddress } from "../address.js";
import { DIRECT_UNIT } from "../protocol.js";
import { ORDERS } from "../values/order.js";
import type { DeviceConfig, Timing } from "./model.js";
import type { Plugins } from "./plugins.js";
import { DEFAULTS, INHERITED_KEYS, readInherited, readSensor } from "./sensor.js";

/** What the top level gives to each device. */
export interface Shared {
  address?: LinkAddress;
  plugins: Plugins;
  legacyFloats?: boolean;
}

export const DEVICE_KEYS = [
  ...["uid", "info", "uri", "prefix", "slaveid", "timeout", "autostart", "privileges", "privilege", "debug"],
  ...[
    "idlen",
    "sensors",
    "guard",
    "pause",
    "merge",
    "max_gap",
    "max_registers",
    "legacy_floats",
    "reference",
  ],
  ...INHERITED_KEYS,
];

const DEFAULT_TIMEOUT_MS = 500;
const LONGEST_WAIT_MS = 600_000;
const MAX_REGISTERS = 125;

export function readDevice(section: Section, shared: Shared): DeviceConfig {
  section.warnOfUnknownKeys(DEVICE_KEYS);
  const uid = section.name("uid");
  const prefix = section.text("prefix") || uid;
  const autostart = readLevel(section, "autostart");
  const address = readLink(section, shared, autostart);
  const legacyFloats = section.flag("legacy_floats") ?? shared.legacyFloats;
  const context = {
    ...readInherited(section, DEFAULTS),
    plugins: shared.plugins,
    order: section.choice("order", ORDERS) ?? "ABCD",
    legacyFloats: legacyFloats ?? false,
  };
  if (!section.has("sensors")) section.refuse("sensors", "a sensor or an array of them");
  const sensors = section.children("sensors", "sensor").map((sensor) => readSensor(sensor, prefix, context));
  // Few devices use this order, while old configurations name it for the most common one.
  if (legacyFloats === undefined && sensors.some(({ format }) => format.name === "FLOAT_DCBA")) {
    section.warn(
      'FLOAT_DCBA meant ABCD up to libmodbus 3.1.7; set "legacy_floats" to true for that, else to false',
    );
  }
  return {
    uid,
    prefix,
    address,
    autostart,
    sensors,
    info: section.text("info"),
    slaveId: readSlaveId(section, address),
    timing: readTiming(section),
    privilege: section.text("privileges") ?? section.text("privilege"),
    debug: readLevel(section, "debug") > 0,
    merge: section.flag("merge") ?? true,
    maxGap: section.integer("max_gap", 0, 2000) ?? 0,
    maxRegisters: section.integer("max_registers", 1, MAX_REGISTERS) ?? MAX_REGISTERS,
  };
}

export function readUri(section: Section): LinkAddress | undefined {
  const uri = section.text("uri");
  return uri === undefined ? undefined : section.within(() => parseAddress(uri));
}

function readLink(section: Section, shared: Shared, autostart: number): LinkAddress {
  const own = readUri(section);
  if (own && shared.address && own.uri !== shared.address.uri && autostart === 0) {
    section.warn(`it uses its own "uri", ${own.uri}; without "autostart", the C binding used the shared one`);
  }
  return own ?? shared.address ?? section.refuse("uri", "a link, here or at the top level,");
}

function readSlaveId(section: Section, address: LinkAddress): number {
  const given = section.integer("slaveid", 0, 255);
  if (given !== undefined || address.framing === "tcp") return given ?? DIRECT_UNIT;
  section.warn('an RTU link needs a "slaveid"; using 1');
  return 1;
}

function readTiming(section: Section): Timing {
  const timeout = section.integer("timeout", 0, LONGEST_WAIT_MS) || DEFAULT_TIMEOUT_MS;
  return {
    timeout,
    guard: section.integer("guard", 0, LONGEST_WAIT_MS) ?? timeout,
    pause: section.integer("pause", 0, LONGEST_WAIT_MS) ?? 0,
  };
}

/** A small number, or a boolean for 0 and 1. */
function readLevel(section: Section, key: string): number {
  const value = section.values[key];
  return typeof value === "boolean" ? Number(value) : (section.integer(key, 0, 255) ?? 0);
}
