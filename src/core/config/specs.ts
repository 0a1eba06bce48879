// The small syntaxes of the binder's option values.
import { Failure } from "../io/errors.js";
import { isObject, type JsonObject, parseJson, preview } from "../io/json.js";
import type { BindingEntry } from "./binder-config.js";

const EXPORT_PREFIX = /^(?:(public):|private:|restricted:|-)/;
const BINDING_PREFIXES = /^(?:public:|private:|restricted:|isolated:|-)*/;

/** Takes `public:`, `private:` or `-` off a value. `isPublic` is undefined when there is none. */
export function splitExport(spec: string): { isPublic: boolean | undefined; rest: string } {
  const match = EXPORT_PREFIX.exec(spec);
  return { isPublic: match ? match[1] !== undefined : undefined, rest: spec.slice(match?.[0].length ?? 0) };
}

/** Reads `[EXPORT]PATH[:[UID:]CONFIG]`. */
export function parseBindingSpec(spec: string, option: string = "binding"): BindingEntry {
  const prefix = BINDING_PREFIXES.exec(spec)?.[0] ?? "";
  const [file, ...extra] = spec.slice(prefix.length).split(":");
  if (file === "" || extra.length > 2) {
    throw new Failure(`--${option}: expected PATH, PATH:CONFIG or PATH:UID:CONFIG, found ${preview(spec)}`);
  }
  const entry: BindingEntry = { path: prefix + file };
  const config = extra.pop();
  if (extra[0]) entry.uid = extra[0];
  if (config) entry.config = { $ref: config };
  return entry;
}

/** The JSON value of a text, or the text itself when it is a plain word or sentence. */
export function jsonOrText(text: string): unknown {
  try {
    return parseJson(text);
  } catch {
    // Text that opens like JSON and is none is a slip, and passing it on as a string would hide that.
    if (/^\s*[{["]/.test(text)) throw new Failure(`expected valid JSON, found ${text.slice(0, 60)}`);
    return text;
  }
}

/** Reads `[API]/[KEY]:VALUE` or `{"API":{"KEY":VALUE}}` into settings by API. */
export function parseSetSpec(spec: string): JsonObject {
  const refuse = (expected: string): never => {
    throw new Failure(`--set: expected ${expected}, found ${preview(spec)}`);
  };
  if (spec.trimStart().startsWith("{")) return jsonOrText(spec) as JsonObject;
  const [, api, key, text] =
    /^([^/:]*)\/([^:]*):(.*)$/s.exec(spec) ?? refuse("[API]/[KEY]:VALUE or a JSON object");
  const value = jsonOrText(text);
  if (key !== "" && key !== "*") return { [api || "*"]: { [key]: value } };
  return { [api || "*"]: isObject(value) ? value : refuse("a JSON object after the colon") };
}

/** Reads `API/VERB:JSON`. */
export function parseCallSpec(spec: string): { api: string; verb: string; args: unknown } {
  const match = /^([^/:]+)\/([^:]+):(.*)$/s.exec(spec);
  if (!match) throw new Failure(`--call: expected API/VERB:JSON, found ${preview(spec)}`);
  return { api: match[1], verb: match[2], args: match[3] === "" ? null : jsonOrText(match[3]) };
}
