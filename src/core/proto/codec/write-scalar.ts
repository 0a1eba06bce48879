// One scalar of a record, checked and put on the wire. Nothing is wrapped or cut to fit.
import { Failure } from "../../io/errors.js";
import { parseNumber, preview } from "../../io/json.js";
import { didYouMean } from "../../io/suggest.js";
import type { Enum, Field, FieldType } from "../model.js";
import { integerRange } from "../walk.js";
import { namesOf } from "./layout.js";
import type { Writer } from "./wire.js";

/** Integers are bigints, texts are bytes, and booleans and enums are their numbers. */
export type Checked = number | bigint | Uint8Array;

const BASE64 = /^[\w+/-]*={0,2}$/;
const NOT_FINITE = ["NaN", "Infinity", "-Infinity"];

export function checkScalar({ type, enum: enumType }: Field, value: unknown): Checked {
  if (enumType) return checkEnum(enumType, value);
  if (type === "float" || type === "double") return checkFloat(type, value);
  if (type === "bytes") return checkBytes(value);
  if (type === "string") return checkText(value);
  if (type === "bool") return typeof value === "boolean" ? Number(value) : refuse("true or false", value);
  return checkInteger(type, value);
}

/** Whether a field without presence leaves this value off the wire. A negative zero is kept. */
export function isZero(value: Checked): boolean {
  return typeof value === "object" ? value.length === 0 : value === 0n || Object.is(value, 0);
}

export function writeScalar(writer: Writer, type: FieldType, value: Checked): void {
  if (typeof value === "object") writer.delimited(value);
  else if (type === "float") writer.float(Number(value));
  else if (type === "double") writer.double(Number(value));
  else if (type.endsWith("fixed32")) writer.fixed32(Number(value));
  else if (type.endsWith("fixed64")) writer.fixed64(BigInt(value));
  else if (type.startsWith("sint")) writer.varint((BigInt(value) << 1n) ^ (BigInt(value) >> 63n));
  else writer.varint(value);
}

export function refuse(expected: string, value: unknown, hint: string = ""): never {
  const found = typeof value === "number" ? String(value) : preview(value);
  throw new Failure(`expected ${expected}, found ${found}${hint}`);
}

function checkInteger(type: FieldType, given: unknown): bigint {
  const value = typeof given === "string" && /^-?\d+$/.test(given) ? parseNumber(given) : given;
  const [least, greatest] = integerRange(type);
  const isExact = typeof value === "bigint" || Number.isSafeInteger(value);
  const integer = isExact ? BigInt(value as number | bigint) : undefined;
  if (integer !== undefined && integer >= least && integer <= greatest) return integer;
  const isRounded = !isExact && Number.isInteger(value) && type.endsWith("64");
  return refuse(`an integer from ${least} to ${greatest}`, given, isRounded ? "; write all its digits" : "");
}

/** Records write NaN as null. */
function checkFloat(type: "float" | "double", value: unknown): number {
  if (value === null) return Number.NaN;
  if (typeof value === "string" && NOT_FINITE.includes(value)) return Number(value);
  if (typeof value !== "number" && typeof value !== "bigint") return refuse("a number", value);
  const rounded = type === "float" ? Math.fround(Number(value)) : Number(value);
  const overflows = !Number.isFinite(rounded) && Number.isFinite(Number(value));
  return overflows ? refuse("a number that fits in a float", value) : rounded;
}

function checkEnum(type: Enum, value: unknown): bigint {
  if (typeof value === "number" && (!type.closed || namesOf(type).has(value)))
    return checkInteger("int32", value);
  const named = type.values.find(({ name }) => name === value);
  if (named) return BigInt(named.number);
  const names = type.values.map(({ name }) => name);
  return refuse(`a value of ${type.fullName}`, value, didYouMean(String(preview(value)).slice(1, -1), names));
}

function checkText(value: unknown): Uint8Array {
  // With the flag u, only a surrogate that lacks its partner matches.
  const isText = typeof value === "string" && !/\p{Surrogate}/u.test(value);
  return isText ? Buffer.from(value) : refuse("a text", value);
}

function checkBytes(value: unknown): Uint8Array {
  if (value instanceof Uint8Array) return value;
  const isBase64 =
    typeof value === "string" && BASE64.test(value) && value.replace(/=+$/, "").length % 4 !== 1;
  return isBase64 ? Buffer.from(value, "base64") : refuse("bytes in base64", value);
}
