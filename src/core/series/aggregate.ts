// Turns samples, oldest first, into one sample for each bucket.
import { Bucket, bucketStart } from "./bucket.js";
import { SeriesError } from "./errors.js";
import type { Aggregation, Sample, TimeRange } from "./types.js";

/** Short buckets over a gap of years would never end. */
const MAX_EMPTY_BUCKETS = 1_000_000;

export class Aggregator {
  private emptyBuckets = 0;
  private bucket?: Bucket;

  /** `previous` is the sample before the range, from which a time-weighted average starts its line. */
  constructor(
    private readonly aggregation: Aggregation,
    private readonly range: Required<TimeRange> & { empty?: boolean },
    private previous?: Sample,
  ) {}

  /** Gives the buckets that these samples close. */
  *push(samples: Sample[]): Generator<Sample> {
    const { type, bucket: length } = this.aggregation;
    for (const sample of samples) {
      if (!this.bucket || sample.time - this.bucket.start >= length) {
        const start = bucketStart(sample.time, this.aggregation);
        yield* this.close(sample);
        if (this.bucket && this.range.empty) yield* this.fill(this.bucket.start + length, start, sample);
        this.bucket = this.open(start);
      }
      if (type === "twa" && this.previous) this.bucket.addLine(this.previous, sample);
      this.bucket.add(sample.value);
      this.previous = sample;
    }
  }

  /** Gives the current bucket. `next` is the sample after it. */
  *close(next?: Sample): Generator<Sample> {
    if (!this.bucket) return;
    const value = this.finish(this.bucket, next);
    if (value !== undefined) yield { time: Math.max(this.bucket.start, 0), value };
  }

  private *fill(from: number, until: number, next: Sample): Generator<Sample> {
    const { type, bucket: length } = this.aggregation;
    this.emptyBuckets += (until - from) / length;
    if (this.emptyBuckets > MAX_EMPTY_BUCKETS) {
      throw new SeriesError(
        "invalid",
        undefined,
        `more than ${MAX_EMPTY_BUCKETS} empty buckets; make them longer`,
      );
    }
    const otherwise = type === "last" ? (this.previous?.value ?? null) : type === "sum" ? 0 : null;
    for (let time = from; time < until; time += length) {
      yield { time, value: this.finish(this.open(time), next) ?? otherwise };
    }
  }

  private open(start: number): Bucket {
    const { from, to } = this.range;
    return new Bucket(start, Math.max(start, from), Math.min(start + this.aggregation.bucket, to));
  }

  private finish(bucket: Bucket, next: Sample | undefined): Sample["value"] | undefined {
    const { type } = this.aggregation;
    if (type === "twa" && this.previous && next) bucket.addLine(this.previous, next);
    return bucket.result(type);
  }
}
