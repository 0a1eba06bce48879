// Between the bytes on the bus and JSON values. Nothing is rounded, wrapped or cut to make it fit.

import { decodeNarrow } from "../io/code-page.js";
import { Failure } from "../io/errors.js";
import { shortestFloat } from "../io/float.js";
import { preview } from "../io/json.js";

export interface Format {
  decode(bytes: Buffer): unknown;
  /** `last` holds the register's present bytes when `needsLast` asked for them. Absent for a read-only format. */
  encode?(value: unknown, size: number, last?: Buffer): Uint8Array;
  /** Whether writing this value changes only a part of the register. */
  needsLast?(value: unknown): boolean;
  /** The sizes that a sensor may declare; any of 0 to 8 by default. */
  sizes?: readonly number[];
  /** Whether values have any length, whatever size the sensor declares. */
  anyLength?: boolean;
  /** Set for an integer, which keeps its value with more or fewer bits: whether the highest bit is a sign. */
  signed?: boolean;
}

/** A value that its format cannot hold. */
export class BadValue extends Failure {}

const INTEGER_SIZES = [1, 2, 3, 4, 5, 6, 7, 8];
const DAY_MS = 86_400_000;
const EPOCH_MS = Date.UTC(1984, 0, 1);
const ISO_TIME = /^\d{4}-\d\d-\d\dT\d\d:\d\d(:\d\d(\.\d{1,3})?)?(Z|[+-]\d\d:\d\d)$/;

export const FORMATS: ReadonlyMap<string, Format> = new Map<string, Format>([
  ["uint", integerFormat(false)],
  ["int", integerFormat(true)],
  ["float", { sizes: [4, 8], decode: decodeFloat, encode: encodeFloat }],
  ["double", { sizes: [4, 8], decode: decodeFloat, encode: encodeFloat }],
  ["string", textFormat(decodeNarrow, "utf8")],
  ["unicode", textFormat((bytes) => bytes.toString("utf16le"), "utf16le")],
  ["bytes", { anyLength: true, decode: (bytes) => bytes.toString("hex"), encode: encodeHex }],
  ["time", { sizes: [6], decode: decodeTime, encode: encodeTime }],
  ["duration", { sizes: [6], decode: decodeDuration, encode: encodeDuration }],
]);

export function refuse(expected: string, found: unknown): never {
  throw new BadValue(`expected ${expected}, found ${preview(found)}`);
}

/** An integer given as a number, a boolean, or a decimal or `0x` text. Undefined for anything else. */
export function toInteger(value: unknown): bigint | undefined {
  if (typeof value === "bigint") return value;
  if (typeof value === "boolean" || Number.isSafeInteger(value)) return BigInt(value as number | boolean);
  const [, sign, digits] =
    (typeof value === "string" && /^([+-]?)(0x[\da-f]{1,32}|\d{1,40})$/i.exec(value)) || [];
  if (digits === undefined) return undefined;
  return sign === "-" ? -BigInt(digits) : BigInt(digits);
}

/** The low bytes of an integer, least significant first. */
export function integerBytes(value: number | bigint, size: number): Buffer {
  const bytes = Buffer.alloc(8);
  bytes.writeBigUInt64LE(BigInt.asUintN(64, BigInt(value)));
  return bytes.subarray(0, size);
}

/** Up to eight bytes as an unsigned integer. */
export function bitsOf(bytes: Uint8Array): bigint {
  return bytes.reduceRight((value, byte) => (value << 8n) | BigInt(byte), 0n);
}

/** Up to four bytes of a communication parameter. */
export function unsignedOf(bytes: Buffer): number {
  return bytes.length === 0 ? 0 : bytes.readUIntLE(0, Math.min(bytes.length, 4));
}

/** Fails unless the value is an integer that so many bits can hold. */
export function checkInteger(value: unknown, bits: number, signed: boolean): bigint {
  const highest = (1n << BigInt(signed ? bits - 1 : bits)) - 1n;
  const lowest = signed ? -highest - 1n : 0n;
  const integer = toInteger(value);
  if (integer !== undefined && integer >= lowest && integer <= highest) return integer;
  return refuse(`an integer from ${lowest} to ${highest}`, value);
}

