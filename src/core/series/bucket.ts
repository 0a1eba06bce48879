// The statistics of one bucket of time.
import type { Aggregation, AggregationType, Sample, SampleValue } from "./types.js";
import { numberOf } from "./values.js";

/** The start of the bucket that holds a time. The first bucket may start before 0. */
export function bucketStart(time: number, { bucket, align = 0 }: Aggregation): number {
  const offset = (time - align) % bucket;
  return time - (offset < 0 ? offset + bucket : offset);
}

export class Bucket {
  private samples = 0;
  private first: SampleValue = null;
  private last: SampleValue = null;
  private numbers = 0;
  private sum = 0;
  private min = Infinity;
  private max = -Infinity;
  // Welford's method: a sum of squares loses all its digits on large values that vary little.
  private mean = 0;
  private deviations = 0;
  private area = 0;
  private covered = 0;

  /** `from` and `to` are the part of the bucket that lies inside the query. */
  constructor(
    readonly start: number,
    private readonly from: number,
    private readonly to: number,
  ) {}

  add(value: SampleValue): void {
    if (this.samples++ === 0) this.first = value;
    this.last = value;
    const number = numberOf(value);
    if (number === undefined) return;
    this.numbers++;
    this.sum += number;
    if (number < this.min) this.min = number;
    if (number > this.max) this.max = number;
    const step = number - this.mean;
    this.mean += step / this.numbers;
    this.deviations += step * (number - this.mean);
  }

  /** Adds to the time-weighted average what lies in this bucket of the line between two samples. */
  addLine(left: Sample, right: Sample): void {
    const [a, b] = [numberOf(left.value), numberOf(right.value)];
    const [from, to] = [Math.max(left.time, this.from), Math.min(right.time, this.to)];
    if (a === undefined || b === undefined || from >= to) return;
    const at = (time: number): number =>
      time === right.time
        ? b
        : a + (milliseconds(time - left.time) * (b - a)) / milliseconds(right.time - left.time);
    this.area += ((at(from) + at(to)) * milliseconds(to - from)) / 2;
    this.covered += to - from;
  }

  /** Undefined when the bucket holds nothing that this aggregation can use, and null when it overflows. */
  result(type: AggregationType): SampleValue | undefined {
    if (type === "count") return this.samples;
    if (type === "first" || type === "last") return this.samples > 0 ? this[type] : undefined;
    if (this.numbers === 0 && this.covered === 0) return undefined;
    const result = this.statistic(type);
    return Number.isFinite(result) ? result : null;
  }

  private statistic(type: Exclude<AggregationType, "count" | "first" | "last">): number {
    switch (type) {
      case "sum":
      case "min":
      case "max":
        return this[type];
      case "avg":
        return Number.isFinite(this.sum) ? this.sum / this.numbers : this.mean;
      case "range":
        return this.max - this.min;
      case "twa":
        return this.covered > 0 ? this.area / milliseconds(this.covered) : this.mean;
      default: {
        const variance =
          this.deviations / (type.endsWith(".p") ? this.numbers : Math.max(this.numbers - 1, 1));
        return type.startsWith("std") ? Math.sqrt(variance) : variance;
      }
    }
  }
}

/** Weights are in milliseconds, so that the last digits agree with those of Redis. */
function milliseconds(microseconds: number): number {
  return microseconds / 1000;
}
