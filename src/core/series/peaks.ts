// Fewer samples for a plot, with every peak still there.

import { collect } from "./query.js";
import type { Sample, SeriesStore, TimeRange } from "./types.js";
import { numberOf } from "./values.js";

/** The lowest and the highest sample of a slice of time. */
interface Slice {
  low: Sample;
  high: Sample;
}

/** At most `points` stored samples, or 4: the first, the last, and the extremes of equal slices of time. */
export async function readPeaks(
  store: SeriesStore,
  key: string,
  range: TimeRange,
  points: number,
): Promise<Sample[]> {
  const head = await collect(store.range(key, { ...range, count: points + 1 }));
  if (head.length <= points) return head;
  const [first] = head;
  const [last = first] = await collect(store.range(key, { ...range, reverse: true, count: 1 }));
  const width = (last.time - first.time + 1) / Math.max(Math.floor(points / 2) - 1, 1);
  const slices = new Map<number, Slice>();
  for await (const page of store.range(key, { from: first.time, to: last.time })) {
    for (const sample of page) {
      const place = Math.floor((sample.time - first.time) / width);
      const slice = slices.get(place);
      if (slice) widen(slice, sample);
      else slices.set(place, { low: sample, high: sample });
    }
  }
  const kept = [first, ...[...slices.values()].flatMap(({ low, high }) => [low, high]), last];
  return kept.sort((a, b) => a.time - b.time).filter(({ time }, at) => time !== kept[at - 1]?.time);
}

/** A slice without numbers keeps its first and its last sample. */
function widen(slice: Slice, sample: Sample): void {
  const [value, low, high] = [numberOf(sample.value), numberOf(slice.low.value), numberOf(slice.high.value)];
  if (value === undefined) {
    if (high === undefined) slice.high = sample;
    return;
  }
  if (low === undefined || value < low) slice.low = sample;
  if (high === undefined || value > high) slice.high = sample;
}
