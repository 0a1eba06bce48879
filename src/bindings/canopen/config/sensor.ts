// One sensor, and the register, format and size that other parts of the configuration have too.
import { Coding } from "../../../core/canopen/coding.js";
import type { Entry } from "../../../core/canopen/eds/model.js";
import { BadValue, encodeAnyInteger, type Format, refuse, toInteger } from "../../../core/canopen/formats.js";
import { MAX_REGISTER } from "../../../core/canopen/register.js";
import type { SensorDescription, SensorType } from "../../../core/canopen/sensors.js";
import type { Section } from "../../../core/config/section.js";
import { preview } from "../../../core/io/json.js";
import { MAX_TIMER_MS } from "../../../core/io/limits.js";
import { didYouMean } from "../../../core/io/suggest.js";

/** What a sensor takes from its slave unless it says otherwise. */
export interface SensorHabits {
  /** Milliseconds between the reads of a subscribed value that no PDO delivers. */
  poll: number;
  /** Of a write by PDO: true fails it unless the device holds the value, false does not ask, undefined remarks. */
  confirm?: boolean;
}

export interface SensorConfig extends SensorHabits {
  uid: string;
  type: SensorType;
  register: number;
  coding: Coding;
  /** As the slave's file has it. */
  entry?: Entry;
  info?: string;
  privilege?: string;
  sample?: unknown;
}

/** What the slave gives its sensors. */
export interface SensorContext {
  formats: Map<string, Format>;
  habits: SensorHabits;
  entries: Map<number, Entry>;
  described: Map<number, SensorDescription>;
}

const SENSOR_KEYS = ["uid", "type", "register", "format", "size", "info", "privilege", "args", "sample"];
const TYPES = ["SDO", "RPDO", "TPDO"] as const;

export const HABIT_KEYS = ["poll", "confirm"];

export function readHabits(section: Section, outer: SensorHabits): SensorHabits {
  return {
    poll: section.integer("poll", 1, MAX_TIMER_MS) ?? outer.poll,
    confirm: section.flag("confirm") ?? outer.confirm,
  };
}

export function readSensor(section: Section, context: SensorContext): SensorConfig {
  section.warnOfUnknownKeys([...SENSOR_KEYS, ...HABIT_KEYS]);
  const register = readRegister(section);
  const described = context.described.get(register);
  const type =
    section.choice("type", TYPES) ?? described?.type ?? section.refuse("type", "SDO, RPDO or TPDO");
  const format =
    section.text("format") ?? described?.format ?? section.refuse("format", "a format such as uint");
  const size = section.integer("size", 0, 8) ?? described?.size;
  const coding = section.within(() => codingOf(format, size, context.formats));
  if (type === "TPDO" && !coding.format.encode) section.refuse("format", "a format that can be written");
  if (described && coding.size > 0 && coding.size !== described.size) {
    section.warn(
      `its size is ${coding.size}, but the slave's file says ${described.format} of ${described.size}`,
    );
  }
  return {
    ...{ uid: section.name("uid"), type, register, coding },
    ...readHabits(section, context.habits),
    entry: context.entries.get(register),
    info: section.text("info") ?? described?.info,
    privilege: section.text("privilege"),
    sample: section.values.sample,
  };
}

export function readRegister(section: Section): number {
  return section.within(() => registerFrom(section.values.register));
}

export function registerFrom(value: unknown): number {
  const register = Number(toInteger(value));
  // 0x6000 is an index that lacks its sub-index; only 0x006000 means the data type 0x0060.
  const lowest = typeof value === "string" && /^0x.{6}/i.test(value) ? 0 : 0x010000;
  if (register >= lowest && register <= MAX_REGISTER) return register;
  return refuse('a register of index and sub-index, such as "0x600001"', value);
}

export function codingOf(name: string, size: number | undefined, formats: Map<string, Format>): Coding {
  const format = formats.get(name);
  if (!format) throw new BadValue(`unknown format ${preview(name)}${didYouMean(name, formats.keys())}`);
  const { sizes, anyLength } = format;
  if (!anyLength && (size === undefined || sizes?.includes(size) === false)) {
    refuse(`a size of ${sizes?.join(", ") ?? "0 to 8"} for the format ${name}`, size);
  }
  return new Coding(name, format, size ?? 0);
}

/** The bytes of a single write. Without a format it is an integer, and upstream's size 3 stands for 4. */
export function encodeSetting(
  value: unknown,
  { size, format }: { size?: number; format?: string },
  formats: Map<string, Format>,
): Buffer {
  if (format !== undefined) return codingOf(format, size, formats).encode(value);
  if (size === undefined || ![1, 2, 3, 4, 8].includes(size)) refuse("a size of 1, 2, 4 or 8", size);
  return encodeAnyInteger(value, size === 3 ? 4 : size);
}
