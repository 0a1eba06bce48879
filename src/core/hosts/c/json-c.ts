// Values to and from json-c objects, through the library that the binding itself uses.
import { Failure } from "../../io/errors.js";
import { parseJson, stringifyJson } from "../../io/json.js";
import { MAX_DEPTH } from "../../io/limits.js";
import { type CFunction, dlsym, libraryFunction, type Pointer } from "./native.js";

type Functions = Record<"parse" | "reset" | "error" | "format" | "put" | "member" | "text", CFunction>;

let library: Pointer = 0;
let loaded: (Functions & { tokener: Pointer }) | undefined;

/** `handle` is a library through which json-c can be found, or 0 for those that are loaded globally. */
export function useJsonC(handle: Pointer): void {
  library = dlsym(handle, "json_object_put") ? handle : 0;
}

export function hasJsonC(): boolean {
  return dlsym(library, "json_object_put") !== 0;
}

/** A new object; NULL is JSON's null. Undefined when json-c cannot read the text. */
export function parseObject(text: string): Pointer | undefined {
  const { tokener, parse, reset, error } = jsonC();
  // With no length it reads the NUL too, which tells it that a bare number or word is complete.
  const object = parse(tokener, text, -1);
  if (object) return object;
  const failed = error(tokener) !== 0;
  reset(tokener);
  return failed ? undefined : 0;
}

export function objectOf(value: unknown): Pointer {
  if (value === null || value === undefined) return 0;
  const object = parseObject(stringifyJson(value));
  if (object === undefined) throw new Failure("json-c cannot read the value");
  return object;
}

export function textOfObject(object: Pointer): string {
  const noSlashEscape = 1 << 4;
  return object ? jsonC().format(object, noSlashEscape) : "null";
}

export function valueOfObject(object: Pointer): unknown {
  const text = textOfObject(object);
  try {
    return parseJson(text);
  } catch {
    // json-c writes these words, which are no JSON.
    return parseJson(
      text.replace(/"(?:[^"\\]+|\\.)*"|(NaN|-?Infinity)/g, (all, word) => (word ? "null" : all)),
    );
  }
}

/** The value of an object whose reference the binding has handed over. */
export function takeObject(object: Pointer): unknown {
  try {
    return valueOfObject(object);
  } finally {
    putObject(object);
  }
}

export function putObject(object: Pointer): void {
  if (object) jsonC().put(object);
}

/** A member, which the object only lends; undefined when it has none of that name. */
export function memberOf(object: Pointer, name: string): Pointer | undefined {
  const found = new BigUint64Array(1);
  return object && jsonC().member(object, name, found) ? Number(found[0]) : undefined;
}

/** The object as a C string, which lives as long as the object does. */
export function stringOfObject(object: Pointer): Pointer {
  return object ? jsonC().text(object) : 0;
}

function jsonC(): Functions & { tokener: Pointer } {
  if (loaded) return loaded;
  if (!hasJsonC()) throw new Failure("the library json-c is not installed");
  const find = (signature: string): CFunction => libraryFunction(library, signature);
  loaded = {
    // Its usual limit is 32 levels.
    tokener: find("ptr json_tokener_new_ex(int)")(MAX_DEPTH + 2),
    parse: find("ptr json_tokener_parse_ex(ptr, str, int)"),
    reset: find("void json_tokener_reset(ptr)"),
    error: find("int json_tokener_get_error(ptr)"),
    format: find("str json_object_to_json_string_ext(ptr, int)"),
    put: find("int json_object_put(ptr)"),
    member: find("int json_object_object_get_ex(ptr, str, void *)"),
    text: find("ptr json_object_get_string(ptr)"),
  };
  return loaded;
}
