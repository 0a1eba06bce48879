// The store on a Redis with RedisTimeSeries. A series of numbers is a plain one that any other tool can use.
import { bucketStart } from "../bucket.js";
import { checkAggregation, checkIncrement, checkKey, closeRange, MAX_TIME } from "../checks.js";
import { type Refusal, SeriesError, StoreUnavailable } from "../errors.js";
import { parseFilters } from "../filter.js";
import { arrange, completeQuery, PAGE_SAMPLES, type PageRequest, runQuery } from "../query.js";
import { Queue } from "../queue.js";
import type {
  AddOptions,
  Aggregation,
  CompactionRule,
  NewSample,
  RangeQuery,
  Sample,
  SeriesInfo,
  SeriesOptions,
  SeriesStore,
  StoreOptions,
  TimeRange,
} from "../types.js";
import { Connection } from "./connection.js";
import { decodeSamples, dictionaryKeys, hasDictionary } from "./dictionary.js";
import {
  formatDuration,
  formatOptions,
  formatRange,
  formatTime,
  horizonOf,
  parseInfo,
  type RawSample,
  type RedisSeries,
  TICK,
} from "./protocol.js";
import { Writer } from "./writer.js";

/** The others are computed here: Redis's variance loses its digits on large values. */
const LEFT_TO_REDIS = ["avg", "sum", "count", "min", "max", "range", "first", "last"];

export class RedisStore implements SeriesStore {
  readonly resolution = TICK;
  readonly name: string;
  private readonly queue = new Queue();

  static async open(url: string, options: StoreOptions): Promise<RedisStore> {
    const connection = new Connection(url, options.onNotice);
    await connection.connect().catch((error) => {
      if (!options.waitForServer || !(error instanceof StoreUnavailable)) throw error;
      options.onNotice?.(`${error.message}; retrying`);
    });
    return new RedisStore(connection);
  }

  private constructor(private readonly connection: Connection) {
    this.name = connection.name;
  }

  create(key: string, options: SeriesOptions = {}): Promise<void> {
    return this.queue.run(async () => {
      checkKey(key);
      await this.connection.call(["TS.CREATE", key, ...formatOptions(options)], key);
    });
  }

  alter(key: string, options: SeriesOptions): Promise<void> {
    return this.withSeries(key, async (series) => {
      const words = formatOptions(options, series.isBoolean && options.labels !== undefined);
      // A longer retention would show hidden samples again, whose values the dictionary has forgotten.
      if (
        options.retention !== undefined &&
        horizonOf(series) > 0 &&
        (await hasDictionary(this.connection, key))
      ) {
        await this.connection.call(["TS.DEL", key, "0", formatTime(horizonOf(series) - 1)], key);
      }
      if (words.length > 0) await this.connection.call(["TS.ALTER", key, ...words], key);
    });
  }

  /** It leaves alone what is no series, since Redis may serve other programs too. */
  delete(keys: readonly string[]): Promise<number> {
    return this.queue.run(async () => {
      keys.forEach(checkKey);
      const types = await this.connection.pipeline(keys.map((key) => ["TYPE", key]));
      const found = [...new Set(keys.filter((_, at) => types[at] === "TSDB-TYPE"))];
      if (found.length > 0) await this.connection.call(["DEL", ...found, ...found.flatMap(dictionaryKeys)]);
      return found.length;
    });
  }

  add(samples: readonly NewSample[], options: AddOptions = {}): Promise<Refusal[]> {
    return this.queue.run(() => new Writer(this.connection, options).add(samples));
  }

  increment(sample: NewSample & { value: number }): Promise<void> {
    return this.queue.run(async () => {
      checkIncrement(sample);
      const { key, time, value, create } = sample;
      const series = await this.describe(key).catch((error) => {
        if (!create || error.rule !== "missing") throw error;
      });
      const newest = (series && (await this.newest(series, false))) ?? { value: 0 };
      if (series?.isBoolean || typeof newest.value !== "number" || !Number.isFinite(newest.value + value)) {
        throw new SeriesError("bad-value", key);
      }
      const options = series ? [] : formatOptions(create ?? {});
      await this.connection.call(
        ["TS.INCRBY", key, String(value), "TIMESTAMP", formatTime(time), ...options],
        key,
      );
    });
  }

  deleteRange(key: string, range: TimeRange): Promise<number> {
    return this.withSeries(key, async (series) => {
      const { from, to } = closeRange(range);
      const horizon = horizonOf(series);
      // Without the newest sample the retention reaches further back, and must not show these again.
      if (horizon > 0 && to >= (series.last ?? 0) && series.rules.length === 0) {
        await this.connection.call(["TS.DEL", key, "0", formatTime(horizon - 1)], key);
      }
      return this.connection.call<number>(["TS.DEL", key, ...formatRange(Math.max(from, horizon), to)], key);
    });
  }

