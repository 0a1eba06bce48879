// Between the data items of a call and the typed values of RPC.
import { typesOfItems } from "../../binder/item-types.js";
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

/** The marks of the types that a value keeps on its way. The C binder misreads the other numbers. */
const MARKS = new Map<number, string>([
  [RpcType.string, "stringz"],
  [RpcType.bytes, "bytes"],
  ...(["bool", "i32", "u32", "i64", "u64", "double"] as const).map((name) => [RpcType[name], name] as const),
]);

const INTEGERS = new Map(
  (["i32", "u32", "i64", "u64"] as const).map((name) => [
    name as string,
    {
      type: RpcType[name],
      bits: Number(name.slice(1)),
      fit: name[0] === "i" ? BigInt.asIntN : BigInt.asUintN,
    },
  ]),
);

const NO_BYTES = new Uint8Array(0);
const LONE_SURROGATE_OR_NUL = /[\p{Cs}\0]/u;

/** `isDeclared` knows the custom types, whose values become bytes. Throws a `ProtocolError`. */
export function itemsOf(values: RpcValue[], isDeclared: (type: number) => boolean): unknown[] {
  const items = values.map((value) => itemOf(value, isDeclared));
  const isPlain = values.every(({ type }, at) => type === RpcType.json && typeof items[at] === "object");
  if (!isPlain)
    typesOfItems.set(
      items,
      values.map(({ type }, at) => markOf(type, items[at])),
    );
  return items;
}

function markOf(type: number, item: unknown): string | null {
  if (item instanceof Uint8Array) return "bytes";
  if (type === RpcType.json) return null;
  if (typeof item === "number" && !Number.isFinite(item)) return `double ${item}`;
  const isSmall = Number.isInteger(item) && (Number(item) | 0) === item;
  return (
    MARKS.get(type) ?? (typeof item === "bigint" ? (item < 0 ? "i64" : "u64") : isSmall ? "i32" : "double")
  );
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
  const marks = typesOfItems.get(items);
  return items.map((item, at) => (marks && markedValue(item, marks[at])) ?? typedValue(item));
}

/** Undefined where the item's own type gives the same, or where it does not fit its mark. */
function markedValue(item: unknown, mark: string | null): RpcValue | undefined {
  if (item instanceof Uint8Array) return undefined;
  if (mark === null) return jsonValue(item);
  if (mark === "stringz" && item === null) return stringValue(undefined);
  if (mark === "double" && typeof item === "number") return doubleValue(item);
  if (mark?.startsWith("double ")) return doubleValue(Number(mark.slice("double ".length)));
  return typeof item === "bigint" || Number.isInteger(item)
    ? integerValue(BigInt(item as number), mark)
    : undefined;
}

function typedValue(item: unknown): RpcValue {
  if (item instanceof Uint8Array) return { type: RpcType.bytes, data: item };
  if (typeof item === "string" && !LONE_SURROGATE_OR_NUL.test(item)) return stringValue(item);
  if (typeof item === "boolean") return { type: RpcType.bool, data: Uint8Array.of(Number(item)) };
  if (typeof item === "bigint" || (Number.isSafeInteger(item) && !Object.is(item, -0))) {
    const integer = BigInt(item as number);
    return (
      integerValue(integer, "i32") ??
      integerValue(integer, "i64") ??
      integerValue(integer, "u64") ??
      jsonValue(item)
    );
  }
  return typeof item === "number" ? realValue(item) : jsonValue(item);
}

/** The C binder rounds a double to six digits when it hands it to a web client, so JSON is safer. */
function realValue(number: number): RpcValue {
  if (number === 0 || !Number.isFinite(number)) return doubleValue(number);
  // Without an exponent, the digits of a large number would be read as an exact integer.
  return { type: RpcType.json, data: Number.isInteger(number) ? number.toExponential() : String(number) };
}

export function jsonValue(item: unknown): RpcValue {
  return { type: RpcType.json, data: stringifyJson(item) };
}

export function stringValue(text: string | undefined): RpcValue {
  return { type: RpcType.string, data: text ?? NO_BYTES };
}

function doubleValue(number: number): RpcValue {
  const data = Buffer.allocUnsafe(8);
  data.writeDoubleLE(number);
  return { type: RpcType.double, data };
}

/** Undefined when it does not fit the type of that name. */
function integerValue(integer: bigint, name: string): RpcValue | undefined {
  const format = INTEGERS.get(name);
  if (!format || format.fit(format.bits, integer) !== integer) return undefined;
  const data = Buffer.allocUnsafe(8);
  data.writeBigUInt64LE(BigInt.asUintN(64, integer));
  return { type: format.type, data: data.subarray(0, format.bits / 8) };
}
