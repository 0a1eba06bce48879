// Data of version 4 to and from the items of a message. An item's mark lets another C binding, or this
// one, receive it in the type in which it was sent.
import { randomBytes } from "node:crypto";
import { Failure } from "../../io/errors.js";
import { preview } from "../../io/json.js";
import type { Items } from "../protocol.js";
import { Data, dataHandles } from "./data.js";
import { valueOfObject } from "./json-c.js";
import { POINTER_BYTES, type Pointer, readBytes, readPointer } from "./native.js";
import type { Runtime } from "./runtime.js";
import { type DataType, TYPES, typesByName } from "./types.js";
import { jsonOf, SCALARS, scalarData, scalarOf, textData, textOf, uuidData } from "./values.js";

type Item = [value: unknown, mark: string | null];

const OWN_MARK = /^(?:bytes )?own (\w+) (\d+) (\S*) (.*)$/s;
const THIS_PROCESS = randomBytes(6).toString("hex");
const warnedTypes = new Set<DataType>();

/** The data of an array of handles, which may hold NULL. */
export function readDataArray(count: number, array: Pointer): (Data | undefined)[] {
  if (count > 0 && !array) throw new Error("the array of data is NULL");
  const list: (Data | undefined)[] = [];
  for (let at = 0; at < count; at++) {
    const handle = readPointer(array + at * POINTER_BYTES);
    list.push(handle ? dataHandles.get(handle) : undefined);
  }
  return list;
}

/** Gives the items of data whose references the binding has handed over. */
export function takeItems(runtime: Runtime, count: number, array: Pointer): Items {
  const list = readDataArray(count, array);
  try {
    const items = list.map((data): Item => (data ? itemOf(runtime, data) : [null, null]));
    const hasMarks = items.some(([, mark]) => mark !== null);
    return {
      data: items.map(([value]) => value),
      types: hasMarks ? items.map(([, mark]) => mark) : undefined,
    };
  } finally {
    for (const data of list) data?.unref();
  }
}

/** New data for each item. */
export function dataOfItems({ data = [], types }: Items): Data[] {
  return data.map((value, at) => (types?.[at] && markedData(value, types[at])) || Data.ofJson(value));
}

function itemOf(runtime: Runtime, data: Data): Item {
  const { type } = data;
  if (type === TYPES.json_c) return [valueOfObject(data.pointer), null];
  if (type === TYPES.json) return [validJsonOf(data), null];
  if (type === TYPES.stringz) return [textOf(data), "stringz"];
  if (type === TYPES.bytearray) return [base64Of(data), "bytes"];
  if (type === TYPES.UUID) return [convertedJsonOf(data) ?? null, "UUID"];
  if (!SCALARS.has(type)) return ownItemOf(runtime, data);
  const value = scalarOf(data, type);
  // JSON has no infinity.
  return [
    value,
    typeof value === "number" && !Number.isFinite(value) ? `double ${value}` : type.name.slice(1),
  ];
}

/** Data of the binding's own type. The rest of the world gets its JSON form, or else its bytes. */
function ownItemOf(runtime: Runtime, data: Data): Item {
  const { type } = data;
  const mark = `own ${THIS_PROCESS} ${data.handle} ${type.isPortable ? base64Of(data) : ""} ${type.name}`;
  runtime.holdUntilDelivered(data);
  const value = convertedJsonOf(data);
  if (value !== undefined) return [value, mark];
  if (type.isPortable || type.isA(TYPES.bytearray)) return [base64Of(data), `bytes ${mark}`];
  if (!warnedTypes.has(type)) {
    runtime.log.warning(`the type ${type.name} has no converter to JSON, so outside this binding it is null`);
  }
  warnedTypes.add(type);
  return [null, mark];
}

function markedData(value: unknown, mark: string): Data | undefined {
  const [, origin, handle, bytes, name] = OWN_MARK.exec(mark) ?? [];
  const same = origin === THIS_PROCESS ? dataHandles.find(Number(handle)) : undefined;
  if (same) return same.addref();
  const ownType = bytes ? typesByName.get(name) : undefined;
  if (ownType) return Data.copyOf(ownType, Buffer.from(bytes, "base64"));
  if (mark.startsWith("bytes")) return Data.copyOf(TYPES.bytearray, Buffer.from(String(value), "base64"));
  if (mark.startsWith("double ")) return scalarData(TYPES.double, Number(mark.slice("double ".length)));
  if (mark === "UUID") return uuidData(value);
  if (mark === "stringz")
    return typeof value === "string" || value === null ? textData(TYPES.stringz, value) : undefined;
  const type = typesByName.get(`#${mark}`);
  return type && scalarData(type, value);
}

function convertedJsonOf(data: Data): unknown {
  const json = data.convert(TYPES.json);
  try {
    return json && validJsonOf(json);
  } finally {
    json?.unref();
  }
}

function validJsonOf(data: Data): unknown {
  const value = jsonOf(data);
  if (value === undefined) throw new Failure(`data of the type #json is no JSON: ${preview(textOf(data))}`);
  return value;
}

function base64Of({ pointer, size }: Data): string {
  return readBytes(pointer, size).toString("base64");
}
