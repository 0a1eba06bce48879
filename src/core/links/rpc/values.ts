// Between the data items of a call and the typed values of RPC.
import { stringifyJson } from "../../io/json.js";
import { ProtocolError } from "../bytes.js";
import { parsePayload } from "../json.js";
import { RpcType, type RpcValue } from "./packets.js";

type NumberFormat = [size: number, read: (bytes: Buffer) => number | bigint];

/** By falling type id, from i8. */
const NUMBERS: NumberFormat[] = [
  [1, (bytes) => bytes.readInt8()],
  [1, (bytes) => bytes.readUInt8()],
  [2, (bytes) => bytes.readInt16LE()],
  [2, (bytes) => bytes.readUInt16LE()],
  [4, (bytes) => bytes.readInt32LE()],
  [4, (bytes) => bytes.readUInt32LE()],
  [8, (bytes) => bytes.readBigInt64LE()],
  [8, (bytes) => bytes.readBigUInt64LE()],
  [4, (bytes) => bytes.readFloatLE()],
  [8, (bytes) => bytes.readDoubleLE()],
];

/** The big-endian types follow the last of those, and repeat them from i16 on. */
const BIG_ENDIAN_SHIFT = NUMBERS.length - 2;

/** The types that the C binder reads rightly. */
const SAFE_TYPES: number[] = (
  ["opaque", "bytes", "string", "json", "bool", "i32", "u32", "i64", "u64", "double"] as const
).map((name) => RpcType[name]);

const NO_BYTES = new Uint8Array(0);
const LONE_SURROGATE_OR_NUL = /[\p{Cs}\0]/u;

/** The values that items were made of, so that a binder that passes them on keeps their types. */
const received = new WeakMap<readonly unknown[], (RpcValue | undefined)[]>();

/** `isDeclared` knows the custom types, whose values become bytes. Throws a `ProtocolError`. */
export function itemsOf(values: RpcValue[], isDeclared: (type: number) => boolean): unknown[] {
  const items = values.map((value) => itemOf(value, isDeclared));
  if (items.some((item) => typeof item !== "object")) {
    received.set(
      items,
      values.map((value) => (SAFE_TYPES.includes(value.type) ? value : undefined)),
    );
  }
  return items;
}

function itemOf({ type, data }: RpcValue, isDeclared: (type: number) => boolean): unknown {
  if (typeof data === "string") return type === RpcType.json ? parsePayload(data) : data;
  if (type === RpcType.json || type === RpcType.string) return unterminatedText(type, data);
  if (type === RpcType.untyped || type === RpcType.opaque || type === RpcType.bytes) return data;
  if (type === RpcType.bool) return checked(data, 1)[0] !== 0;
  const index = RpcType.i8 - type;
  if (index < NUMBERS.length + BIG_ENDIAN_SHIFT) return numberOf(index, data);
  if (isDeclared(type)) return data;
  throw new ProtocolError(`a value has the type ${type}, which was not declared`);
}

/** No bytes are a null, and bytes that are no UTF-8 stay bytes. */
function unterminatedText(type: number, data: Uint8Array): unknown {
  if (data.length === 0) return null;
  const bytes = Buffer.from(data.at(-1) === 0 ? data.subarray(0, -1) : data);
  const text = bytes.toString();
  if (!Buffer.from(text).equals(bytes)) return bytes;
  return type === RpcType.json ? parsePayload(text) : text;
}

function numberOf(index: number, data: Uint8Array): number | bigint {
  const isBigEndian = index >= NUMBERS.length;
  const [size, read] = NUMBERS[isBigEndian ? index - BIG_ENDIAN_SHIFT : index];
  const bytes = Buffer.from(checked(data, size));
  const number = read(isBigEndian ? bytes.reverse() : bytes);
  return typeof number === "bigint" && Number.isSafeInteger(Number(number)) ? Number(number) : number;
}

function checked(data: Uint8Array, size: number): Uint8Array {
  if (data.length === size) return data;
  throw new ProtocolError(`a value of ${size} bytes has ${data.length}`);
}

/** Throws when an item has no JSON form. */
export function valuesOf(items: readonly unknown[]): RpcValue[] {
  const originals = received.get(items);
  return items.map((item, index) => {
    // An object may have been changed since it was received.
    const original = typeof item === "object" ? undefined : originals?.[index];
    return original && itemOf(original, () => false) === item ? original : typedValue(item);
  });
}

function typedValue(item: unknown): RpcValue {
  if (item instanceof Uint8Array) return { type: RpcType.bytes, data: item };
  if (typeof item === "string" && !LONE_SURROGATE_OR_NUL.test(item)) return stringValue(item);
  if (typeof item === "boolean") return { type: RpcType.bool, data: Uint8Array.of(Number(item)) };
  if (typeof item === "bigint") return integerValue(item);
  return typeof item === "number" ? numberValue(item) : jsonValue(item);
}

export function jsonValue(item: unknown): RpcValue {
  return { type: RpcType.json, data: stringifyJson(item) };
}

export function stringValue(text: string | undefined): RpcValue {
  return { type: RpcType.string, data: text ?? NO_BYTES };
}

/** A fraction goes as JSON: the C binder rounds a double to six digits when it hands it to a web client. */
function numberValue(number: number): RpcValue {
  const isInteger = Number.isSafeInteger(number) && !Object.is(number, -0);
  if (!isInteger && Number.isFinite(number) && number !== 0) return jsonValue(number);
  if (isInteger && (number | 0) !== number) return integerValue(BigInt(number));
  const data = Buffer.allocUnsafe(isInteger ? 4 : 8);
  if (isInteger) data.writeInt32LE(number);
  else data.writeDoubleLE(number);
  return { type: isInteger ? RpcType.i32 : RpcType.double, data };
}

function integerValue(integer: bigint): RpcValue {
  const isSigned = BigInt.asIntN(64, integer) === integer;
  if (!isSigned && BigInt.asUintN(64, integer) !== integer) return jsonValue(integer);
  const data = Buffer.allocUnsafe(8);
  data.writeBigUInt64LE(BigInt.asUintN(64, integer));
  return { type: isSigned ? RpcType.i64 : RpcType.u64, data };
}
