// The one interface of both stores. Times and durations are whole microseconds.
import type { Refusal } from "./errors.js";

/** What a sample holds. A bigint is an integer that no double can stand for. */
export type SampleValue = number | string | boolean | bigint | null;

export interface Sample {
  /** Microseconds since the epoch. */
  time: number;
  value: SampleValue;
}

export interface NewSample extends Sample {
  key: string;
  /** How to create the series if it is missing. Without it, a missing series refuses the sample. */
  create?: SeriesOptions;
}

export const DUPLICATE_POLICIES = ["block", "first", "last", "min", "max", "sum"] as const;

/** What becomes of a second sample at the same time. */
export type DuplicatePolicy = (typeof DUPLICATE_POLICIES)[number];

export const AGGREGATION_TYPES = [
  ...["avg", "sum", "count", "min", "max", "range", "first", "last"],
  ...["var.p", "var.s", "std.p", "std.s", "twa"],
] as const;

export type AggregationType = (typeof AGGREGATION_TYPES)[number];

export interface Aggregation {
  type: AggregationType;
  /** The length of a bucket. */
  bucket: number;
  /** A time at which some bucket starts; 0 by default. */
  align?: number;
}

export type Labels = Record<string, string>;

export interface SeriesOptions {
  /** How far back from the newest sample the others are kept. 0, the default, keeps all. */
  retention?: number;
  /** `block` by default. */
  duplicates?: DuplicatePolicy;
  labels?: Labels;
}

export interface CompactionRule extends Aggregation {
  destination: string;
}

export interface SeriesInfo extends SeriesOptions {
  retention: number;
  labels: Labels;
  /** The times of the oldest and the newest sample. */
  first?: number;
  last?: number;
  /** The series that is compacted into this one. */
  source?: string;
  rules: CompactionRule[];
}

export interface AddOptions {
  /** Overrides the policy of each series. */
  onDuplicate?: DuplicatePolicy;
  /** Stores nothing if any sample is refused. */
  atomic?: boolean;
}

/** Both ends are inclusive, and open by default. */
export interface TimeRange {
  from?: number;
  to?: number;
}

export interface RangeQuery extends TimeRange {
  /** Newest first. */
  reverse?: boolean;
  /** The most samples, or buckets, to give. */
  count?: number;
  aggregation?: Aggregation;
  /** Also gives the buckets without samples that lie between others. */
  empty?: boolean;
  /** Keeps pages short, for a caller that reads many series side by side. */
  shortPages?: boolean;
}

/** A broken rule throws a `SeriesError`. A write's promise resolves once the write is committed. */
export interface SeriesStore {
  /** The file or the URL, without a password. */
  readonly name: string;
  /** The step of the times that it can hold: 1 for a file, 1000 for Redis. Times are rounded down to it. */
  readonly resolution: number;

  create(key: string, options?: SeriesOptions): Promise<void>;
  /** Changes the options that are given. `labels` replaces the whole set. */
  alter(key: string, options: SeriesOptions): Promise<void>;
  /** Gives the number of series that existed. */
  delete(keys: readonly string[]): Promise<number>;

  /** Stores the samples in order, and gives those that it refused. */
  add(samples: readonly NewSample[], options?: AddOptions): Promise<Refusal[]>;
  /** Stores the newest value plus `value`, at the newest time or a later one. */
  increment(sample: NewSample & { value: number }): Promise<void>;
  /** Gives the number of samples deleted. */
  deleteRange(key: string, range: TimeRange): Promise<number>;

  createRule(source: string, rule: CompactionRule): Promise<void>;
  deleteRule(source: string, destination: string): Promise<void>;

  /** The sorted keys of all series, or of those that pass label filters such as `room=a`. */
  keys(filters?: readonly string[]): Promise<string[]>;
  info(key: string): Promise<SeriesInfo>;
  count(key: string): Promise<number>;
  /** The newest sample. With `open`, that of a compaction is the bucket that is still being filled. */
  last(key: string, options?: { open?: boolean }): Promise<Sample | undefined>;
  /** Gives the samples in pages, so that memory does not grow with the range. */
  range(key: string, query?: RangeQuery): AsyncIterable<Sample[]>;

  close(): Promise<void>;
}

export interface StoreOptions {
  /** Refuses a missing file rather than creating it. */
  mustExist?: boolean;
  /** Opens a file that must exist, and never writes to it. */
  readOnly?: boolean;
  /** Makes each commit to a file wait for the disk, so that a power cut cannot take it back. */
  sync?: boolean;
  /** Opens although Redis is down. Each later call tries to connect. */
  waitForServer?: boolean;
  /** Told when the connection to Redis is lost, and when it is back. */
  onNotice?: (message: string) => void;
}
