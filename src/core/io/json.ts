// JSON that keeps 64-bit integers. It imports nothing of Node, because the browser client uses it too.
import { MAX_DEPTH } from "./limits.js";

export type JsonObject = Record<string, unknown>;

const MAYBE_BIG_INTEGER = /(?:^|[^\d.])\d{16}/;
const NUMBER = /-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/y;
// Longer runs of digits are no machine integers, and turning them into a bigint takes quadratic time.
const BIG_INTEGER = /^-?\d{16,40}$/;
const WHOLE_NUMBER = new RegExp(`^${NUMBER.source}$`);

/** Whether a value is an object with members, rather than an array, bytes or null. */
export function isObject(value: unknown): value is JsonObject {
  return typeof value === "object" && value !== null && !Array.isArray(value) && !ArrayBuffer.isView(value);
}

/** Sets a member whose name comes from an input, where `__proto__` is a name like any other. */
export function setMember(object: JsonObject, key: string, value: unknown): void {
  if (key !== "__proto__") object[key] = value;
  else Object.defineProperty(object, key, { value, enumerable: true, writable: true, configurable: true });
}

/** The value of a number written as in JSON, exact also beyond 2^53; undefined for any other text. */
export function parseNumber(text: string): number | bigint | undefined {
  if (!WHOLE_NUMBER.test(text)) return undefined;
  const value = Number(text);
  return !Number.isSafeInteger(value) && BIG_INTEGER.test(text) ? BigInt(text) : value;
}

/** Like `JSON.parse`, but an integer beyond 2^53 becomes a bigint, and nesting is limited. */
export function parseJson(text: string, maxDepth: number = MAX_DEPTH): unknown {
  if (text.length > maxDepth) checkDepth(text, maxDepth);
  const value: unknown = JSON.parse(text);
  return MAYBE_BIG_INTEGER.test(text) ? parseWithBigIntegers(text, value) : value;
}

/** Like `JSON.stringify`, but a bigint is written as a number, and undefined as `null`. */
export function stringifyJson(value: unknown, indent?: number): string {
  try {
    return JSON.stringify(value, null, indent) ?? "null";
  } catch (error) {
    if (!(error instanceof TypeError)) throw error;
    const marker = newMarker();
    const mark = (_key: string, item: unknown): unknown => (typeof item === "bigint" ? marker + item : item);
    return JSON.stringify(value, mark, indent).replace(new RegExp(`"${marker}(-?\\d+)"`, "g"), "$1");
  }
}

function newMarker(): string {
  return `bigint${Math.random().toString(36).slice(2)}${Math.random().toString(36).slice(2)}:`;
}

/** The index of the quote that closes the string opened at `start`. */
function endOfString(text: string, start: number): number {
  for (let end = text.indexOf('"', start + 1); end >= 0; end = text.indexOf('"', end + 1)) {
    let before = end - 1;
    while (text[before] === "\\") before--;
    if ((end - before) % 2 === 1) return end;
  }
  return text.length;
}

function checkDepth(text: string, maxDepth: number): void {
  let depth = 0;
  for (let at = 0; at < text.length; at++) {
    const char = text[at];
    if (char === '"') at = endOfString(text, at);
    else if (char === "]" || char === "}") depth--;
    else if ((char === "[" || char === "{") && ++depth > maxDepth) {
      throw new SyntaxError(`nested deeper than ${MAX_DEPTH} levels`);
    }
  }
}

/** Parses valid JSON again with its big integers in marked strings; Node 20 shows a reviver no source text. */
function parseWithBigIntegers(text: string, rounded: unknown): unknown {
  const marker = newMarker();
  let marked = "";
  let copied = 0;
  for (let at = 0; at < text.length; at++) {
    const char = text[at];
    if (char === '"') at = endOfString(text, at);
    if (char !== "-" && (char < "0" || char > "9")) continue;
    NUMBER.lastIndex = at;
    const digits = NUMBER.exec(text)?.[0] ?? char;
    if (digits.length > 15 && typeof parseNumber(digits) === "bigint") {
      marked += `${text.slice(copied, at)}"${marker}${digits}"`;
      copied = at + digits.length;
    }
    at += digits.length - 1;
  }
  if (copied === 0) return rounded;
  return JSON.parse(marked + text.slice(copied), (_key: string, item: unknown) =>
    typeof item === "string" && item.startsWith(marker) ? BigInt(item.slice(marker.length)) : item,
  );
}

/** A value shortened to fit in an error message. */
export function preview(value: unknown): string {
  const text = value === undefined ? "nothing" : stringifyJson(value);
  return text.length > 60 ? `${text.slice(0, 57)}...` : text;
}