/** A setting has no format, and so may be signed or not. */
export function encodeAnyInteger(value: unknown, size: number): Buffer {
  return integerBytes(checkInteger(value, size * 8, (toInteger(value) ?? 0n) < 0n), size);
}

function integerFormat(signed: boolean): Format {
  return {
    sizes: INTEGER_SIZES,
    signed,
    decode(bytes) {
      if (bytes.length <= 6)
        return signed ? bytes.readIntLE(0, bytes.length) : bytes.readUIntLE(0, bytes.length);
      const value = signed ? BigInt.asIntN(bytes.length * 8, bitsOf(bytes)) : bitsOf(bytes);
      return Number.isSafeInteger(Number(value)) ? Number(value) : value;
    },
    encode: (value, size) => integerBytes(checkInteger(value, size * 8, signed), size),
  };
}

function decodeFloat(bytes: Buffer): number {
  return bytes.length === 8 ? bytes.readDoubleLE() : shortestFloat(bytes.readFloatLE());
}

function encodeFloat(value: unknown, size: number): Buffer {
  const isNumeric = typeof value === "string" && /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i.test(value);
  const number =
    typeof value === "number" || typeof value === "bigint" || isNumeric ? Number(value) : Number.NaN;
  if (!Number.isFinite(size === 4 ? Math.fround(number) : number)) {
    refuse(`a number that a ${size * 8}-bit float can hold`, value);
  }
  const bytes = Buffer.alloc(size);
  if (size === 4) bytes.writeFloatLE(number);
  else bytes.writeDoubleLE(number);
  return bytes;
}

/** Devices end a text with NUL when its buffer is longer. */
function textFormat(decode: (bytes: Buffer) => string, encoding: BufferEncoding): Format {
  return {
    anyLength: true,
    decode(bytes) {
      const end = encoding === "utf8" ? bytes.indexOf(0) : -1;
      return decode(end < 0 ? bytes : bytes.subarray(0, end)).split("\0", 1)[0];
    },
    encode: (value) => (typeof value === "string" ? Buffer.from(value, encoding) : refuse("a text", value)),
  };
}

function encodeHex(value: unknown): Uint8Array {
  if (value instanceof Uint8Array) return value;
  const isByte = (item: number): boolean => Number.isInteger(item) && item >= 0 && item <= 255;
  if (Array.isArray(value) && value.every(isByte)) return Buffer.from(value);
  const digits = typeof value === "string" ? value.replace(/\s+/g, "").replace(/^0x/i, "") : "?";
  if (digits.length % 2 === 0 && !/[^\da-f]/i.test(digits)) return Buffer.from(digits, "hex");
  return refuse("pairs of hexadecimal digits, or a list of bytes", value);
}

/** 28 bits of milliseconds, 4 reserved bits, and 16 bits of days. */
function decodeDuration(bytes: Buffer): number {
  return bytes.readUInt16LE(4) * DAY_MS + (bytes.readUInt32LE() & 0x0fffffff);
}

function encodeDuration(value: unknown): Buffer {
  const milliseconds = Number(toInteger(value));
  if (!(milliseconds >= 0 && milliseconds < 65536 * DAY_MS)) refuse("milliseconds, below 65536 days", value);
  const bytes = Buffer.alloc(6);
  bytes.writeUInt32LE(milliseconds % DAY_MS);
  bytes.writeUInt16LE(Math.floor(milliseconds / DAY_MS), 4);
  return bytes;
}

function decodeTime(bytes: Buffer): string {
  return new Date(EPOCH_MS + decodeDuration(bytes)).toISOString();
}

function encodeTime(value: unknown): Buffer {
  const since = typeof value === "string" && isRealTime(value) ? Date.parse(value) - EPOCH_MS : Number.NaN;
  if (since >= 0 && since < 65536 * DAY_MS) return encodeDuration(since);
  return refuse("a time from 1984 to 2163, such as 2025-01-31T12:00:00Z", value);
}

/** `Date.parse` alone would turn 30 February into a day of March. */
function isRealTime(text: string): boolean {
  return ISO_TIME.test(text) && new Date(text.slice(0, 10)).getUTCDate() === Number(text.slice(8, 10));
}
