// The values of the predefined types, and the conversions between them.
import { parseJson, stringifyJson } from "../../io/json.js";
import { Data, dataHandles } from "./data.js";
import { objectOf, parseObject, putObject, takeObject, textOfObject, valueOfObject } from "./json-c.js";
import { type Pointer, readBytes, readText } from "./native.js";
import { type DataType, TYPES } from "./types.js";

interface Scalar {
  size: number;
  read(bytes: Buffer): unknown;
  /** Throws when the value is of another kind, or out of range. */
  write(bytes: Buffer, value: never): unknown;
  holds(value: unknown): boolean;
}

const UUID_TEXT = /^[\da-f]{8}(-[\da-f]{4}){3}-[\da-f]{12}$/i;
const OPAQUE_KEY = /^#@([\da-f]+)$/;

const isInteger = (value: unknown): value is number => Number.isInteger(value) || typeof value === "bigint";
const between = (least: bigint, limit: bigint) => (value: unknown) =>
  isInteger(value) && value >= least && value < limit;
const narrow = (value: bigint): number | bigint =>
  Number.isSafeInteger(Number(value)) ? Number(value) : value;

export const SCALARS = new Map<DataType, Scalar>([
  [
    TYPES.bool,
    {
      size: 1,
      read: (bytes) => bytes[0] !== 0,
      write: (bytes, value) => bytes.writeUInt8(Number(value)),
      holds: (value) => typeof value === "boolean",
    },
  ],
  [
    TYPES.i32,
    {
      size: 4,
      read: (bytes) => bytes.readInt32LE(),
      write: (bytes, value) => bytes.writeInt32LE(Number(value)),
      holds: between(-(2n ** 31n), 2n ** 31n),
    },
  ],
  [
    TYPES.u32,
    {
      size: 4,
      read: (bytes) => bytes.readUInt32LE(),
      write: (bytes, value) => bytes.writeUInt32LE(Number(value)),
      holds: between(0n, 2n ** 32n),
    },
  ],
  [
    TYPES.i64,
    {
      size: 8,
      read: (bytes) => narrow(bytes.readBigInt64LE()),
      write: (bytes, value) => bytes.writeBigInt64LE(BigInt(value)),
      holds: between(-(2n ** 63n), 2n ** 63n),
    },
  ],
  [
    TYPES.u64,
    {
      size: 8,
      read: (bytes) => narrow(bytes.readBigUInt64LE()),
      write: (bytes, value) => bytes.writeBigUInt64LE(BigInt(value)),
      holds: between(0n, 2n ** 64n),
    },
  ],
  [
    TYPES.double,
    {
      size: 8,
      read: (bytes) => bytes.readDoubleLE(),
      write: (bytes, value) => bytes.writeDoubleLE(Number(value)),
      holds: (value) => typeof value === "number" || typeof value === "bigint",
    },
  ],
]);

/** Undefined when the type cannot hold exactly that value. */
export function scalarData(type: DataType, value: unknown): Data | undefined {
  const scalar = SCALARS.get(type);
  if (!scalar?.holds(value)) return undefined;
  const bytes = Buffer.allocUnsafe(scalar.size);
  scalar.write(bytes, value as never);
  return Data.copyOf(type, bytes);
}

export function scalarOf({ pointer }: Data, type: DataType): unknown {
  const { size, read } = SCALARS.get(type) as Scalar;
  return pointer ? read(readBytes(pointer, size)) : null;
}

export function textData(type: DataType, text: string | null): Data {
  if (text === null) return new Data(type, 0, 0);
  const bytes = Buffer.from(text);
  return Data.copyOf(type, bytes, bytes.length + 1);
}

/** The size counts the NUL, but many bindings leave it out, or give 0 for a constant. */
export function textOf({ pointer, size }: Data): string | null {
  return pointer ? readText(pointer, size || undefined) : null;
}

function objectData(object: Pointer): Data {
  return new Data(TYPES.json_c, object, 0, () => putObject(object));
}

