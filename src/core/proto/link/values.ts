// Gives a written value the type of its field: for defaults, and for options.
import { preview } from "../../io/json.js";
import { didYouMean } from "../../io/suggest.js";
import type { DefaultValue, Enum, EnumValue, Field } from "../model.js";
import { integerValue } from "../parse/lexer.js";
import type { Literal } from "../parse/literals.js";
import { Mistake } from "../parse/tokens.js";
import { integerRange } from "../walk.js";

type Wanted = Pick<Field, "type" | "enum">;

/** `textFormat` allows the further spellings that are valid between braces and in .options files. */
export function convertLiteral(
  literal: Literal,
  wanted: Wanted,
  label: string,
  textFormat: boolean,
): DefaultValue {
  const value = convert(literal, wanted, textFormat);
  if (value !== undefined) return value;
  const names = wanted.enum?.values.map(({ name }) => name) ?? [];
  const hint = literal.kind === "word" ? didYouMean(literal.text, names) : "";
  throw new Mistake(literal.line, `${label}: expected ${describe(wanted)}, found ${show(literal)}${hint}`);
}

function convert(literal: Literal, wanted: Wanted, textFormat: boolean): DefaultValue | undefined {
  const { type } = wanted;
  if (type === "string" || type === "bytes") return literal.kind === "string" ? literal.bytes : undefined;
  if (!("text" in literal)) return undefined;
  const text = (literal.negative ? "-" : "") + literal.text;
  const integer =
    literal.kind === "integer" ? integerValue(literal.text) * (literal.negative ? -1n : 1n) : undefined;
  if (wanted.enum) return findConstant(wanted.enum, text, textFormat ? integer : undefined);
  if (type === "bool") return toBoolean(text, textFormat);
  if (type === "float" || type === "double") {
    const size =
      literal.kind === "integer" ? Number(integerValue(literal.text)) : toFloat(literal.text, textFormat);
    if (size === undefined) return undefined;
    // protoc drops the sign of a NaN.
    const value = literal.negative && !Number.isNaN(size) ? -size : size;
    return type === "float" ? Math.fround(value) : value;
  }
  const [least, greatest] = integerRange(type);
  if (integer === undefined || integer < least || integer > greatest) return undefined;
  if (least === 0n && literal.negative) return undefined;
  return type.endsWith("64") ? integer : Number(integer);
}

function findConstant(type: Enum, name: string, number: bigint | undefined): EnumValue | undefined {
  return type.values.find((value) => value.name === name || BigInt(value.number) === number);
}

function toBoolean(text: string, textFormat: boolean): boolean | undefined {
  if (text === "true" || (textFormat && ["True", "t", "1"].includes(text))) return true;
  if (text === "false" || (textFormat && ["False", "f", "0"].includes(text))) return false;
  return undefined;
}

function toFloat(written: string, textFormat: boolean): number | undefined {
  const text = textFormat ? written.toLowerCase().replace(/(?<=[\d.])f$|(?<=^inf)inity$/, "") : written;
  if (text === "inf") return Number.POSITIVE_INFINITY;
  if (text === "nan") return Number.NaN;
  return /^[\d.]/.test(text) && !Number.isNaN(Number(text)) ? Number(text) : undefined;
}

function describe({ type, enum: constants }: Wanted): string {
  if (constants) return `a constant of ${constants.name}`;
  if (type === "string" || type === "bytes") return "a string in quotes";
  if (type === "bool") return "true or false";
  if (type === "float" || type === "double") return "a number";
  return `an integer from ${integerRange(type).join(" to ")}`;
}

export function show(literal: Literal): string {
  if (literal.kind === "string") return preview(literal.bytes.toString());
  if (!("text" in literal)) return `a ${literal.kind}`;
  return (literal.negative ? "-" : "") + literal.text.slice(0, 60);
}
