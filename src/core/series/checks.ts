// What both stores refuse before they look at any series.
import { preview } from "../io/json.js";
import { type Refusal, refusal, SeriesError } from "./errors.js";
import {
  AGGREGATION_TYPES,
  type Aggregation,
  DUPLICATE_POLICIES,
  type NewSample,
  type SeriesOptions,
  type TimeRange,
} from "./types.js";

/** The last microsecond that a double holds exactly, in the year 2255. */
export const MAX_TIME = Number.MAX_SAFE_INTEGER;

const MAX_KEY_LENGTH = 4096;
// SQLite ends a text at a NUL, and UTF-8 has no half of a surrogate pair: two keys would become one.
const UNSTORABLE = /[\0\p{Cs}]/u;
const KEY_EXPECTED = `a name has 1 to ${MAX_KEY_LENGTH} characters of valid Unicode, and no NUL`;

export function isTime(time: number): boolean {
  return Number.isSafeInteger(time) && time >= 0;
}

function isKey(key: string): boolean {
  return typeof key === "string" && key !== "" && key.length <= MAX_KEY_LENGTH && !UNSTORABLE.test(key);
}

export function checkKey(key: string): void {
  if (!isKey(key)) throw new SeriesError("invalid", key, KEY_EXPECTED);
}

function isValue(value: unknown): boolean {
  if (typeof value === "number") return Number.isFinite(value);
  return value === null || ["string", "boolean", "bigint"].includes(typeof value);
}

/** Why no store can take this sample, if so. */
export function refuseMalformed({ key, time, value }: NewSample, index: number): Refusal | undefined {
  if (!isTime(time)) return refusal(index, "bad-time", key);
  if (!isValue(value)) return refusal(index, "bad-value", key);
  return isKey(key) ? undefined : refusal(index, "invalid", key, KEY_EXPECTED);
}

export function checkIncrement(sample: NewSample): void {
  const refused = refuseMalformed(sample, 0);
  if (refused) throw new SeriesError(refused.rule, undefined, refused.message);
  if (typeof sample.value !== "number") throw new SeriesError("bad-value", sample.key);
}

export function checkOptions({ retention = 0, duplicates = "block", labels = {} }: SeriesOptions): void {
  if (!isTime(retention)) throw new SeriesError("invalid", undefined, "the retention is out of range");
  if (!DUPLICATE_POLICIES.includes(duplicates)) {
    throw new SeriesError("invalid", undefined, `unknown duplicate policy ${preview(duplicates)}`);
  }
  for (const [name, value] of Object.entries(labels)) {
    if (isKey(name) && isKey(value) && !/[(),]/.test(value)) continue;
    const expected = "a label needs a name, and a value without ( ) or a comma";
    throw new SeriesError("bad-labels", undefined, `${expected}, found ${preview(`${name}=${value}`)}`);
  }
}

export function checkAggregation({ type, bucket, align = 0 }: Aggregation): void {
  if (!AGGREGATION_TYPES.includes(type)) {
    const expected = `expected one of ${AGGREGATION_TYPES.join(", ")}`;
    throw new SeriesError("bad-aggregation", undefined, `${expected}, found ${preview(type)}`);
  }
  if (!isTime(bucket) || bucket === 0) throw new SeriesError("bad-bucket");
  if (!isTime(align)) throw new SeriesError("bad-time");
}

/** The range with both its ends. */
export function closeRange({ from = 0, to = MAX_TIME }: TimeRange): Required<TimeRange> {
  if (!isTime(from) || !isTime(to)) throw new SeriesError("bad-time");
  return { from, to };
}
