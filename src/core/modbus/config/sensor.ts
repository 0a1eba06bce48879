import type { Section } from "../../config/section.js";
import { MAX_TIMER_MS } from "../../io/limits.js";
import { ADDRESS_COUNT, TABLES, type Table } from "../protocol.js";
import { FORMAT_KEYS, type FormatContext, readFormat } from "./formats.js";
import type { Sensor, WriteFunction } from "./model.js";

/** What a sensor takes from its device unless it has its own. */
export interface Inherited {
  period: number;
  idle: number;
  writeFunction: WriteFunction;
}

const PERIOD_KEYS = ["period", "period_s", "period_m"];
export const INHERITED_KEYS = [...PERIOD_KEYS, "hertz", "idle", "iddle", "order", "write_function"];
export const DEFAULTS: Inherited = { period: 100, idle: 0, writeFunction: "auto" };

export const SENSOR_KEYS = [
  ...["uid", "type", "register", "format", "count", "privilege", "info", "usage", "sample", "args"],
  ...["unit", "deadband", "simulate", ...FORMAT_KEYS, ...INHERITED_KEYS],
];

const TYPES = TABLES.map(({ type }) => type);
const WRITE_FUNCTIONS: Record<string, WriteFunction> = {
  auto: "auto",
  single: "single",
  multiple: "multiple",
  5: "single",
  6: "single",
  15: "multiple",
  16: "multiple",
};

export function readSensor(section: Section, prefix: string, context: FormatContext & Inherited): Sensor {
  section.warnOfUnknownKeys(SENSOR_KEYS);
  const uid = section.name("uid");
  const table = readTable(section);
  const { format, order } = readFormat(section, table, context);
  const address = readAddress(section);
  const count = section.integer("count", 1, ADDRESS_COUNT) ?? 1;
  const span = count * format.width;
  if (address + span > ADDRESS_COUNT) {
    throw section.problem(`${span} addresses from ${address} run past the last one, ${ADDRESS_COUNT - 1}`);
  }
  const { usage, sample, simulate } = section.values;
  const { period, idle, writeFunction } = readInherited(section, context);
  return {
    uid,
    name: `${prefix}/${uid}`,
    info: section.text("info"),
    unit: section.text("unit"),
    table,
    address,
    span,
    count,
    format,
    order,
    writeFunction,
    period,
    idle,
    deadband: section.number("deadband", 0) ?? 0,
    privilege: section.text("privilege"),
    usage,
    sample,
    simulate,
  };
}

export function readInherited(section: Section, outer: Inherited): Inherited {
  return {
    period: readPeriod(section) ?? outer.period,
    idle: section.integer(section.has("idle") ? "idle" : "iddle", 0, 2 ** 31) ?? outer.idle,
    writeFunction: readWriteFunction(section) ?? outer.writeFunction,
  };
}

function readTable(section: Section): Table {
  const type = section.choice("type", TYPES) ?? section.refuse("type", `one of ${TYPES.join(", ")}`);
  return TABLES[TYPES.indexOf(type)];
}

function readAddress(section: Section): number {
  const expected = `an address from 0 to ${ADDRESS_COUNT - 1}`;
  if (Number(section.values.register) >= ADDRESS_COUNT) {
    section.refuse("register", expected, "; addresses start at 0 in each table, so a manual's 400001 is 0");
  }
  return section.integer("register", 0, ADDRESS_COUNT - 1) ?? section.refuse("register", expected);
}

/** Undefined when none is given, for which 0 stands too. */
function readPeriod(section: Section): number | undefined {
  const [ms, seconds, minutes] = PERIOD_KEYS.map((key) => section.number(key, 0) ?? 0);
  const hertz = section.number("hertz", 0) ?? 0;
  const sum = ms + seconds * 1000 + minutes * 60_000;
  if (hertz > 0 && sum > 0) throw section.problem('give either "hertz" or a period, not both');
  if (hertz === 0 && sum === 0) return undefined;
  const period = Math.max(1, hertz > 0 ? Math.trunc(1000 / hertz) : Math.round(sum));
  if (period > MAX_TIMER_MS) throw section.problem("the period is longer than the limit of 24 days");
  return period;
}

function readWriteFunction(section: Section): WriteFunction | undefined {
  if (!section.has("write_function")) return undefined;
  const given = section.values.write_function;
  const word = typeof given === "object" ? "" : String(given).toLowerCase();
  if (Object.hasOwn(WRITE_FUNCTIONS, word)) return WRITE_FUNCTIONS[word];
  return section.refuse("write_function", '"auto", "single" (or 5, 6) or "multiple" (or 15, 16)');
}
