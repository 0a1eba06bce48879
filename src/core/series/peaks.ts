// Fewer samples for a plot, with every peak still there.
import { collect } from "./query.js";
import type { Sample, SeriesStore, TimeRange } from "./types.js";
import { numberOf } from "./values.js";

/** From this many samples in a slice on, asking the store for its extremes beats reading it. */
const DENSE_SLICE = 50;

/** A store that can find the lowest and the highest number of a range without handing all its samples over. */
export interface FindsExtremes {
  /** Undefined when it cannot tell. */
  extremes(key: string, range: Required<TimeRange>): Promise<Sample[] | undefined>;
}

type Store = SeriesStore & Partial<FindsExtremes>;

/** Equal slices of time, from `from` to `to`. */
interface Slicing extends Required<TimeRange> {
  width: number;
}

/** The lowest and the highest sample of a slice. */
interface Slice {
  low: Sample;
  high: Sample;
}

/** At most `points` stored samples, or 4: the first, the last, and the extremes of equal slices of time. */
export async function readPeaks(
  store: Store,
  key: string,
  range: TimeRange,
  points: number,
): Promise<Sample[]> {
  const head = await collect(store.range(key, { ...range, count: points + 1 }));
  if (head.length <= points) return head;
  const [first] = head;
  const [last = first] = await collect(store.range(key, { ...range, reverse: true, count: 1 }));
  const width = Math.ceil((last.time - first.time + 1) / Math.max(Math.floor(points / 2) - 1, 1));
  const slicing = { from: first.time, to: last.time, width };
  const spacing = (head[points].time - first.time) / points;
  const isDense = store.extremes !== undefined && width >= spacing * DENSE_SLICE;
  const kept = [first, ...(await (isDense ? askSlices : scanSlices)(store, key, slicing)), last];
  return kept.sort((a, b) => a.time - b.time).filter(({ time }, at) => time !== kept[at - 1]?.time);
}

async function askSlices(store: Store, key: string, { from, to, width }: Slicing): Promise<Sample[]> {
  const kept: Sample[] = [];
  for (let start = from; start <= to; start += width) {
    const slice = { from: start, to: Math.min(start + width - 1, to), width };
    kept.push(...((await store.extremes?.(key, slice)) ?? (await scanSlices(store, key, slice))));
  }
  return kept;
}

async function scanSlices(store: Store, key: string, { from, to, width }: Slicing): Promise<Sample[]> {
  const slices = new Map<number, Slice>();
  for await (const page of store.range(key, { from, to })) {
    for (const sample of page) {
      const place = Math.floor((sample.time - from) / width);
      const slice = slices.get(place);
      if (slice) widen(slice, sample);
      else slices.set(place, { low: sample, high: sample });
    }
  }
  return [...slices.values()].flatMap(({ low, high }) => [low, high]);
}

/** A slice without numbers keeps its first sample, and the last one that differs from it. */
function widen(slice: Slice, sample: Sample): void {
  const [value, low, high] = [numberOf(sample.value), numberOf(slice.low.value), numberOf(slice.high.value)];
  if (value === undefined) {
    if (high === undefined && sample.value !== slice.low.value) slice.high = sample;
    return;
  }
  if (low === undefined || value < low) slice.low = sample;
  if (high === undefined || value > high) slice.high = sample;
}
