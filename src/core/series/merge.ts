import type { Sample } from "./types.js";

export interface MergedSample extends Sample {
  /** The index of the source that it came from. */
  source: number;
}

interface Cursor {
  pages: AsyncIterator<Sample[]>;
  page: Sample[];
  at: number;
  source: number;
}

/** Merges ordered series into one order. Samples of one time stay in one batch, in the order of the sources. */
export async function* mergeByTime(
  sources: AsyncIterable<Sample[]>[],
  reverse: boolean = false,
): AsyncGenerator<MergedSample[]> {
  const sign = reverse ? -1 : 1;
  const cursors = sources.map((pages, source) => ({
    pages: pages[Symbol.asyncIterator](),
    page: [],
    at: 0,
    source,
  }));
  for (let open = await refill(cursors); open.length > 0; open = await refill(open)) {
    // No source can still have a sample before the end of the page that ends first.
    const limit = open.reduce(
      (least, { page }) => Math.min(least, sign * page[page.length - 1].time),
      Infinity,
    );
    const batch: MergedSample[] = [];
    for (const cursor of open) {
      const { page, source } = cursor;
      for (; cursor.at < page.length && sign * page[cursor.at].time <= limit; cursor.at++) {
        batch.push({ time: page[cursor.at].time, value: page[cursor.at].value, source });
      }
    }
    yield open.length > 1 ? batch.sort((a, b) => sign * (a.time - b.time)) : batch;
  }
}

/** Gives the cursors that have samples left. */
async function refill(cursors: Cursor[]): Promise<Cursor[]> {
  for (const cursor of cursors) {
    if (cursor.at < cursor.page.length) continue;
    cursor.page = (await cursor.pages.next()).value ?? [];
    cursor.at = 0;
  }
  return cursors.filter(({ page }) => page.length > 0);
}