  createRule(source: string, rule: CompactionRule): Promise<void> {
    return this.queue.run(async () => {
      checkAggregation(rule);
      const { destination, type, bucket, align } = rule;
      if (await hasDictionary(this.connection, source)) throw new SeriesError("numbers-only", source);
      const words = ["AGGREGATION", type, formatDuration(bucket), ...(align ? [formatDuration(align)] : [])];
      await this.connection.call(["TS.CREATERULE", source, destination, ...words], source);
    });
  }

  deleteRule(source: string, destination: string): Promise<void> {
    return this.queue.run(async () => {
      await this.connection.call(["TS.DELETERULE", source, destination], source);
    });
  }

  keys(filters?: readonly string[]): Promise<string[]> {
    return this.queue.run(async () => {
      if (!filters) return this.scan();
      parseFilters(filters);
      return (await this.connection.call<string[]>(["TS.QUERYINDEX", ...filters])).sort();
    });
  }

  info(key: string): Promise<SeriesInfo> {
    return this.withSeries(key, async ({ retention, duplicates, labels, first, last, source, rules }) => {
      return { retention, duplicates, labels, first, last, source, rules };
    });
  }

  count(key: string): Promise<number> {
    return this.withSeries(key, async ({ retention, totalSamples }) => {
      if (retention === 0) return totalSamples;
      const command = ["TS.RANGE", key, "-", "+", "AGGREGATION", "count", formatTime(MAX_TIME)];
      return Number((await this.connection.call<RawSample[]>(command, key))[0]?.[1] ?? 0);
    });
  }

  last(key: string, { open = false }: { open?: boolean } = {}): Promise<Sample | undefined> {
    return this.withSeries(key, (series) => this.newest(series, open));
  }

  async *range(key: string, given: RangeQuery = {}): AsyncGenerator<Sample[]> {
    const query = completeQuery(given);
    const { aggregation, empty } = query;
    const { series, isPlain } = await this.withSeries(key, async (series) => ({
      series,
      isPlain: aggregation && !series.isBoolean && !(await hasDictionary(this.connection, key)),
    }));
    const isWhole = aggregation && aggregation.bucket % TICK === 0 && (aggregation.align ?? 0) % TICK === 0;
    if (isPlain && isWhole && !empty && LEFT_TO_REDIS.includes(aggregation.type)) {
      yield* arrange(this.readBuckets(series, query, aggregation), query);
    } else yield* runQuery((request) => this.readPage(series, request), query);
  }

  close(): Promise<void> {
    return this.queue.run(() => this.connection.close());
  }

  private withSeries<Result>(key: string, work: (series: RedisSeries) => Promise<Result>): Promise<Result> {
    return this.queue.run(async () => work(await this.describe(key)));
  }

  private async describe(key: string): Promise<RedisSeries> {
    checkKey(key);
    return parseInfo(key, await this.connection.call(["TS.INFO", key], key));
  }

  private async newest(series: RedisSeries, open: boolean): Promise<Sample | undefined> {
    const { key } = series;
    const raw = await this.connection.call<RawSample | []>(["TS.GET", key, ...(open ? ["LATEST"] : [])], key);
    return raw.length === 0 ? undefined : (await decodeSamples(this.connection, series, [raw]))[0];
  }

  private readPage(series: RedisSeries, request: PageRequest, extra: string[] = []): Promise<Sample[]> {
    const { from, to, reverse, count } = request;
    const command = [reverse ? "TS.REVRANGE" : "TS.RANGE", series.key, ...formatRange(from, to)];
    return this.queue.run(async () => {
      if (count === 0) return [];
      const raw = await this.connection.call<RawSample[]>(
        [...command, "COUNT", String(count), ...extra],
        series.key,
      );
      return decodeSamples(this.connection, series, raw);
    });
  }

  /** Always oldest first: backwards, some releases swap `first` and `last`. */
  private async *readBuckets(
    series: RedisSeries,
    { from, to }: Required<TimeRange>,
    aggregation: Aggregation,
  ): AsyncGenerator<Sample[]> {
    const { type, bucket, align } = aggregation;
    const words = [...(align ? ["ALIGN", formatTime(align)] : []), "AGGREGATION", type, formatTime(bucket)];
    for (let next = from; next <= to; ) {
      const page = await this.readPage(
        series,
        { from: next, to, reverse: false, count: PAGE_SAMPLES },
        words,
      );
      if (page.length > 0) yield page;
      if (page.length < PAGE_SAMPLES) return;
      next = bucketStart(page[page.length - 1].time, aggregation) + bucket;
    }
  }

  private async scan(): Promise<string[]> {
    const keys = new Set<string>();
    let cursor = "0";
    do {
      const command = ["SCAN", cursor, "COUNT", "1000", "TYPE", "TSDB-TYPE"];
      const [next, found] = await this.connection.call<[string, string[]]>(command);
      for (const key of found) keys.add(key);
      cursor = next;
    } while (cursor !== "0");
    return [...keys].sort();
  }
}
