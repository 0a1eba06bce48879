// A JSON value as one series for each leaf, named by the steps down to it, and the way back.
import { isObject, type JsonObject, setMember } from "../io/json.js";
import { MAX_DEPTH } from "../io/limits.js";
import type { Labels, SampleValue } from "./types.js";

/** A member's name, or an index. */
export type Step = string | number;

/** So that one odd name cannot make an array of a billion nulls. */
const MAX_INDEX = 999_999;
const STEP = /\.([^.[]+)|\[(0|[1-9]\d*)\]|\[("(?:[^"\\]|\\.)*")\]/suy;

/** `.member` or `[index]`; a member that would be misread that way is written `["member"]`. */
export function formatStep(step: Step): string {
  if (typeof step === "number") return `[${step}]`;
  return /^$|[.[\p{Cc}\p{Cs}]/u.test(step) ? `[${JSON.stringify(step)}]` : `.${step}`;
}

/** The steps of what follows the name in a key; undefined when it is no path. */
export function parsePath(text: string): Step[] | undefined {
  const steps: Step[] = [];
  for (STEP.lastIndex = 0; STEP.lastIndex < text.length; ) {
    const [whole, member, index, quoted] = STEP.exec(text) ?? [];
    if (whole === undefined || steps.length >= MAX_DEPTH || Number(index) > MAX_INDEX) return undefined;
    try {
      steps.push(member ?? (index === undefined ? JSON.parse(quoted) : Number(index)));
    } catch {
      return undefined;
    }
  }
  return steps;
}

export function forEachLeaf(
  key: string,
  value: unknown,
  visit: (key: string, value: SampleValue) => void,
): void {
  if (typeof value !== "object" || value === null) {
    if (value !== undefined) visit(key, leafValue(value));
  } else if (Array.isArray(value)) {
    for (let index = 0; index < value.length; index++) forEachLeaf(`${key}[${index}]`, value[index], visit);
  } else if (value instanceof Uint8Array) visit(key, Buffer.from(value).toString("base64"));
  else if (value instanceof Date) visit(key, value.toJSON());
  else for (const [name, member] of Object.entries(value)) forEachLeaf(key + formatStep(name), member, visit);
}

function leafValue(value: unknown): SampleValue {
  if (typeof value === "number") return Number.isFinite(value) ? value : null;
  // 100000000000000000000 is how JSON writes the double 1e20.
  if (typeof value === "bigint" && String(Number(value)) === String(value)) return Number(value);
  return value as SampleValue;
}

/** Puts a leaf into a value, and gives the value. Where the shapes disagree, the leaf has its way. */
export function withLeaf(root: unknown, steps: Step[], leaf: SampleValue): unknown {
  if (steps.length === 0) return leaf;
  const [step, ...rest] = steps;
  if (typeof step === "number") {
    const array = Array.isArray(root) ? root : [];
    while (array.length <= step) array.push(null);
    array[step] = withLeaf(array[step], rest, leaf);
    return array;
  }
  const object: JsonObject = isObject(root) ? root : {};
  setMember(object, step, withLeaf(Object.hasOwn(object, step) ? object[step] : undefined, rest, leaf));
  return object;
}

/** The label that ties the leaves of one name together. What a filter would misread is written as %XX. */
export function classLabel(name: string): Labels {
  return { class: name.replace(/[(),=%"']/g, (char) => `%${char.charCodeAt(0).toString(16).toUpperCase()}`) };
}

/** The name whose leaf a series is, if it is one. */
export function classOf(labels: Labels): string | undefined {
  return labels.class?.replace(/%([0-9A-F]{2})/g, (_, hex) => String.fromCharCode(Number.parseInt(hex, 16)));
}

/** The steps from a name down to one of its series. A compaction `name|avg` has keys such as `name.a|avg`. */
export function pathWithin(name: string, key: string): Step[] | undefined {
  if (key.startsWith(name)) return parsePath(key.slice(name.length));
  const bar = name.lastIndexOf("|");
  if (bar < 0 || !key.endsWith(name.slice(bar))) return undefined;
  return pathWithin(name.slice(0, bar), key.slice(0, bar - name.length));
}
