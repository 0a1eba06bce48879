import type { DuplicatePolicy, SampleValue } from "./types.js";

/** What a value counts for in a sum or a chart. A text or a null counts for nothing. */
export function numberOf(value: SampleValue): number | undefined {
  if (typeof value === "number") return value;
  return typeof value === "string" || value === null ? undefined : Number(value);
}

/** The stored form of what is no double. JSON also escapes what neither store could keep, such as a NUL. */
export function valueToText(value: SampleValue): string {
  return typeof value === "bigint" ? `${value}n` : JSON.stringify(value);
}

export function valueOfText(text: string): SampleValue {
  return text.endsWith("n") ? BigInt(text.slice(0, -1)) : (JSON.parse(text) as SampleValue);
}

/** The value that stays when a second one comes at the same time; undefined when the second is refused. */
export function resolveDuplicate(
  policy: DuplicatePolicy,
  stored: SampleValue,
  added: SampleValue,
): SampleValue | undefined {
  if (policy === "first") return stored;
  if (policy === "last") return added;
  if (policy === "block" || typeof stored !== "number" || typeof added !== "number") return undefined;
  const result = policy === "sum" ? stored + added : Math[policy](stored, added);
  return Number.isFinite(result) ? result : undefined;
}
