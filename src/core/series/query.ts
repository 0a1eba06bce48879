// Range queries, over whatever can read one page of a series.
import { Aggregator } from "./aggregate.js";
import { checkAggregation, closeRange, MAX_TIME } from "./checks.js";
import { SeriesError } from "./errors.js";
import type { Aggregation, RangeQuery, Sample, TimeRange } from "./types.js";

export const PAGE_SAMPLES = 5000;
/** The length of a query's first page. Later ones grow. */
const SHORT_PAGE_SAMPLES = 250;

export interface PageRequest extends Required<TimeRange> {
  reverse: boolean;
  count: number;
}

export type PageReader = (request: PageRequest) => Promise<Sample[]>;

/** Checks a query, and fills in its defaults. */
export function completeQuery(query: RangeQuery): RangeQuery & PageRequest {
  const { reverse = false, count = Infinity, aggregation } = query;
  if (aggregation) checkAggregation(aggregation);
  if (count !== Infinity && !(Number.isSafeInteger(count) && count >= 0)) {
    throw new SeriesError("invalid", undefined, "a count must be a whole number of 0 or more");
  }
  return { ...query, ...closeRange(query), reverse, count };
}

export async function* runQuery(read: PageReader, query: RangeQuery & PageRequest): AsyncGenerator<Sample[]> {
  if (query.aggregation) yield* arrange(aggregatePages(read, query, query.aggregation), query);
  else yield* readPages(read, query);
}

async function* readPages(read: PageReader, request: RangeQuery & PageRequest): AsyncGenerator<Sample[]> {
  let { from, to, reverse, count } = request;
  let size = SHORT_PAGE_SAMPLES;
  do {
    const wanted = Math.min(count, size);
    const page = await read({ from, to, reverse, count: wanted });
    if (page.length > 0) yield page;
    if (page.length < wanted || wanted === 0) return;
    count -= wanted;
    if (reverse) to = page[wanted - 1].time - 1;
    else from = page[wanted - 1].time + 1;
    if (!request.shortPages) size = Math.min(size * 2, PAGE_SAMPLES);
  } while (count > 0 && from <= to);
}

async function* aggregatePages(
  read: PageReader,
  { from, to, empty, shortPages }: RangeQuery & PageRequest,
  aggregation: Aggregation,
): AsyncGenerator<Sample[]> {
  const neighbour = async (range: Required<TimeRange>, reverse: boolean): Promise<Sample | undefined> =>
    aggregation.type === "twa" && range.from <= range.to
      ? (await read({ ...range, reverse, count: 1 }))[0]
      : undefined;
  const before = await neighbour({ from: 0, to: from - 1 }, true);
  const aggregator = new Aggregator(aggregation, { from, to, empty }, before);
  for await (const page of readPages(read, { from, to, reverse: false, count: Infinity, shortPages })) {
    yield* inPages(aggregator.push(page));
  }
  yield* inPages(aggregator.close(await neighbour({ from: to + 1, to: MAX_TIME }, false)));
}

function* inPages(samples: Iterable<Sample>): Generator<Sample[]> {
  let page: Sample[] = [];
  for (const sample of samples) {
    if (page.push(sample) < PAGE_SAMPLES) continue;
    yield page;
    page = [];
  }
  if (page.length > 0) yield page;
}

/** Applies the order and the count to buckets, which are always computed oldest first. */
export async function* arrange(
  pages: AsyncIterable<Sample[]>,
  { reverse, count }: Pick<PageRequest, "reverse" | "count">,
): AsyncGenerator<Sample[]> {
  let left = count;
  for await (const page of reverse ? newestFirst(pages, count) : pages) {
    if (left > 0) yield page.slice(0, left);
    left -= page.length;
    if (left <= 0) return;
  }
}

async function* newestFirst(pages: AsyncIterable<Sample[]>, count: number): AsyncGenerator<Sample[]> {
  const kept: Sample[][] = [];
  let total = 0;
  for await (const page of pages) {
    kept.push(page);
    total += page.length;
    while (kept.length > 1 && total - kept[0].length >= count) total -= kept.shift()?.length ?? 0;
  }
  for (const page of kept.reverse()) yield page.reverse();
}

/** All the samples of a query. More than `limit` are an error, so that no caller fills the memory. */
export async function collect(pages: AsyncIterable<Sample[]>, limit: number = Infinity): Promise<Sample[]> {
  const samples: Sample[] = [];
  for await (const page of pages) {
    if (samples.push(...page) <= limit) continue;
    throw new SeriesError("invalid", undefined, "too many samples; narrow the range, or aggregate");
  }
  return samples;
}
