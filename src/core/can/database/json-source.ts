// JSON files whose objects remember where they were written, also once they are merged.
import type * as Jsonc from "jsonc-parser";
import { parseJsonDocument } from "../../config/document.js";
import { failureAt } from "../../io/errors.js";
import { isObject, type JsonObject, preview, setMember } from "../../io/json.js";
import { loadDependency } from "../../io/package.js";
import type { LoadOptions } from "./options.js";

const places = new WeakMap<object, string>();

/** `file:line` of an object that was read from a file. */
export function placeOf(object: object): string | undefined {
  return places.get(object);
}

export function withPlace<Value extends object>(object: Value, place: string | undefined): Value {
  if (place !== undefined) places.set(object, place);
  return object;
}

export function parseJsonSource(text: string, file: string, options: LoadOptions): JsonObject {
  const document = parseJsonDocument(text, file);
  if (!isObject(document)) throw failureAt(file, 1, `expected a JSON object, found ${preview(document)}`);
  notePlaces(text, document, file, options.onDuplicate ?? options.onWarning ?? (() => {}));
  return document;
}

function notePlaces(
  text: string,
  document: JsonObject,
  file: string,
  onDuplicate: (message: string) => void,
): void {
  const open: { value: unknown; keys: Set<string>; next: string | number }[] = [];
  const advance = (): unknown => {
    const parent = open.at(-1);
    if (!parent) return document;
    const key = typeof parent.next === "number" ? parent.next++ : parent.next;
    return Object.hasOwn(Object(parent.value), key) ? (parent.value as JsonObject)[key] : undefined;
  };
  const visitor: Jsonc.JSONVisitor = {
    onObjectBegin(_offset, _length, line) {
      const value = advance();
      if (isObject(value)) places.set(value, `${file}:${line + 1}`);
      open.push({ value, keys: new Set(), next: "" });
    },
    onObjectProperty(key, _offset, _length, line) {
      const object = open[open.length - 1];
      if (object.keys.has(key))
        onDuplicate(`${file}:${line + 1}: duplicate key ${preview(key)}; only the last counts`);
      object.keys.add(key);
      object.next = key;
    },
    onArrayBegin: () => void open.push({ value: advance(), keys: new Set(), next: 0 }),
    onLiteralValue: () => void advance(),
    onObjectEnd: () => void open.pop(),
    onArrayEnd: () => void open.pop(),
  };
  loadDependency<typeof Jsonc>("jsonc-parser").visit(text, visitor, { allowTrailingComma: true });
}

/** Objects merge, lists are joined, and any other value of `over` wins. A label's raw values are one value. */
export function merge(under: JsonObject, over: JsonObject, joinsLists: boolean = true): JsonObject {
  const merged = withPlace({ ...under }, placeOf(over) ?? placeOf(under));
  for (const [key, value] of Object.entries(over)) {
    const lower = Object.hasOwn(under, key) ? under[key] : undefined;
    if (isObject(lower) && isObject(value)) setMember(merged, key, merge(lower, value, key !== "states"));
    else if (joinsLists && Array.isArray(lower) && Array.isArray(value))
      setMember(merged, key, [...lower, ...value]);
    else setMember(merged, key, value);
  }
  return merged;
}
