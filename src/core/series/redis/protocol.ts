// Our options as the arguments of RedisTimeSeries, and its replies as our values.
import { checkOptions, MAX_TIME } from "../checks.js";
import { SeriesError } from "../errors.js";
import type { AggregationType, DuplicatePolicy, SeriesInfo, SeriesOptions } from "../types.js";

/** Microseconds in one step of Redis's clock. */
export const TICK = 1000;

/** The label of a series whose 1 and 0 stand for true and false. Our users do not see it. */
const BOOLEAN_LABEL = "afb_boolean";

export interface RedisSeries extends SeriesInfo {
  key: string;
  isBoolean: boolean;
  /** It includes samples that the retention hides. */
  totalSamples: number;
}

export type RawSample = [number, string];

export function formatTime(time: number): string {
  return String(Math.floor(time / TICK));
}

/** Both ends of a range, narrowed to the ticks inside it. */
export function formatRange(from: number, to: number): string[] {
  return [from === 0 ? "-" : String(Math.ceil(from / TICK)), to === MAX_TIME ? "+" : formatTime(to)];
}

/** A duration, which must not be rounded: a retention of 0 keeps everything. */
export function formatDuration(duration: number): string {
  if (duration % TICK === 0) return String(duration / TICK);
  throw new SeriesError("invalid", undefined, "Redis takes durations in whole milliseconds");
}

export function formatOptions(options: SeriesOptions, isBoolean: boolean = false): string[] {
  checkOptions(options);
  const { retention, duplicates, labels } = options;
  const pairs = [...Object.entries(labels ?? {}).flat(), ...(isBoolean ? [BOOLEAN_LABEL, "1"] : [])];
  return [
    ...(retention === undefined ? [] : ["RETENTION", formatDuration(retention)]),
    ...(duplicates === undefined ? [] : ["DUPLICATE_POLICY", duplicates.toUpperCase()]),
    ...(labels || isBoolean ? ["LABELS", ...pairs] : []),
  ];
}

/** Reads the reply of TS.INFO. */
export function parseInfo(key: string, reply: unknown[]): RedisSeries {
  const field = <Value>(name: string): Value =>
    reply[reply.findIndex((item, at) => at % 2 === 0 && item === name) + 1 || reply.length] as Value;
  const totalSamples = field<number>("totalSamples");
  const timeOf = (name: string): number | undefined =>
    totalSamples > 0 ? field<number>(name) * TICK : undefined;
  const labels = field<[string, string][]>("labels");
  return {
    key,
    totalSamples,
    isBoolean: labels.some(([name]) => name === BOOLEAN_LABEL),
    retention: field<number>("retentionTime") * TICK,
    duplicates: field<string | null>("duplicatePolicy")?.toLowerCase() as DuplicatePolicy | undefined,
    labels: Object.fromEntries(labels.filter(([name]) => name !== BOOLEAN_LABEL)),
    first: timeOf("firstTimestamp"),
    last: timeOf("lastTimestamp"),
    source: field<string | null>("sourceKey") ?? undefined,
    rules: field<[string, number, string, number?][]>("rules").map(
      ([destination, bucket, type, align = 0]) => ({
        destination,
        type: type.toLowerCase() as AggregationType,
        bucket: bucket * TICK,
        align: align * TICK,
      }),
    ),
  };
}

/** The time of the oldest sample that the retention lets be seen. */
export function horizonOf({ retention, last = 0 }: SeriesInfo): number {
  return retention > 0 ? Math.max(last - retention, 0) : 0;
}
