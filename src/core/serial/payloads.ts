// The two kinds of payload: protobuf messages, and lines of JSON or text.

import { decodeNarrow } from "../io/code-page.js";
import { Failure } from "../io/errors.js";
import { isObject, parseJson, parseNumber } from "../io/json.js";
import { MAX_DEPTH } from "../io/limits.js";
import { Decoder } from "../proto/codec/decode.js";
import { layoutOf } from "../proto/codec/layout.js";
import { Inspector, Resemblance } from "../proto/codec/resemblance.js";
import type { Message } from "../proto/model.js";
import type { PayloadFormat } from "./framing/options.js";

/** What one frame says. */
export interface Reading {
  name: string;
  value?: unknown;
  /** The first field that the schema does not have, such as `field 7 of pct`. */
  unknownField?: string;
  /** The whole record, when the device printed one itself. */
  record?: Record<string, unknown>;
}

const CONTROL_CHARACTER = /[^\P{Cc}\t]/u;
const ESCAPE = "\x1b";

export function messagePayloads(message: Message, name: string): PayloadFormat<Reading> {
  const layout = layoutOf(message);
  const inspector = new Inspector(layout);
  return {
    read(bytes, start, end) {
      const decoder = new Decoder(bytes, start, end);
      return { name, value: decoder.decode(layout), unknownField: decoder.unknownField };
    },
    resemblance: (bytes, start, end) => inspector.resemblance(bytes, start, end),
  };
}

export function linePayloads(name: string): PayloadFormat<Reading> {
  return {
    read(bytes, start, end) {
      const text = textOf(bytes, start, end);
      if (CONTROL_CHARACTER.test(text.replaceAll(ESCAPE, ""))) throw new Failure("the line is not text");
      const value = valueOfLine(text);
      return isRecord(value) ? { name: value.name, value: value.value, record: value } : { name, value };
    },
    resemblance(bytes, start, end) {
      return isObject(jsonOf(textOf(bytes, start, end))) ? Resemblance.whole : Resemblance.close;
    },
  };
}

function textOf(bytes: Buffer, start: number, end: number): string {
  return decodeNarrow(bytes.subarray(start, end)).replace(/^\uFEFF/, "");
}

function valueOfLine(text: string): unknown {
  const trimmed = text.trim();
  const value = /^(?:[{["]|true$|false$|null$)/.test(trimmed) ? jsonOf(trimmed) : parseNumber(trimmed);
  if (value !== undefined && value !== Infinity && value !== -Infinity) return value;
  const isTailOfJson = trimmed.endsWith("}") && trimmed.split("{", 1)[0].includes('":');
  if (/^\{\s*"/.test(trimmed) || isTailOfJson) throw new Failure("the line is broken JSON");
  return text;
}

function jsonOf(text: string): unknown {
  try {
    return parseJson(text, MAX_DEPTH - 1);
  } catch {
    return undefined;
  }
}

function isRecord(value: unknown): value is { name: string; value?: unknown } {
  if (!isObject(value) || typeof value.name !== "string" || value.name === "") return false;
  const hasTime = value.time === undefined || typeof value.time === "number";
  return hasTime && (value.error === undefined ? value.value !== undefined : typeof value.error === "string");
}
