// The arguments of the verbs. Clients match upstream's error texts, so the verbs check them themselves.
import { VerbError } from "../../core/binder/reply.js";
import { isObject, type JsonObject, stringifyJson } from "../../core/io/json.js";

const LONGEST_QUOTE = 400;

/** A schema that takes anything. It documents a member, and tells the binder how to read it from a URL. */
export function hinted(hint: JsonObject): JsonObject {
  return { anyOf: [hint, {}] };
}

/** Whether the argument is an object with no other members than these. */
export function hasOnly(args: unknown, members: string[]): args is JsonObject {
  return isObject(args) && Object.keys(args).every((key) => members.includes(key));
}

export function failure(info: string): VerbError {
  return new VerbError("internal-error", info);
}

/** A value as upstream's error texts show it. */
export function quote(value: unknown): string {
  const text = typeof value === "string" ? value : spaced(value);
  return text.length > LONGEST_QUOTE ? `${text.slice(0, LONGEST_QUOTE)}...` : text;
}

function spaced(value: unknown): string {
  const list = (items: string[]): string => items.map((item) => ` ${item}`).join(",");
  if (Array.isArray(value)) return `[${list(value.map(spaced))} ]`;
  if (!isObject(value)) return stringifyJson(value);
  return `{${list(Object.entries(value).map(([key, item]) => `${stringifyJson(key)}: ${spaced(item)}`))} }`;
}
