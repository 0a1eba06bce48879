// The integers of an EDS file.
import { preview } from "../../io/json.js";
import { type Field, fieldOf, type Section, withoutComment } from "./ini.js";
import type { Warnings } from "./warnings.js";

const LONGEST = 100;

/** Reads `10`, `0xA`, `012`, `-10`, and sums such as `$NODEID+0x200`. Undefined for anything else. */
export function parseInteger(text: string, nodeId?: number): bigint | undefined {
  const sum = withoutComment(text);
  if (sum.length > LONGEST) return undefined;
  let total = 0n;
  for (const term of sum.replace(/^\+/, "").split("+")) {
    const value = parseTerm(term.trim(), nodeId);
    if (value === undefined) return undefined;
    total += value;
  }
  return total;
}

function parseTerm(term: string, nodeId: number | undefined): bigint | undefined {
  if (/^\$node_?id$/i.test(term)) return nodeId === undefined ? undefined : BigInt(nodeId);
  const digits = term[0] === "-" ? term.slice(1) : term;
  if (!/^(?:0x[\da-f]+|\d+)$/i.test(digits)) return undefined;
  const value = BigInt(/^0[0-7]+$/.test(digits) ? `0o${digits}` : digits);
  return digits === term ? value : -value;
}

/** A count, flag or code. One that cannot be read is NaN, after a warning. */
export function numberIn(section: Section | undefined, key: string, warnings: Warnings): number | undefined {
  const field = fieldOf(section, key.toLowerCase());
  return field && numberOf(field, key, warnings);
}

function numberOf({ text, line }: Field, key: string, warnings: Warnings): number | undefined {
  if (/^(?:0x[\da-f]{1,8}|[1-9]\d{0,8}|0)$/i.test(text)) return Number(text);
  if (withoutComment(text) === "") return undefined;
  const value = Number(parseInteger(text));
  if (value >= 0) return value;
  warnings.add("bad numbers", line, `${key}: expected a number, found ${preview(text)}`);
  return Number.NaN;
}
