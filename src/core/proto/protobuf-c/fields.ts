// One field: its members, its initial value, its default and its descriptor.
import { comment, type Lines, numberLiteral, stringLiteral } from "../emit/text.js";
import type { Field, FieldType, Message } from "../model.js";
import { isUnsigned } from "../walk.js";
import {
  caseMember,
  constantName,
  descriptorName,
  isCompact,
  lowerName,
  memberName,
  settingsOf,
  typeName,
} from "./names.js";

export function heldType(field: Field): FieldType {
  return field.type === "string" && settingsOf(field).string_as_bytes ? "bytes" : field.type;
}

/** The C type of one value, ready for a name to follow. */
function valueType(field: Field): string {
  const type = heldType(field);
  if (field.message) return `${typeName(field.message)} *`;
  if (field.enum) return `${typeName(field.enum)} `;
  if (type === "string") return settingsOf(field.file).const_strings ? "const char *" : "char *";
  if (type === "bytes") return "ProtobufCBinaryData ";
  if (type === "bool") return "protobuf_c_boolean ";
  return /\d/.test(type) ? `${isUnsigned(type) ? "u" : ""}int${type.slice(-2)}_t ` : `${type} `;
}

/** Whether it has proto3's label and empty string. A proto3 `optional` field is held as in proto2. */
function followsProto3(field: Field): boolean {
  if (field.file.syntax === "2023") return !field.hasPresence && field.label !== "repeated";
  return field.file.syntax === "proto3" && !field.proto3Optional;
}

/** The member that says whether a field is set, or how many values it has. */
export function quantifier(field: Field): string | undefined {
  if (field.label === "repeated") return `n_${memberName(field)}`;
  if (field.oneof) return undefined;
  const isPointer = field.type === "message" || heldType(field) === "string";
  return field.label === "optional" && !followsProto3(field) && !isPointer
    ? `has_${memberName(field)}`
    : undefined;
}

export function declareField(field: Field): Lines {
  const isRepeated = field.label === "repeated";
  const end = field.options.deprecated ? " PROTOBUF_C__DEPRECATED;" : ";";
  const counter = quantifier(field);
  return [
    comment(field.comment),
    counter && `${isRepeated ? "size_t" : "protobuf_c_boolean"} ${counter}${end}`,
    `${valueType(field)}${isRepeated ? "*" : ""}${memberName(field)}${end}`,
  ];
}

export function initialField(field: Field): string {
  if (field.label === "repeated") return "0, NULL";
  return (quantifier(field) ? "0, " : "") + initialValue(field);
}

function initialValue(field: Field): string {
  const { defaultValue: value } = field;
  const type = heldType(field);
  if (value instanceof Uint8Array)
    return type === "string" ? defaultName(field) : `{ ${value.length}, ${textName(field)} }`;
  if (field.enum) return constantName(field.enum, typeof value === "object" ? value : field.enum.values[0]);
  if (type === "bytes") return "{0, NULL}";
  if (type === "string" && followsProto3(field)) return "(char *)protobuf_c_empty_string";
  if (type === "string" || type === "message") return "NULL";
  return typeof value === "number" || typeof value === "bigint"
    ? numberLiteral(value, type)
    : value
      ? "1"
      : "0";
}

function defaultName(field: Field): string {
  return `${lowerName(field)}__default_value`;
}

function textName(field: Field): string {
  return defaultName(field) + (heldType(field) === "bytes" ? "_data" : "");
}

function textDeclaration(field: Field): string {
  return `${heldType(field) === "bytes" ? "uint8_t" : "char"} ${textName(field)}[]`;
}

export function declareDefault(field: Field): Lines {
  return field.defaultValue instanceof Uint8Array && `extern ${textDeclaration(field)};`;
}

export function defineDefault(field: Field): Lines {
  const { defaultValue: value } = field;
  return [
    value instanceof Uint8Array && `${textDeclaration(field)} = ${stringLiteral(value)};`,
    value !== undefined &&
      heldType(field) !== "string" &&
      `static const ${valueType(field)}${defaultName(field)} = ${initialValue(field)};`,
  ];
}

export function describeField(message: Message, field: Field): string {
  const { oneof, file, label } = field;
  const type = heldType(field);
  const offset = (member?: string): string => (member ? `offsetof(${typeName(message)}, ${member})` : "0");
  const target = field.message ?? field.enum;
  const implicit = type === "string" && followsProto3(field) ? "&protobuf_c_empty_string" : "NULL";
  const flags = [field.packed && "PACKED", field.options.deprecated && "DEPRECATED", oneof && "ONEOF"].filter(
    Boolean,
  );
  const members = [
    isCompact(file) ? "NULL" : `"${((settingsOf(file).use_oneof_field_name && oneof) || field).name}"`,
    field.number,
    `PROTOBUF_C_LABEL_${label === "optional" && followsProto3(field) ? "NONE" : label.toUpperCase()}`,
    `PROTOBUF_C_TYPE_${type.toUpperCase()}`,
    offset(oneof ? caseMember(oneof) : quantifier(field)),
    offset(memberName(field)),
    target ? `&${descriptorName(target)}` : "NULL",
    field.defaultValue === undefined ? implicit : `&${defaultName(field)}`,
    flags.map((flag) => `PROTOBUF_C_FIELD_FLAG_${flag}`).join(" | ") || "0",
  ];
  return `{ ${members.slice(0, 4).join(", ")},\n  ${members.slice(4, 6).join(", ")},\n  ${members.slice(6).join(", ")}, 0, NULL, NULL }`;
}
