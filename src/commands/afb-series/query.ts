import { UsageError } from "../../core/io/errors.js";
import { Output } from "../../core/io/output.js";
import { MAX_TIME } from "../../core/series/checks.js";
import { mergeByTime } from "../../core/series/merge.js";
import { readPeaks } from "../../core/series/peaks.js";
import { collect } from "../../core/series/query.js";
import type { Aggregation, RangeQuery, Sample, SeriesStore, TimeRange } from "../../core/series/types.js";
import { warn } from "../cli/report.js";
import { createFormat } from "./formats.js";
import { atMostOne, durationOption, rangeOption, timeOption, withStore } from "./options.js";
import { checkSelection, selectKeys } from "./select.js";
import type { SeriesCommandOptions } from "./spec.js";

/** Each series holds a page in memory while they are merged. */
const MANY_SERIES = 50;

export async function run(options: SeriesCommandOptions, names: string[]): Promise<number> {
  checkSelection(names, options.label, true);
  checkCombination(options);
  const { count, reverse, empty } = options;
  const given: RangeQuery = {
    ...rangeOption(options),
    count,
    reverse,
    empty,
    aggregation: readAggregation(options),
  };
  const last = durationOption(options, "last");
  await withStore(options, { readOnly: true }, async (store) => {
    const keys = await selectKeys(store, names, options.label);
    const query = last === undefined ? given : { ...given, ...(await lastStretch(store, keys, last)) };
    const read = (key: string): AsyncIterable<Sample[]> =>
      readSeries(store, key, { ...query, shortPages: keys.length > MANY_SERIES }, options.points);
    if (options.chart || options.svg !== undefined) {
      await (await import("./chart/draw.js")).drawChart({ store, keys, query, read }, options);
    } else await print(store, keys, keys.map(read), options);
  });
  return 0;
}

function checkCombination(options: SeriesCommandOptions): void {
  atMostOne(options, "csv", "chart", "svg");
  atMostOne(options, "join", "chart", "svg");
  for (const end of ["from", "to"] as const) atMostOne(options, "last", end);
  for (const other of ["aggregate", "bucket", "count"] as const) atMostOne(options, "points", other);
  const stray = (["align", "empty"] as const).find((name) => options[name] !== undefined);
  if (stray && options.bucket === undefined) throw new UsageError(`--${stray} needs --bucket`);
}

function readAggregation(options: SeriesCommandOptions): Aggregation | undefined {
  const bucket = durationOption(options, "bucket");
  if (bucket === 0) throw new UsageError("--bucket must be longer than 0");
  if (bucket === undefined && !options.aggregate) return undefined;
  return {
    type: options.aggregate ?? "avg",
    bucket: bucket ?? MAX_TIME,
    align: timeOption(options, "align"),
  };
}

async function lastStretch(store: SeriesStore, keys: string[], duration: number): Promise<TimeRange> {
  let to = 0;
  for (const key of keys) to = Math.max(to, (await store.last(key))?.time ?? 0);
  return { from: Math.max(to - duration, 0), to };
}

async function* readSeries(
  store: SeriesStore,
  key: string,
  query: RangeQuery,
  points: number | undefined,
): AsyncGenerator<Sample[]> {
  if (points !== undefined) {
    const peaks = await readPeaks(store, key, { from: query.from, to: query.to }, points);
    yield query.reverse ? peaks.reverse() : peaks;
  } else if (query.aggregation) yield* readBuckets(store, key, query, query.aggregation);
  else yield* store.range(key, query);
}

async function* readBuckets(
  store: SeriesStore,
  key: string,
  query: RangeQuery,
  { type, bucket }: Aggregation,
): AsyncGenerator<Sample[]> {
  const [first] = await collect(store.range(key, { from: query.from, to: query.to, count: 1 }));
  let isBlank = true;
  for await (const page of store.range(key, query)) {
    isBlank = false;
    // The one bucket of a whole range stands at its first sample, rather than in 1970.
    yield bucket === MAX_TIME ? [{ time: first.time, value: page[0].value }] : page;
  }
  if (first && isBlank) warn(`${key} has no numbers for ${type}; first, last and count take any value`);
}

async function print(
  store: SeriesStore,
  keys: string[],
  sources: AsyncIterable<Sample[]>[],
  options: SeriesCommandOptions,
): Promise<void> {
  const format = await createFormat(store, keys, options);
  const output = new Output();
  output.write(format.head);
  for await (const samples of mergeByTime(sources, options.reverse)) {
    output.write(format.lines(samples));
    await output.drained();
  }
  await output.drained();
}
