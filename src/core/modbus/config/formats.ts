// From the keys of a sensor to its format.

import type { Section } from "../../config/section.js";
import { didYouMean } from "../../io/suggest.js";
import type { Table } from "../protocol.js";
import type { Converter, Format } from "../values/format.js";
import { LEGACY_FLOAT_ORDERS, ORDERS, type Order, swapsBytes } from "../values/order.js";
import { Scaling } from "../values/scaling.js";
import {
  type BitRange,
  booleanConverter,
  floatConverter,
  floatPattern,
  integerConverter,
  numericCoilConverter,
  textConverter,
} from "../values/standard.js";
import type { Plugins } from "./plugins.js";

/** What a sensor's format takes from its surroundings. */
export interface FormatContext {
  plugins: Plugins;
  /** The device's order. */
  order: Order;
  legacyFloats: boolean;
}

type Kind = "boolean" | "signed" | "unsigned" | "float" | "text";

const STANDARD: Record<string, { kind: Kind; width: number }> = {
  BOOL: { kind: "boolean", width: 1 },
  INT16: { kind: "signed", width: 1 },
  UINT16: { kind: "unsigned", width: 1 },
  INT32: { kind: "signed", width: 2 },
  UINT32: { kind: "unsigned", width: 2 },
  INT64: { kind: "signed", width: 4 },
  UINT64: { kind: "unsigned", width: 4 },
  FLOAT: { kind: "float", width: 2 },
  FLOAT32: { kind: "float", width: 2 },
  FLOAT64: { kind: "float", width: 4 },
  DOUBLE: { kind: "float", width: 4 },
  STRING: { kind: "text", width: 0 },
};

const NUMBER_KEYS = ["scale", "offset", "no_value"];
const FIELD_KEYS = ["bit", "bits"];
export const FORMAT_KEYS = [...NUMBER_KEYS, ...FIELD_KEYS, "length"];

const KEYS_OF_KIND: Record<Kind, string[]> = {
  boolean: FIELD_KEYS,
  signed: [...NUMBER_KEYS, ...FIELD_KEYS],
  unsigned: [...NUMBER_KEYS, ...FIELD_KEYS],
  float: NUMBER_KEYS,
  text: ["length"],
};

const DATA_TYPES: Record<Kind, string> = {
  boolean: "json_boolean",
  signed: "json_integer",
  unsigned: "json_integer",
  float: "json_float",
  text: "json_string",
};

const MAX_TEXT_BYTES = 4096;

export function readFormat(
  sensor: Section,
  table: Table,
  context: FormatContext,
): { format: Format; order: Order } {
  const given = sensor.text("format") ?? sensor.refuse("format", "a format such as UINT16");
  if (/^plugin:\/\//i.test(given)) {
    allowOnly(sensor, [], "a plug-in's format");
    const format = sensor.within(() => context.plugins.format(given, sensor.values.args));
    return { format, order: (!table.bits && sensor.choice("order", ORDERS)) || "ABCD" };
  }
  const name = given.toUpperCase();
  const [, base, suffix] = /^(.*?)(?:_(ABCD|BADC|CDAB|DCBA))?$/s.exec(name) ?? [];
  if (!Object.hasOwn(STANDARD, base)) refuseFormat(sensor, name);
  if (table.bits) return { format: coilFormat(sensor, name, STANDARD[base].kind), order: "ABCD" };
  return {
    format: registerFormat(sensor, name, base),
    order: readOrder(sensor, base, suffix as Order, context),
  };
}

function refuseFormat(sensor: Section, name: string): never {
  const names = Object.keys(STANDARD);
  const hint = didYouMean(name, [...ORDERS.map((order) => `FLOAT_${order}`), ...names]);
  return sensor.refuse("format", `one of ${names.join(", ")} or plugin://UID#NAME`, hint);
}

