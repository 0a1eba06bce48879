// Decides how one field is held.
import { type DefaultValue, type Field, type FieldType, SCALAR_TYPES } from "../model.js";
import type { ProblemList } from "../problems.js";
import { isInteger, isUnsigned } from "../walk.js";
import { numberIn, type Settings } from "./settings.js";
import { isArray, isText, type Slot } from "./types.js";

/** `c` holds everything in place and follows the schema's own rules of presence. */
export type Flavour = "nanopb" | "c";

export interface SlotPlace {
  flavour: Flavour;
  path: string;
  structName: string;
  inMapEntry: boolean;
  problems: ProblemList;
}

export function makeSlot(field: Field, settings: Settings, place: SlotPlace): Slot {
  const { flavour, path, structName, problems } = place;
  const { max_length: maxLength, max_count: maxCount } = settings;
  const maxSize = field.type === "string" && maxLength !== undefined ? maxLength + 1 : settings.max_size;
  const type = overriddenType(field, settings, problems);
  const rule = flavour === "c" ? plainRule(field, place.inMapEntry) : nanopbRule(field, settings);
  const bounded =
    !(isText(field) && maxSize === undefined) && !(rule === "REPEATED" && maxCount === undefined);
  return {
    kind: "slot",
    field,
    number: field.number,
    path,
    structName,
    settings,
    type,
    defaultValue: convertDefault(field, type),
    allocation: flavour === "c" ? "STATIC" : allocationOf(settings, bounded),
    rule: rule === "REPEATED" && settings.fixed_count ? "FIXARRAY" : rule,
    maxSize,
    maxCount,
    fixedLength: type === "bytes" && (settings.fixed_length === true || settings.type === "FT_INLINE"),
    bits: (/int/.test(type) && numberIn(settings.int_size)) || (/64|double/.test(type) ? 64 : 32),
  };
}

function plainRule({ label, hasPresence }: Field, inMapEntry: boolean): Slot["rule"] {
  if (label === "repeated") return "REPEATED";
  if (label === "required" || inMapEntry) return "REQUIRED";
  return hasPresence ? "OPTIONAL" : "SINGULAR";
}

function nanopbRule(field: Field, settings: Settings): Slot["rule"] {
  const label = settings.label_override?.slice("LABEL_".length).toLowerCase() ?? field.label;
  const { syntax } = field.file;
  if (label === "repeated") return "REPEATED";
  const proto3 = settings.proto3 ?? (syntax === "2023" && !field.hasPresence);
  if (label === "required" && (!proto3 || settings.label_override)) return "REQUIRED";
  if (!proto3 || field.proto3Optional) return "OPTIONAL";
  return field.type === "message" && !settings.proto3_singular_msgs ? "OPTIONAL" : "SINGULAR";
}

function allocationOf(
  { type = "FT_DEFAULT", fallback_type }: Settings,
  bounded: boolean,
): Slot["allocation"] {
  const chosen = type !== "FT_DEFAULT" ? type : bounded ? "FT_STATIC" : fallback_type;
  if (chosen === "FT_STATIC" || chosen === "FT_INLINE") return "STATIC";
  return chosen === "FT_POINTER" ? "POINTER" : "CALLBACK";
}

function overriddenType(field: Field, { type_override: wanted }: Settings, problems: ProblemList): FieldType {
  const name = wanted?.slice("TYPE_".length).toLowerCase() ?? field.type;
  const type = [...SCALAR_TYPES, field.type].find((known) => known === name);
  if (!type) problems.at(field, `${field.name}: type_override cannot make it a ${wanted}`);
  return type ?? field.type;
}

function convertDefault(
  { defaultValue: value, type: written }: Field,
  type: FieldType,
): DefaultValue | undefined {
  if (value === undefined || type === written) return value;
  if (value instanceof Uint8Array) return isText({ type }) ? value : undefined;
  if (isText({ type })) return undefined;
  const number = typeof value === "object" ? value.number : value;
  if (type === "bool") return Boolean(number);
  if (!isInteger(type)) return type === "float" ? Math.fround(Number(number)) : Number(number);
  if (typeof number === "number" && !Number.isInteger(number)) return undefined;
  return (isUnsigned(type) ? BigInt.asUintN : BigInt.asIntN)(type.endsWith("64") ? 64 : 32, BigInt(number));
}

/** The options that a field lacks for the way it is held, as they would be written. */
export function missingBounds(slot: Slot): string[] {
  const isStatic = slot.allocation === "STATIC";
  const lacksSize = isText(slot) && slot.maxSize === undefined && (isStatic || slot.fixedLength);
  const lacksCount = isArray(slot) && slot.maxCount === undefined && (isStatic || slot.rule === "FIXARRAY");
  const size = slot.type === "string" && slot.field.type === "string" ? "max_length:N" : "max_size:N";
  return [...(lacksSize ? [size] : []), ...(lacksCount ? ["max_count:N"] : [])];
}

/** Why a field's default does not fit its member, if it does not. */
export function defaultProblem(slot: Slot): string | undefined {
  const { defaultValue: value, type, maxSize = 0, bits } = slot;
  if (value === undefined || slot.allocation !== "STATIC") return undefined;
  if (value instanceof Uint8Array) {
    const needed = value.length + (type === "string" ? 1 : 0);
    const fits = slot.fixedLength ? needed === maxSize || needed === 0 : needed <= maxSize;
    return fits ? undefined : `its default needs max_size:${needed}, but it has ${maxSize}`;
  }
  if (!isInteger(type) || typeof value === "object") return undefined;
  const kept = (isUnsigned(type) ? BigInt.asUintN : BigInt.asIntN)(bits, BigInt(value));
  return kept === BigInt(value) ? undefined : `its default ${value} does not fit int_size:IS_${bits}`;
}
