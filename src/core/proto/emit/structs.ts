// Struct definitions, which the nanopb and c targets share so that firmware can move between them.
import type { Layout } from "../layout/layout.js";
import { greatest } from "../layout/measures.js";
import {
  enumOf,
  isArray,
  isText,
  type Member,
  messageOf,
  type Slot,
  type Struct,
  type Union,
} from "../layout/types.js";
import { isUnsigned } from "../walk.js";
import type { Style } from "./style.js";
import { comment, indent, type Lines } from "./text.js";

/** A target's layouts and spellings. */
export interface Dialect {
  layout: Layout;
  style: Style;
  byteType: string;
  /** The type of a member that counts up to `most`. */
  countType(most: number): string;
  /** The struct that holds up to `most` bytes. */
  bytesStruct(most: number): string;
  /** The initial value of an enum field that has no default, or of any in `_init_zero`. */
  initialEnum(slot: Slot, zero: boolean): string;
  /** What stands before INFINITY and NAN. */
  mathPrefix: string;
}

/** Whether nanopb calls back before it decodes this message field. */
export function hasCallback({ layout }: Dialect, slot: Slot): boolean {
  const wanted = layout.flavour === "nanopb" && slot.settings.submsg_callback === true;
  return wanted && slot.type === "message" && slot.allocation === "STATIC";
}

/** The C type of one value. */
export function valueType({ layout, style, byteType }: Dialect, slot: Slot): string {
  const { type, bits } = slot;
  const named = messageOf(slot) ?? enumOf(slot);
  if (named) return style.type(layout.nameOf(named));
  if (type === "string") return "char";
  if (slot.fixedLength) return byteType;
  if (type === "bytes") return slot.allocation === "STATIC" ? bytesTypeName(style, slot) : "pb_bytes_array_t";
  return /^(bool|float|double)$/.test(type) ? type : `${isUnsigned(type) ? "u" : ""}int${bits}_t`;
}

function bytesTypeName(style: Style, { structName, field }: Slot): string {
  return `${style.function(structName)}_${style.function(field.name)}_t`;
}

/** The typedefs of a struct's bytes, and the struct. `last` follows its members, and `attribute` its brace. */
export function defineStruct(dialect: Dialect, struct: Struct, last?: Lines, attribute: string = ""): Lines {
  const { style } = dialect;
  const arrays = struct.slots.filter(
    (slot) => slot.type === "bytes" && slot.allocation === "STATIC" && !slot.fixedLength,
  );
  const members = struct.members.map((member) => declareMember(dialect, member));
  return [
    arrays.map((slot) => `typedef ${dialect.bytesStruct(slot.maxSize ?? 0)} ${bytesTypeName(style, slot)};`),
    comment(struct.source.comment),
    attribute !== "" && "PB_PACKED_STRUCT_START",
    `typedef struct ${style.tag(struct.name)} {`,
    indent(members.length > 0 ? members : "char dummy_field;"),
    last,
    `}${attribute} ${style.type(struct.name)};`,
    attribute !== "" && "PB_PACKED_STRUCT_END",
    "",
  ];
}

function declareMember(dialect: Dialect, member: Member): Lines {
  if (member.kind === "extensions") return "pb_extension_t *extensions;";
  return member.kind === "union" ? declareUnion(dialect, member) : declareSlot(dialect, member);
}

function declareUnion(dialect: Dialect, { oneof, slots, anonymous }: Union): Lines {
  const name = dialect.style.member(oneof.name);
  return [
    comment(oneof.comment),
    slots.some((slot) => hasCallback(dialect, slot)) && `pb_callback_t cb_${name};`,
    `${dialect.countType(greatest(slots, ({ number }) => number))} which_${name};`,
    "union {",
    indent(slots.map((slot) => declareSlot(dialect, slot))),
    anonymous ? "};" : `} ${name};`,
  ];
}

function declareSlot(dialect: Dialect, slot: Slot): Lines {
  const { rule, allocation, field } = slot;
  const name = dialect.style.member(field.name);
  if (allocation === "CALLBACK") return [comment(field.comment), `${callbackType(slot)} ${name};`];
  const isStatic = allocation === "STATIC";
  return [
    comment(field.comment),
    hasCallback(dialect, slot) && (rule === "OPTIONAL" || rule === "REPEATED") && `pb_callback_t cb_${name};`,
    rule === "OPTIONAL" && isStatic && `bool has_${name};`,
    rule === "REPEATED" && `${dialect.countType(slot.maxCount ?? 0)} ${name}_count;`,
    isStatic
      ? `${valueType(dialect, slot)} ${name}${dimensions(slot)};`
      : declarePointer(dialect, slot, name),
  ];
}

export function callbackType({ settings }: Slot): string {
  return settings.callback_datatype ?? "pb_callback_t";
}

function dimensions(slot: Slot): string {
  const count = isArray(slot) && slot.maxCount !== undefined ? `[${slot.maxCount}]` : "";
  const hasSize = slot.fixedLength || (slot.type === "string" && slot.allocation === "STATIC");
  return hasSize ? `${count}[${slot.maxSize}]` : count;
}

function declarePointer(dialect: Dialect, slot: Slot, name: string): string {
  const type = valueType(dialect, slot);
  const item = isText(slot) && !slot.fixedLength && isArray(slot) ? "*" : "";
  if (slot.rule === "FIXARRAY" || slot.fixedLength) return `${type} ${item}(*${name})${dimensions(slot)};`;
  const message = messageOf(slot);
  // By its tag, since the struct may come later or be this one.
  return `${message ? `struct ${dialect.style.tag(dialect.layout.nameOf(message))}` : type} ${item}*${name};`;
}
