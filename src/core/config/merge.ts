import { isObject, type JsonObject, setMember } from "../io/json.js";

/** Merges objects recursively and concatenates arrays. For other values, `over` wins. */
export function merge(base: JsonObject, over: JsonObject): JsonObject {
  return combine(base, over, (_first, second) => second);
}

/** Like `merge`, but `top` wins for other values, and its array items still come first. */
export function mergeUnder(top: JsonObject, under: JsonObject): JsonObject {
  return combine(top, under, (first) => first);
}

function combine(
  first: JsonObject,
  second: JsonObject,
  choose: (first: unknown, second: unknown) => unknown,
): JsonObject {
  const result = { ...first };
  for (const [key, b] of Object.entries(second)) {
    if (b === undefined) continue;
    const a = Object.hasOwn(first, key) ? first[key] : undefined;
    if (a === undefined) setMember(result, key, b);
    else if (isObject(a) && isObject(b)) setMember(result, key, combine(a, b, choose));
    else if (Array.isArray(a) && Array.isArray(b)) setMember(result, key, [...a, ...b]);
    else setMember(result, key, choose(a, b));
  }
  return result;
}
