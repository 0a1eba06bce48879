// The rules that a linked file must keep, as protoc has them.
import type { Declaration, Enum, Field, Message, NumberRange } from "../model.js";
import type { Source } from "../parse/source.js";
import {
  allEnums,
  allExtensions,
  allMessages,
  camelCase,
  isPackable,
  MAX_FIELD_NUMBER,
  pascalCase,
} from "../walk.js";
import { featuresOf } from "./features.js";

type Numbered = Declaration & { number: number };

export function checkFile(source: Source): void {
  const { file } = source;
  for (const message of allMessages(file)) checkMessage(source, message);
  for (const type of allEnums(file)) checkEnum(source, type);
  for (const field of allExtensions(file)) {
    const wrong = fieldProblem(field) ?? extensionProblem(field);
    if (wrong) source.complain(field.line, `${field.name}: ${wrong}`);
  }
  const linked = allExtensions(file).filter(({ extendee }) => extendee);
  checkNumbers(source, linked, ({ extendee, number }) => `${extendee?.fullName} ${number}`);
  if (file.options.optimize_for !== "LITE_RUNTIME") checkLiteImports(source);
}

function checkNumbers(source: Source, fields: Field[], keyOf: (field: Field) => unknown): void {
  for (const [{ name, number, line }, earlier] of clashes(fields, keyOf))
    source.complain(line, `${name}: the number ${number} is already used by ${earlier.name}`);
}

function checkLiteImports(source: Source): void {
  const { file } = source;
  for (const { name, line } of source.imports) {
    const imported = file.imports.find((other) => other.file.name === name)?.file;
    if (imported?.options.optimize_for === "LITE_RUNTIME")
      source.complain(line, `${name} has optimize_for = LITE_RUNTIME, so this file must have it too`);
  }
}

function checkMessage(source: Source, message: Message): void {
  const { fields, extensionRanges, reserved } = message;
  const isForExtensions = coverage(extensionRanges);
  for (const field of fields) {
    const wrong = fieldProblem(field) ?? enumUseProblem(field, message);
    if (wrong) source.complain(field.line, `${field.name}: ${wrong}`);
    if (isForExtensions(field.number))
      source.complain(field.line, `${field.name}: the number ${field.number} is kept for extensions`);
  }
  checkNumbers(source, fields, ({ number }) => number);
  for (const oneof of message.oneofs) {
    if (oneof.fields.length === 0 && !source.incomplete)
      source.complain(oneof.line, `${oneof.name} has no field`);
  }
  checkReserved(source, message, fields);
  checkRanges(source, [...extensionRanges, ...reserved.ranges], 1);
  for (const { to, line } of extensionRanges) {
    if (source.file.syntax === "proto3") source.complain(line, "proto3 has no extension ranges");
    if (to > MAX_FIELD_NUMBER) source.complain(line, `extension numbers end at ${MAX_FIELD_NUMBER}`);
  }
  if (message.options.map_entry) source.complain(message.line, "write map<KEY, VALUE> in place of map_entry");
  if (message.options.message_set_wire_format)
    source.complain(message.line, "message sets are not supported");
  if (needsJsonNames(message)) checkJsonNames(source, fields);
}

function needsJsonNames(type: Message | Enum): boolean {
  const format = featuresOf(type).json_format ?? featuresOf(type.file).json_format;
  const isLegacy = format === "LEGACY_BEST_EFFORT" || type.options.deprecated_legacy_json_field_conflicts;
  return type.file.syntax !== "proto2" && !isLegacy;
}

function checkJsonNames(source: Source, fields: Field[]): void {
  for (const [field, earlier] of clashes(fields, ({ name }) => camelCase(name))) {
    if (field.name !== earlier.name)
      source.complain(
        field.line,
        `${field.name} and ${earlier.name} have the same JSON name ${camelCase(field.name)}`,
      );
  }
}

function fieldProblem({ number, options, label, type }: Field): string | undefined {
  if (number < 1 || number > MAX_FIELD_NUMBER)
    return `expected a number from 1 to ${MAX_FIELD_NUMBER}, found ${number}`;
  if (number >= 19000 && number <= 19999) return "the numbers 19000 to 19999 are kept for protobuf itself";
  if (options.packed && (label !== "repeated" || !isPackable(type)))
    return "only repeated numbers, booleans and enums can be packed";
  if ((options.lazy || options.unverified_lazy) && type !== "message") return "only a message can be lazy";
  if ((options.jstype ?? "JS_NORMAL") !== "JS_NORMAL" && !type.endsWith("64"))
    return "only a 64-bit integer can have a jstype";
  return undefined;
}

