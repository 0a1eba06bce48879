// How protoc-c spells names, and the options that change its output.
import { C_KEYWORDS, CPP98_KEYWORDS } from "../emit/keywords.js";
import type { Declaration, Enum, EnumValue, Field, Message, Oneof, Options, ProtoFile } from "../model.js";
import { pascalCase } from "../walk.js";

/** The members of the three option messages in proto/protobuf-c/protobuf-c.proto. */
interface Settings {
  no_generate?: boolean;
  gen_pack_helpers?: boolean;
  gen_init_helpers?: boolean;
  const_strings?: boolean;
  use_oneof_field_name?: boolean;
  c_package?: string;
  base_field_name?: string;
  string_as_bytes?: boolean;
}

export function settingsOf({ options }: { options: Options }): Settings {
  return (options["(pb_c_file)"] ?? options["(pb_c_msg)"] ?? options["(pb_c_field)"] ?? {}) as Settings;
}

/** Whether descriptors leave names out. */
export function isCompact(file: ProtoFile): boolean {
  return file.options.optimize_for === "CODE_SIZE";
}

function parts({ fullName, file }: Declaration): string[] {
  const prefix = settingsOf(file).c_package ?? file.package;
  return `${prefix}.${fullName.slice(file.package.length)}`.split(".").filter(Boolean);
}

/** `myName` as `my_name`. */
export function lowerWord(name: string): string {
  return name.replace(/(?<=[^A-Z])(?=[A-Z])/g, "_").toLowerCase();
}

export function typeName(declaration: Declaration): string {
  return parts(declaration).map(pascalCase).join("__");
}

export function lowerName(declaration: Declaration): string {
  return parts(declaration).map(lowerWord).join("__");
}

export function upperName(declaration: Declaration): string {
  return lowerName(declaration).toUpperCase();
}

export function descriptorName(declaration: Declaration): string {
  return `${lowerName(declaration)}__descriptor`;
}

export function constantName(type: Enum, value: EnumValue): string {
  return `${upperName(type)}__${value.name}`;
}

export function memberName(field: Field): string {
  const name = field.name.toLowerCase();
  return C_KEYWORDS.has(name) || CPP98_KEYWORDS.has(name) ? `${name}_` : name;
}

export function baseName(message: Message): string {
  return settingsOf(message).base_field_name ?? "base";
}

export function caseMember(oneof: Oneof): string {
  return `${lowerWord(oneof.name)}_case`;
}

export function caseType(message: Message, oneof: Oneof): string {
  return `${typeName(message)}__${pascalCase(oneof.name)}Case`;
}

/** The constant for a member of a oneof, or with `_NOT_SET` for none. */
export function caseConstant(message: Message, oneof: Oneof, ending: string): string {
  return `${upperName(message)}__${lowerWord(oneof.name).toUpperCase()}_${ending}`;
}

/** A method's member of its service. Unlike a field's, it may be a keyword of C++. */
export function methodMember({ name }: Declaration): string {
  const lower = lowerWord(name);
  return C_KEYWORDS.has(lower) ? `${lower}_` : lower;
}
