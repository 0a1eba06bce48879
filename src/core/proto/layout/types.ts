// How a schema lies in C structs, once nanopb's options are applied. Names here have no style yet.
import type { DefaultValue, Enum, EnumValue, Field, FieldType, Message, Oneof, ProtoFile } from "../model.js";
import type { Rule } from "./rules.js";
import type { Settings } from "./settings.js";

export interface FileLayout {
  file: ProtoFile;
  settings: Settings;
  enums: EnumLayout[];
  /** In the order of the source, each before its nested ones. */
  structs: Struct[];
  /** Each extension, as the only member of a struct. */
  extensions: { name: string; slot: Slot; struct: Struct }[];
  /** The usual name and the present one, for each that an option changed. */
  renamed: Map<string, string>;
  rules: Rule[];
}

export interface EnumLayout {
  type: Enum;
  name: string;
  settings: Settings;
  constants: { name: string; longName: string; value: EnumValue }[];
}

export interface Struct {
  /** The extension, for the struct that holds one. */
  source: Message | Field;
  name: string;
  settings: Settings;
  /** In the order of the struct. */
  members: Member[];
  /** The fields by number, with those in unions. */
  slots: Slot[];
}

export type Member = Slot | Union | ExtensionList;

/** One field of a struct. */
export interface Slot {
  kind: "slot";
  field: Field;
  number: number;
  /** The name that patterns match. */
  path: string;
  structName: string;
  settings: Settings;
  /** After `type_override`, as is the default. */
  type: FieldType;
  defaultValue?: DefaultValue;
  allocation: "STATIC" | "POINTER" | "CALLBACK";
  rule: "REQUIRED" | "OPTIONAL" | "SINGULAR" | "REPEATED" | "FIXARRAY" | "ONEOF";
  /** The length of a string's or of bytes' array. A string's holds the NUL too. */
  maxSize?: number;
  maxCount?: number;
  fixedLength: boolean;
  /** The width of a number's C type. */
  bits: number;
  union?: Union;
}

export interface Union {
  kind: "union";
  oneof: Oneof;
  /** The lowest of its fields. */
  number: number;
  anonymous: boolean;
  slots: Slot[];
}

/** nanopb's list of the extensions that a message carries. */
export interface ExtensionList {
  kind: "extensions";
  number: number;
}

export function isArray({ rule }: Slot): boolean {
  return rule === "REPEATED" || rule === "FIXARRAY";
}

export function isText({ type }: Pick<Slot, "type">): boolean {
  return type === "string" || type === "bytes";
}

export function isMapEntry({ source }: Struct): boolean {
  return "mapEntry" in source && source.mapEntry;
}

/** The message type of a field that `type_override` left a message. */
export function messageOf({ type, field }: Slot): Message | undefined {
  return type === "message" ? field.message : undefined;
}

export function enumOf({ type, field }: Slot): Enum | undefined {
  return type === "enum" ? field.enum : undefined;
}
