// What a line of input asks for.
import { jsonOrText } from "../../core/config/specs.js";
import { Failure } from "../../core/io/errors.js";
import { isObject } from "../../core/io/json.js";

export interface CallLine {
  api: string;
  verb: string;
  /** As typed. */
  data: string;
}

export type Line = CallLine | { event: string; data: string } | { shell: string };

/**
 * Undefined for a blank line or a comment. Throws a `Failure` for a line that is neither call nor event.
 * With `onlyApi`, a line starts with its verb.
 */
export function parseLine(text: string, onlyApi?: string): Line | undefined {
  const line = text.trim();
  if (line === "" || line.startsWith("#")) return undefined;
  if (/^!\S/.test(line)) return { shell: line.slice(1) };
  const words = onlyApi === undefined ? line : `${onlyApi} ${line}`;
  const [, first, second, data = ""] = /^(\S+)(?:\s+(\S+))?(?:\s+(.*))?$/s.exec(words) ?? [];
  if (second === undefined) throw new Failure(`verb missing, bad line: ${first}`);
  return first === "!" ? { event: second, data } : { api: first, verb: second, data };
}

/** The JSON to send for typed DATA: itself, null for nothing, or a string for plain words. */
export function dataToJson(data: string): string {
  const text = data.trim();
  if (text === "") return "null";
  return jsonOrText(text) === text ? JSON.stringify(text) : text;
}

/**
 * Whether a call subscribes or unsubscribes, and so is safe and useful to repeat. The protocol does not
 * tell, so this goes by the conventions of bindings.
 */
export function isSubscription({ verb, data }: CallLine): boolean {
  if (/subscribe/i.test(verb) || verb === "trace") return true;
  const args = jsonOrText(dataToJson(data));
  const action = isObject(args) ? args.action : args;
  return /^(un)?subscribe$/i.test(String(action)) || (isObject(args) && "subscribe" in args);
}
