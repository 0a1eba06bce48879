// The values and limits of an entry, as bytes.
import { DATA_TYPES, type DataType } from "../data-types.js";
import { BadValue, FORMATS, type Format, integerBytes, unsignedOf } from "../formats.js";
import { withoutComment } from "./ini.js";
import type { Entry } from "./model.js";
import { parseInteger } from "./numbers.js";

export function typeOf(entry: Entry): DataType {
  return DATA_TYPES.get(entry.dataType) as DataType;
}

export function formatOf(entry: Entry): Format {
  return FORMATS.get(typeOf(entry).format) as Format;
}

/** What the node holds at its start: the DCF's setting, or else the default. */
export function initialValue(entry: Entry, nodeId: number): Buffer | undefined {
  return parseValue(entry, entry.parameterValue, nodeId) ?? parseValue(entry, entry.defaultValue, nodeId);
}

/** Reads the initial values of a dictionary as numbers. */
export function numberReader(
  entries: Map<number, Entry>,
  nodeId: number,
): (register: number) => number | undefined {
  return (register) => {
    const entry = entries.get(register);
    const value = entry && initialValue(entry, nodeId);
    return value && unsignedOf(value);
  };
}

/** Undefined when the text is absent, or no value of the entry's type. */
export function parseValue(entry: Entry, text: string | undefined, nodeId: number): Buffer | undefined {
  if (text === undefined) return undefined;
  const { format, size } = typeOf(entry);
  if (format === "int" || format === "uint") return parseIntegerValue(text, size, nodeId);
  if (format === "string" || format === "unicode") return encode(entry, /^"(.*)"$/.exec(text)?.[1] ?? text);
  const bare = withoutComment(text);
  if (format === "time" || format === "duration") return parseDaysAndMilliseconds(bare);
  // A float in hexadecimal is its bit pattern.
  if (size > 0 && /^0x/i.test(bare)) return parseIntegerValue(bare, size, nodeId);
  return encode(entry, bare);
}

/** Signed values are often written as their bit pattern, such as 0xFF for -1. */
function parseIntegerValue(text: string, size: number, nodeId: number): Buffer | undefined {
  const value = parseInteger(text, nodeId);
  const span = 1n << BigInt(size * 8);
  return value !== undefined && value < span && value >= -span / 2n ? integerBytes(value, size) : undefined;
}

function parseDaysAndMilliseconds(text: string): Buffer | undefined {
  const [, days, milliseconds] = /^(\S+)\s+(\S+)$/.exec(text) ?? [];
  if (days === undefined) return parseIntegerValue(text, 6, 0);
  const [low, high] = [parseIntegerValue(milliseconds, 4, 0), parseIntegerValue(days, 2, 0)];
  return low && high && Buffer.concat([low, high]);
}

function encode(entry: Entry, text: string): Buffer | undefined {
  try {
    return Buffer.from(formatOf(entry).encode?.(text, typeOf(entry).size) ?? []);
  } catch (error) {
    if (error instanceof BadValue) return undefined;
    throw error;
  }
}