/** The value of JSON text; undefined when not even json-c, which takes single quotes too, can read it. */
export function jsonOf(data: Data): unknown {
  if (data.unwritten) return data.unwritten.value;
  const text = textOf(data) ?? "null";
  try {
    return parseJson(text);
  } catch {
    const object = parseObject(text);
    return object === undefined ? undefined : takeObject(object);
  }
}

export function uuidData(text: unknown): Data | undefined {
  const isUuid = typeof text === "string" && UUID_TEXT.test(text);
  return isUuid ? Data.copyOf(TYPES.UUID, Buffer.from(text.replaceAll("-", ""), "hex")) : undefined;
}

function uuidText({ pointer, size }: Data): Data | undefined {
  if (!pointer || size !== 16) return undefined;
  const hex = readBytes(pointer, size).toString("hex");
  return textData(TYPES.stringz, hex.replace(/^(.{8})(.{4})(.{4})(.{4})/, "$1-$2-$3-$4-"));
}

function opaqueKey({ handle }: Data): string {
  return `#@${handle.toString(16)}`;
}

function opaqueData(key: unknown): Data | undefined {
  const digits = typeof key === "string" ? OPAQUE_KEY.exec(key)?.[1] : undefined;
  const data = digits ? dataHandles.find(Number.parseInt(digits, 16)) : undefined;
  return data?.type.isA(TYPES.opaque) ? data.addref() : undefined;
}

function jsonToObject(data: Data): Data | undefined {
  const object = parseObject(data.unwritten ? stringifyJson(data.unwritten.value) : (textOf(data) ?? "null"));
  return object === undefined ? undefined : objectData(object);
}

/** As in the C binder, a string that holds a JSON object or array stands for that. */
function textToObject(data: Data): Data {
  const text = textOf(data);
  try {
    return objectData(objectOf(text !== null && /^[{[]/.test(text) ? parseJson(text) : text));
  } catch {
    return objectData(objectOf(text));
  }
}

/** json-c would take a whole double for an integer. */
function doubleToObject(value: unknown): Data {
  const text = Number.isInteger(value) && Math.abs(Number(value)) < 1e21 ? `${value}.0` : String(value);
  return objectData(parseObject(text) ?? 0);
}

export function addPredefinedConverters(): void {
  const { opaque, bytearray, stringz, json, json_c, bool, double, UUID } = TYPES;
  const add = (from: DataType, to: DataType, run: (data: Data) => Data | undefined): void =>
    void from.converters.push({ to, run });
  add(opaque, stringz, (data) => textData(stringz, opaqueKey(data)));
  add(opaque, json, (data) => Data.ofJson(opaqueKey(data)));
  add(opaque, json_c, (data) => objectData(objectOf(opaqueKey(data))));
  add(stringz, json, (data) => Data.ofJson(textOf(data)));
  add(stringz, json_c, textToObject);
  add(stringz, bytearray, (data) => data.viewAs(bytearray, Math.max(data.size - 1, 0)));
  add(stringz, opaque, (data) => opaqueData(textOf(data)));
  add(stringz, UUID, (data) => uuidData(textOf(data)));
  add(bytearray, UUID, (data) => (data.size === 16 ? data.viewAs(UUID) : undefined));
  add(UUID, stringz, uuidText);
  add(json, json_c, jsonToObject);
  add(json_c, json, (data) => textData(json, textOfObject(data.pointer)));
  for (const [from, read] of [
    [json, jsonOf],
    [json_c, (data: Data) => valueOfObject(data.pointer)],
  ] as const) {
    add(from, opaque, (data) => opaqueData(read(data)));
    add(from, UUID, (data) => uuidData(read(data)));
    for (const to of SCALARS.keys()) add(from, to, (data) => scalarData(to, read(data)));
  }
  for (const from of SCALARS.keys()) {
    const read = (data: Data): unknown => scalarOf(data, from);
    add(from, json, (data) => Data.ofJson(read(data)));
    add(from, json_c, (data) =>
      from === double ? doubleToObject(read(data)) : objectData(objectOf(read(data))),
    );
    for (const to of SCALARS.keys()) {
      if (to !== from)
        add(from, to, (data) => scalarData(to, from === bool ? Number(read(data)) : read(data)));
    }
  }
}
