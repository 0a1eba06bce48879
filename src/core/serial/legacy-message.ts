// A value in the form in which stm32-proxy, through protobufjs 4, gave it to its plug-ins.
import type * as Protobuf from "protobufjs";
import { type JsonObject, setMember } from "../io/json.js";
import { loadDependency } from "../io/package.js";
import { layoutOf, type Member } from "../proto/codec/layout.js";
import type { Field, Message } from "../proto/model.js";
import { isUnsigned } from "../proto/walk.js";

interface LongClass {
  fromString(digits: string, unsigned: boolean): object;
}

let Long: LongClass | undefined;

/** Enums are numbers, 64-bit integers are Longs, and a field that is not set is its default or null. */
export function legacyMessage(type: Message, value: unknown): JsonObject {
  const members = value as JsonObject;
  const message: JsonObject = {};
  for (const member of layoutOf(type).members) {
    const isSet = Object.hasOwn(members, member.key);
    setMember(message, member.key, isSet ? legacyMember(member, members[member.key]) : unset(member.field));
  }
  for (const { name, fields } of type.oneofs) {
    setMember(message, name, fields.find((field) => Object.hasOwn(members, field.name))?.name ?? null);
  }
  return message;
}

function legacyMember({ field, shape }: Member, value: unknown): unknown {
  if (shape === "list") return (value as unknown[]).map((item) => legacyItem(field, item));
  if (shape === "single" || !field.message) return legacyItem(field, value);
  const itemField = field.message.fields[1];
  const entries = Object.entries(value as JsonObject);
  return Object.fromEntries(entries.map(([key, item]) => [key, legacyItem(itemField, item)]));
}

function legacyItem(field: Field, value: unknown): unknown {
  if (field.message) return legacyMessage(field.message, value);
  if (field.enum) return field.enum.values.find(({ name }) => name === value)?.number ?? value;
  if (field.type === "bytes") return byteBuffer(Buffer.from(String(value), "base64"));
  if (!field.type.endsWith("64")) return value;
  Long ??= loadDependency<typeof Protobuf>("protobufjs/minimal").util.Long as unknown as LongClass;
  return Long.fromString(String(value), isUnsigned(field.type));
}

function unset(field: Field): unknown {
  const value = field.defaultValue;
  if (value === undefined || field.oneof) return null;
  if (value instanceof Uint8Array) {
    return field.type === "bytes" ? byteBuffer(Buffer.from(value)) : Buffer.from(value).toString();
  }
  return typeof value === "object" ? value.number : legacyItem(field, value);
}

/** A Buffer with the conversions of protobufjs 4's ByteBuffer. */
function byteBuffer(bytes: Buffer): Buffer {
  return Object.defineProperties(bytes, {
    toBuffer: { value: () => bytes },
    toHex: { value: () => bytes.toString("hex") },
    toBase64: { value: () => bytes.toString("base64") },
    toUTF8: { value: () => bytes.toString() },
  });
}
