// The samples of one plot, in bounded memory.

const MOST_SAMPLES = 60_000;
const THINNED_RUN = 8;

export class Samples {
  times: number[] = [];
  /** Null is a gap. */
  values: (number | null)[] = [];

  add(time: number, value: number | null): void {
    if (value === null && (this.values.at(-1) ?? null) === null) return;
    this.times.push(Math.max(time, this.times.at(-1) ?? time));
    this.values.push(value);
    if (this.times.length >= MOST_SAMPLES) this.thin();
  }

  /** Puts stored history before what arrived live. */
  prepend(times: number[], values: (number | null)[]): void {
    const count = times.findLastIndex((time) => time < (this.times[0] ?? Infinity)) + 1;
    this.times = times.slice(0, count).concat(this.times);
    this.values = values.slice(0, count).concat(this.values);
  }

  /** A copy from just before a time on, so that the line enters the plot from its edge. */
  since(time: number): [number[], (number | null)[]] {
    const start = Math.max(
      0,
      this.times.findLastIndex((one) => one < time),
    );
    return [this.times.slice(start), this.values.slice(start)];
  }

  /** Of the older half, keeps the lowest, the highest and the first gap of each run. Peaks survive. */
  private thin(): void {
    const { times, values } = this;
    const kept: number[] = [];
    for (let start = 0; start < MOST_SAMPLES / 2; start += THINNED_RUN) {
      const run = values.slice(start, start + THINNED_RUN);
      const numbers = run.filter((value) => value !== null);
      const offsets = [Math.min(...numbers), Math.max(...numbers), null].map((value) => run.indexOf(value));
      for (const offset of new Set(offsets.sort())) if (offset >= 0) kept.push(start + offset);
    }
    this.times = kept.map((index) => times[index]).concat(times.slice(MOST_SAMPLES / 2));
    this.values = kept.map((index) => values[index]).concat(values.slice(MOST_SAMPLES / 2));
  }
}
