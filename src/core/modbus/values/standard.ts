// The formats that need no plug-in: booleans, integers, floats and texts.

import { decodeNarrow } from "../../io/code-page.js";
import { preview } from "../../io/json.js";
import { refusal } from "../errors.js";
import { COIL_ON, type Words } from "../protocol.js";
import type { Converter } from "./format.js";
import { patternOf, wordsOf } from "./order.js";
import type { Scaling } from "./scaling.js";

/** The bits that hold a value: all of its registers, or a field of them. */
export interface BitRange {
  /** The lowest bit, where 0 is the least significant. */
  first: number;
  count: number;
}

export interface NumberLayout {
  width: number;
  range: BitRange;
  scaling: Scaling;
  /** The bit patterns that mean "no value". */
  markers: bigint[];
}

export function booleanConverter(width: number, range: BitRange): Converter {
  return {
    decode: (words) => extract(words, range) !== 0n,
    encode: (value, current) => insert(current, width, range, BigInt(toBit(value))),
    nearest: (value) => value >= 0.5,
  };
}

/** A coil with a numeric format reads as 0 or 1, and also takes the protocol's own number for "on". */
export function numericCoilConverter(): Converter {
  return {
    decode: (words) => words[0],
    encode: (value) => Uint16Array.of(value === COIL_ON ? 1 : toBit(value)),
    nearest: (value) => value >= 0.5,
  };
}

export function integerConverter(layout: NumberLayout, signed: boolean): Converter {
  const { range, scaling } = layout;
  const lowest = signed ? -(1n << BigInt(range.count - 1)) : 0n;
  const highest = lowest + (1n << BigInt(range.count)) - 1n;
  const refuse = (value: unknown): never => {
    const ends = [lowest, highest].map((raw) => scaling.ofInteger(raw));
    const [from, to] = scaling.scale < 0 ? ends.reverse() : ends;
    const steps = scaling.isIdentity ? "" : ` in steps of ${Math.abs(scaling.scale)}`;
    throw refusal(
      `expected ${steps ? "a number" : "an integer"} from ${from} to ${to}${steps}, found ${preview(value)}`,
    );
  };
  return {
    ...withMarkers(
      layout,
      (pattern) => scaling.ofInteger(signed ? BigInt.asIntN(range.count, pattern) : pattern),
      (value) => {
        const { raw, exact } = scaling.toInteger(exactNumber(value) ?? refuse(value));
        return exact && raw >= lowest && raw <= highest ? BigInt.asUintN(range.count, raw) : refuse(value);
      },
    ),
    nearest(value) {
      const { raw } = scaling.toInteger(value);
      return scaling.ofInteger(raw < lowest ? lowest : raw > highest ? highest : raw);
    },
  };
}

export function floatConverter(layout: NumberLayout): Converter {
  const { width, scaling } = layout;
  return withMarkers(
    layout,
    (pattern) => {
      const value = scaling.ofFloat(floatOf(pattern, width));
      return Number.isFinite(value) ? value : null;
    },
    (value) => {
      const isNumber = typeof value === "number" || typeof value === "bigint";
      const pattern = floatPattern(isNumber ? scaling.toFloat(Number(value)) : Number.NaN, width);
      if (Number.isFinite(floatOf(pattern, width))) return pattern;
      throw refusal(`expected a number that fits a ${width * 16}-bit float, found ${preview(value)}`);
    },
  );
}

/** A text ends at its first NUL, and the spaces with which devices pad it are dropped. */
export function textConverter(length: number): Converter {
  const width = Math.ceil(length / 2);
  return {
    decode(words) {
      const bytes = Buffer.from([...words].flatMap((word) => [word >> 8, word & 0xff])).subarray(0, length);
      let end = bytes.includes(0) ? bytes.indexOf(0) : length;
      while (bytes[end - 1] === 0x20) end--;
      return decodeNarrow(bytes.subarray(0, end));
    },
    encode(value) {
      if (typeof value !== "string" || value.includes("\0") || Buffer.byteLength(value) > length) {
        throw refusal(`expected a text of up to ${length} bytes, found ${preview(value)}`);
      }
      const bytes = Buffer.alloc(width * 2);
      bytes.write(value);
      return Uint16Array.from({ length: width }, (_, index) => bytes.readUInt16BE(index * 2));
    },
    nearest: (value) => String(Math.round(value)).slice(0, length),
  };
}

const scratch = new DataView(new ArrayBuffer(8));

export function floatPattern(value: number, width: number): bigint {
  if (width === 2) scratch.setFloat32(0, value);
  else scratch.setFloat64(0, value);
  return width === 2 ? BigInt(scratch.getUint32(0)) : scratch.getBigUint64(0);
}

function floatOf(pattern: bigint, width: number): number {
  scratch.setBigUint64(0, pattern);
  return width === 2 ? scratch.getFloat32(4) : scratch.getFloat64(0);
}

/** Reads a marker as null and writes null as the first marker. No other value may become one. */
function withMarkers(
  { width, range, markers }: NumberLayout,
  toValue: (pattern: bigint) => unknown,
  toPattern: (value: unknown) => bigint,
): Converter {
  return {
    decode(words) {
      const pattern = extract(words, range);
      return markers.includes(pattern) ? null : toValue(pattern);
    },
    encode(value, current) {
      if (value === null && markers.length > 0) return insert(current, width, range, markers[0]);
      const pattern = toPattern(value);
      if (markers.includes(pattern))
        throw refusal(`${preview(value)} is this sensor's marker for "no value"`);
      return insert(current, width, range, pattern);
    },
  };
}

/** A number beyond 2^53 may have been rounded on its way, so there only a bigint or a decimal string counts. */
function exactNumber(value: unknown): number | bigint | undefined {
  if (typeof value === "bigint") return value;
  if (typeof value === "number") return Math.abs(value) <= Number.MAX_SAFE_INTEGER ? value : undefined;
  const isBig =
    typeof value === "string" && /^-?\d{16,40}$/.test(value) && !Number.isSafeInteger(Number(value));
  return isBig ? BigInt(value) : undefined;
}

function toBit(value: unknown): number {
  if (typeof value === "boolean" || value === 0 || value === 1) return Number(value);
  throw refusal(`expected true, false, 1 or 0, found ${preview(value)}`);
}

function extract(words: Words, { first, count }: BitRange): bigint {
  return BigInt.asUintN(count, patternOf(words) >> BigInt(first));
}

function insert(current: Words, width: number, { first, count }: BitRange, bits: bigint): Words {
  const mask = ((1n << BigInt(count)) - 1n) << BigInt(first);
  return wordsOf((patternOf(current) & ~mask) | (bits << BigInt(first)), width);
}
