// M_DEFAULT: the defaults of a struct as an encoded message, which the runtime decodes before the real one.
import { enumOf, isArray, isMapEntry, type Slot, type Struct } from "../layout/types.js";
import type { DefaultValue, FieldType } from "../model.js";
import { varintBytes, wireTypeOf } from "../wire.js";

export function encodedDefaults(struct: Struct): string {
  const isMessage = "fields" in struct.source && !isMapEntry(struct);
  const bytes = isMessage ? struct.slots.flatMap(encodeDefault) : [];
  if (bytes.length === 0) return "NULL";
  return `(const pb_byte_t*)"${[...bytes, 0].map((byte) => `\\x${byte.toString(16).padStart(2, "0")}`).join("")}"`;
}

function encodeDefault(slot: Slot): number[] {
  if (slot.allocation !== "STATIC" || isArray(slot) || slot.field.oneof) return [];
  const value = slot.defaultValue ?? enumOf(slot)?.values[0];
  if (value === undefined || (typeof value === "object" && "number" in value && value.number === 0))
    return [];
  return [...varintBytes(slot.number * 8 + wireTypeOf(slot.type)), ...encodeValue(value, slot.type)];
}

function encodeValue(value: DefaultValue, type: FieldType): Iterable<number> {
  if (value instanceof Uint8Array) return [...varintBytes(value.length), ...value];
  if (typeof value === "object") return varintBytes(value.number);
  const bytes = Buffer.alloc(wireTypeOf(type) === 5 ? 4 : 8);
  if (type === "float") bytes.writeFloatLE(Number(value));
  else if (type === "double") bytes.writeDoubleLE(Number(value));
  else {
    const integer = BigInt(value);
    if (wireTypeOf(type) === 0)
      return varintBytes(type.startsWith("sint") ? (integer << 1n) ^ (integer >> 63n) : integer);
    return bytes.map((_, index) => Number((integer >> BigInt(8 * index)) & 255n));
  }
  return bytes;
}