function enumUseProblem(field: Field, message: Message): string | undefined {
  const type = field.enum;
  if (!type) return undefined;
  const implicit = !field.hasPresence && field.label !== "repeated";
  if (type.closed && (field.file.syntax === "proto3" || implicit))
    return `${type.fullName} is a closed (proto2) enum, which a field with proto3 rules cannot use`;
  if (message.mapEntry && type.values[0]?.number) return `${type.name} must start with 0 to be a map's value`;
  return undefined;
}

function extensionProblem(field: Field): string | undefined {
  const { extendee, number } = field;
  if (field.label === "required") return "an extension cannot be required";
  if (!extendee) return undefined;
  if (field.file.syntax === "proto3" && !/^google\.protobuf\.\w+Options$/.test(extendee.fullName))
    return "proto3 allows extensions only to declare options";
  if (!coverage(extendee.extensionRanges)(number))
    return `${extendee.fullName} has no extension range with ${number}`;
  return undefined;
}

function checkEnum(source: Source, type: Enum): void {
  const { values, name, line, options } = type;
  if (values.length === 0 && !source.incomplete) source.complain(line, `${name} has no constant`);
  if (!type.closed && values[0]?.number && !source.incomplete)
    source.complain(
      values[0].line,
      `the first constant of ${name} must be 0, as in every proto3 or open enum`,
    );
  const aliases = clashes(values, ({ number }) => number);
  for (const [value, earlier] of options.allow_alias ? [] : aliases)
    source.complain(
      value.line,
      `${value.name} has the number of ${earlier.name}; set allow_alias if that is meant`,
    );
  if ("allow_alias" in options && aliases.length === 0)
    source.complain(line, `${name} has allow_alias but no alias`);
  checkReserved(source, type, values);
  checkRanges(source, type.reserved.ranges, Number.NEGATIVE_INFINITY);
  if (needsJsonNames(type)) checkShortNames(source, type);
}

/** Other languages drop the enum's name from its constants and change their case. */
function checkShortNames(source: Source, type: Enum): void {
  const prefix = type.name.replaceAll("_", "").toLowerCase();
  const shortName = ({ name }: Declaration): string => pascalCase(withoutPrefix(name.toLowerCase(), prefix));
  for (const [value, earlier] of clashes(type.values, shortName)) {
    if (value.number !== earlier.number && value.name !== earlier.name)
      source.complain(
        value.line,
        `${value.name} and ${earlier.name} differ only in case or by the enum's name`,
      );
  }
}

/** Underscores do not count. A name that is only the prefix keeps it. */
function withoutPrefix(name: string, prefix: string): string {
  let at = 0;
  for (let matched = 0; matched < prefix.length; at++) {
    if (name[at] !== "_" && name[at] !== prefix[matched++]) return name;
  }
  return name.slice(at).replace(/^_+/, "") || name;
}

function checkReserved(source: Source, { reserved, line: start }: Message | Enum, items: Numbered[]): void {
  for (const [name] of clashes(reserved.names, String))
    source.complain(start, `the name ${name} is reserved twice`);
  const names = new Set(reserved.names);
  const isReserved = coverage(reserved.ranges);
  for (const { name, number, line } of items) {
    if (isReserved(number)) source.complain(line, `${name}: the number ${number} is reserved`);
    if (names.has(name)) source.complain(line, `the name ${name} is reserved`);
  }
}

function checkRanges(source: Source, ranges: NumberRange[], least: number): void {
  const text = ({ from, to }: NumberRange): string => (from === to ? `${from}` : `${from} to ${to}`);
  let widest: NumberRange | undefined;
  for (const range of ranges.toSorted((a, b) => a.from - b.from)) {
    if (range.from < least) source.complain(range.line, `field numbers start at ${least}`);
    if (range.to < range.from) source.complain(range.line, `the range ${text(range)} ends before it starts`);
    else if (widest && range.from <= widest.to)
      source.complain(Math.max(range.line, widest.line), `${text(range)} overlaps ${text(widest)}`);
    if (!widest || range.to > widest.to) widest = range;
  }
}

/** A test of whether a number lies in any of the ranges. */
function coverage(ranges: NumberRange[]): (number: number) => boolean {
  const sorted = ranges.toSorted((a, b) => a.from - b.from);
  return (number) => {
    let [low, high] = [0, sorted.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (sorted[middle].from <= number) low = middle + 1;
      else high = middle;
    }
    return low > 0 && number <= sorted[low - 1].to;
  };
}

/** Each item whose key an earlier one has, with that one. */
function clashes<Item>(items: Item[], keyOf: (item: Item) => unknown): [Item, Item][] {
  const firsts = new Map<unknown, Item>();
  const found: [Item, Item][] = [];
  for (const item of items) {
    const earlier = firsts.get(keyOf(item));
    if (earlier !== undefined) found.push([item, earlier]);
    else firsts.set(keyOf(item), item);
  }
  return found;
}
