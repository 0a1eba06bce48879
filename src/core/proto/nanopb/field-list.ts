// The macros from which pb.h builds a struct's descriptor.
import { callbackType, type Dialect, hasCallback, valueType } from "../emit/structs.js";
import { define, type Lines } from "../emit/text.js";
import { enumOf, type Slot, type Struct } from "../layout/types.js";
import { byNumber } from "../walk.js";
import { encodedDefaults } from "./defaults.js";

const USUAL_CALLBACK = "pb_default_field_callback";

export function defineFieldList(dialect: Dialect, struct: Struct): Lines {
  const prefix = dialect.style.macro(struct.name);
  const entries = byNumber([
    ...struct.slots,
    ...struct.members.filter((member) => member.kind === "extensions"),
  ]);
  const rows = entries.map((entry) => [
    ...(entry.kind === "slot"
      ? columns(dialect, entry)
      : ["CALLBACK", "OPTIONAL", "EXTENSION", "extensions"]),
    entry.number,
  ]);
  const taken = new Set(rows.flatMap((row) => String(row[3]).match(/\w+/g) ?? []));
  const [macro, argument] = ["X", "a"].map((name) => unusedName(name, taken));
  const callback = callbackOf(struct);
  return [
    [
      `#define ${prefix}_FIELDLIST(${macro}, ${argument})`,
      ...rows.map((row) => `${macro}(${argument}, ${row.join(", ")})`),
    ].join(" \\\n"),
    callback !== "NULL" &&
      callback !== USUAL_CALLBACK &&
      `extern bool ${callback}(pb_istream_t *istream, pb_ostream_t *ostream, const pb_field_t *field);`,
    define(`${prefix}_CALLBACK`, callback),
    define(`${prefix}_DEFAULT`, encodedDefaults(struct)),
    struct.slots.map((slot) => defineTypeMacro(dialect, slot)),
    "",
  ];
}

function unusedName(name: string, taken: Set<string>): string {
  return taken.has(name) ? unusedName(`${name}_`, taken) : name;
}

function columns(dialect: Dialect, slot: Slot): string[] {
  const { union } = slot;
  const name = dialect.style.member(slot.field.name);
  const unionName = union && dialect.style.member(union.oneof.name);
  const place = union ? `(${unionName},${name},${union.anonymous ? "" : `${unionName}.`}${name})` : name;
  return [slot.allocation, slot.rule, wireKind(dialect, slot), place];
}

function wireKind(dialect: Dialect, slot: Slot): string {
  if (slot.fixedLength) return "FIXED_LENGTH_BYTES";
  if (hasCallback(dialect, slot)) return "MSG_W_CB";
  const type = enumOf(slot);
  const isUnsigned = type?.values.every(({ number }) => number >= 0) && !dialect.layout.isSkipped(type);
  return isUnsigned && !slot.field.extendee ? "UENUM" : slot.type.toUpperCase();
}

function callbackOf({ name, settings, members, slots }: Struct): string {
  const callbacks = slots.filter(({ allocation }) => allocation === "CALLBACK");
  if (callbacks.length === 0 && !members.some(({ kind }) => kind === "extensions")) return "NULL";
  const hasOwnType = callbacks.some((slot) => callbackType(slot) !== "pb_callback_t");
  return settings.callback_function ?? (hasOwnType ? `${name}_callback` : USUAL_CALLBACK);
}

function defineTypeMacro(dialect: Dialect, slot: Slot): Lines {
  if (slot.type !== "message" && slot.type !== "enum") return undefined;
  const { style } = dialect;
  const path = [...(slot.union ? [slot.union.oneof.name] : []), slot.field.name].map((name) =>
    style.member(name),
  );
  const ending = slot.type === "enum" ? "ENUMTYPE" : "MSGTYPE";
  return define([style.type(slot.structName), ...path, ending].join("_"), valueType(dialect, slot));
}
