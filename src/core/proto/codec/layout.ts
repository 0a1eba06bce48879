// How a message stands in a record's value. The decoder, the encoder and the TypeScript types all follow it.
import type { Enum, Field, FieldType, Message } from "../model.js";
import { Wire } from "./wire.js";

/** A field as a member of a value. */
export interface Member {
  field: Field;
  /** The name as the schema spells it, or `[full.name]` for an extension. */
  key: string;
  /** Its place among the members. */
  index: number;
  shape: "single" | "list" | "map";
  /** The wire type of one item. */
  wire: number;
  /** Whether every decoded value has it. */
  isAlwaysThere: boolean;
}

export interface Layout {
  message: Message;
  /** In the order of the source, and then the extensions. */
  members: Member[];
  byNumber: Map<number, Member>;
  byKey: Map<string, Member>;
}

const layouts = new WeakMap<Message, Layout>();
const enumNames = new WeakMap<Enum, Map<number, string>>();

export function layoutOf(message: Message): Layout {
  let layout = layouts.get(message);
  if (!layout) {
    const members = [...message.fields, ...message.extendedBy].map(memberOf);
    const byNumber = new Map(members.map((member) => [member.field.number, member]));
    layout = { message, members, byNumber, byKey: new Map(members.map((member) => [member.key, member])) };
    layouts.set(message, layout);
  }
  return layout;
}

/** The name that is printed for each number: of several aliases, the first. */
export function namesOf(type: Enum): Map<number, string> {
  let names = enumNames.get(type);
  if (!names) {
    names = new Map();
    for (const { number, name } of type.values) if (!names.has(number)) names.set(number, name);
    enumNames.set(type, names);
  }
  return names;
}

/** Whether a member may arrive with this wire type. A list of numbers may come packed or not. */
export function acceptsWire(member: Member, wire: number): boolean {
  return wire === member.wire || (wire === Wire.bytes && member.shape === "list");
}

function memberOf(field: Field, index: number): Member {
  const shape = field.label !== "repeated" ? "single" : field.message?.mapEntry ? "map" : "list";
  return {
    field,
    key: field.extendee ? `[${field.fullName}]` : field.name,
    index,
    shape,
    wire: wireOf(field.type),
    isAlwaysThere: !field.extendee && (field.label !== "optional" || !field.hasPresence),
  };
}

function wireOf(type: FieldType): number {
  if (type === "float" || type.endsWith("fixed32")) return Wire.fixed32;
  if (type === "double" || type.endsWith("fixed64")) return Wire.fixed64;
  return type === "string" || type === "bytes" || type === "message" ? Wire.bytes : Wire.varint;
}