/** A key that would be ignored could hide a wrong value, so it is an error. */
function allowOnly(sensor: Section, allowed: string[], what: string): void {
  const stray = FORMAT_KEYS.find((key) => sensor.has(key) && !allowed.includes(key));
  if (stray) throw sensor.problem(`"${stray}" does not apply to ${what}`);
}

function readOrder(sensor: Section, base: string, suffix: Order | undefined, context: FormatContext): Order {
  const own = sensor.choice("order", ORDERS);
  if (suffix && own && own !== suffix)
    throw sensor.problem(`the format says ${suffix}, but "order" says ${own}`);
  if (suffix) return base === "FLOAT" && context.legacyFloats ? LEGACY_FLOAT_ORDERS[suffix] : suffix;
  if (own || base !== "STRING") return own ?? context.order;
  // A device that puts the low word of a number first still writes a text from its start.
  return swapsBytes(context.order) ? "BADC" : "ABCD";
}

function coilFormat(sensor: Section, name: string, kind: Kind): Format {
  if (kind === "text") sensor.refuse("format", "BOOL or a numeric format for a coil");
  allowOnly(sensor, [], "a coil");
  const converter = kind === "boolean" ? booleanConverter(1, { first: 0, count: 1 }) : numericCoilConverter();
  return { name, width: 1, dataType: DATA_TYPES[kind], converter: () => converter };
}

function registerFormat(sensor: Section, name: string, base: string): Format {
  const { kind } = STANDARD[base];
  allowOnly(sensor, KEYS_OF_KIND[kind], `the format ${name}`);
  if (kind === "text") {
    const length =
      sensor.integer("length", 1, MAX_TEXT_BYTES) ?? sensor.refuse("length", "the number of bytes");
    const converter = textConverter(length);
    return { name, width: Math.ceil(length / 2), dataType: DATA_TYPES.text, converter: () => converter };
  }
  const { width } = STANDARD[base];
  const range = readBitRange(sensor, width * 16);
  const converter =
    kind === "boolean" ? booleanConverter(width, range) : numberConverter(sensor, kind, width, range);
  const dataType = sensor.has("scale") || sensor.has("offset") ? DATA_TYPES.float : DATA_TYPES[kind];
  return { name, width, dataType, isField: range.count < width * 16, converter: () => converter };
}

function readBitRange(sensor: Section, total: number): BitRange {
  const first = sensor.integer("bit", 0, total - 1);
  const count = sensor.integer("bits", 1, total - (first ?? 0));
  return { first: first ?? 0, count: count ?? (first === undefined ? total : 1) };
}

function numberConverter(sensor: Section, kind: Kind, width: number, range: BitRange): Converter {
  const scale = sensor.number("scale");
  if (scale === 0) sensor.refuse("scale", "a number other than 0");
  const scaling = new Scaling(scale, sensor.number("offset"));
  const given = sensor.has("no_value") ? [sensor.values.no_value].flat() : [];
  const expected = `a raw value, or a pattern of ${range.count} bits such as "0x8000",`;
  const markers = given.map(
    (item) => markerOf(item, kind, range.count) ?? sensor.refuse("no_value", expected),
  );
  const layout = { width, range, scaling, markers };
  return kind === "float" ? floatConverter(layout) : integerConverter(layout, kind === "signed");
}

/** The bit pattern of a marker; undefined when the value could never have it. */
function markerOf(marker: unknown, kind: Kind, bits: number): bigint | undefined {
  if (kind === "float" && typeof marker === "number") return floatPattern(marker, bits / 16);
  const numeral = kind === "float" ? /^0x[\da-f]{1,16}$/i : /^(0x[\da-f]{1,16}|-?\d{1,20})$/i;
  const isInteger = typeof marker === "bigint" || Number.isSafeInteger(marker);
  if (!isInteger && !(typeof marker === "string" && numeral.test(marker))) return undefined;
  const value = BigInt(marker as bigint | number | string);
  const pattern = BigInt.asUintN(bits, value);
  return value === pattern || value === BigInt.asIntN(bits, value) ? pattern : undefined;
}
