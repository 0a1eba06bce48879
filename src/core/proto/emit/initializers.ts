// The macros M_init_default and M_init_zero.
import { enumOf, isArray, type Member, messageOf, type Slot, type Struct } from "../layout/types.js";
import { callbackType, type Dialect, hasCallback } from "./structs.js";
import { byteList, define, type Lines, numberLiteral, stringLiteral } from "./text.js";

const NO_CALLBACK = "{{NULL}, NULL}";
const ZEROS = ["0", '""', "{0}", "{0, {0}}"];

export function defineInitializers(dialect: Dialect, structs: Struct[]): Lines {
  return [false, true].map((zero) =>
    structs.map(({ name, members }) => {
      const values = members.map((member) => initialMember(dialect, member, zero));
      return define(initializerName(dialect, name, zero), `{${values.join(", ") || 0}}`);
    }),
  );
}

function initializerName({ style }: Dialect, structName: string, zero: boolean): string {
  return style.macro(`${structName}_init_${zero ? "zero" : "default"}`);
}

function initialMember(dialect: Dialect, member: Member, zero: boolean): string {
  if (member.kind === "extensions") return "NULL";
  if (member.kind === "slot") return initialSlot(dialect, member, zero);
  const callback = member.slots.some((slot) => hasCallback(dialect, slot)) ? `${NO_CALLBACK}, ` : "";
  return `${callback}0, {${initialSlot(dialect, member.slots[0], zero)}}`;
}

function initialSlot(dialect: Dialect, slot: Slot, zero: boolean): string {
  const { rule, allocation, settings } = slot;
  const isNanopb = dialect.layout.flavour === "nanopb";
  const given = isNanopb ? settings.initializer : undefined;
  if (allocation === "POINTER") return rule === "REPEATED" ? "0, NULL" : "NULL";
  if (allocation === "CALLBACK") {
    const type = callbackType(slot).trim();
    return type === "pb_callback_t" ? NO_CALLBACK : (given ?? (type.endsWith("*") ? "NULL" : "{0}"));
  }
  const one = given ?? initialValue(dialect, slot, zero);
  // C fills the rest of an array with zeros.
  const count = Math.min(slot.maxCount ?? 0, ZEROS.includes(one) ? 1 : Number.POSITIVE_INFINITY);
  const value = isArray(slot) ? `{${Array(count).fill(one).join(", ")}}` : one;
  const callback = hasCallback(dialect, slot) ? `${NO_CALLBACK}, ` : "";
  if (rule === "REPEATED") return `${callback}0, ${value}`;
  return rule === "OPTIONAL" ? `${callback}${!zero && settings.default_has === true}, ${value}` : value;
}

/** One value of a field, as it stands in an initializer. */
export function initialValue(dialect: Dialect, slot: Slot, zero: boolean): string {
  const { layout, style } = dialect;
  const [message, constants] = [messageOf(slot), enumOf(slot)];
  const value = zero ? undefined : slot.defaultValue;
  if (message) return initializerName(dialect, layout.nameOf(message), zero);
  if (constants) {
    const named = value && layout.enum(constants).constants.find((constant) => constant.value === value);
    return named ? style.constant(named.name) : dialect.initialEnum(slot, zero);
  }
  const bytes = value instanceof Uint8Array ? value : new Uint8Array();
  if (slot.type === "string") return stringLiteral(bytes);
  if (slot.type === "bytes")
    return slot.fixedLength ? byteList(bytes) : `{${bytes.length}, ${byteList(bytes)}}`;
  if (typeof value === "number" || typeof value === "bigint")
    return numberLiteral(value, slot.type, dialect.mathPrefix);
  return typeof value === "boolean" ? String(value) : "0";
}

/** Whether an initializer of these structs names INFINITY or NAN. */
export function needsMath(structs: Struct[]): boolean {
  const isSpecial = ({ defaultValue: value }: Slot): boolean =>
    typeof value === "number" && !Number.isFinite(value);
  return structs.some(({ slots }) => slots.some(isSpecial));
}

export function defineTags({ style }: Dialect, structs: Struct[]): Lines {
  return structs.map(({ name, slots }) =>
    slots.map(({ field }) => define(style.macro(`${name}_${field.name}_tag`), field.number)),
  );
}
