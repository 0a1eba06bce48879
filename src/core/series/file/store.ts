// The embedded store: one SQLite file, which several processes may read and write at once.
import { checkAggregation, checkIncrement, closeRange, refuseMalformed } from "../checks.js";
import { type Refusal, refusal, SeriesError } from "../errors.js";
import { parseFilters } from "../filter.js";
import type { FindsExtremes } from "../peaks.js";
import { completeQuery, type PageRequest, runQuery } from "../query.js";
import type {
  AddOptions,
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
import { Catalog, horizonOf, type Series } from "./catalog.js";
import { Compaction, type Tables } from "./compaction.js";
import { Database } from "./database.js";
import { FOLD_LOG, prepareFile } from "./format.js";
import { Samples } from "./samples.js";
import { Writer } from "./writer.js";

export class FileStore implements SeriesStore, FindsExtremes {
  readonly resolution = 1;
  readonly name: string;
  private readonly catalog: Catalog;
  private readonly samples: Samples;
  private readonly tables: Tables;

  static async open(path: string, options: StoreOptions): Promise<FileStore> {
    const database = new Database(path, options);
    try {
      await prepareFile(database, options);
    } catch (error) {
      await database.close();
      throw error;
    }
    return new FileStore(database, options);
  }

  private constructor(
    private readonly database: Database,
    private readonly options: StoreOptions,
  ) {
    this.name = database.name;
    this.catalog = new Catalog(database);
    this.samples = new Samples(database);
    this.tables = { catalog: this.catalog, samples: this.samples };
  }

  create(key: string, options: SeriesOptions = {}): Promise<void> {
    return this.database.write(() => {
      if (this.catalog.find(key)) throw new SeriesError("exists", key);
      this.catalog.create(key, options);
    });
  }

  alter(key: string, options: SeriesOptions): Promise<void> {
    return this.database.write(() => {
      this.catalog.alter(this.catalog.get(key), options);
      this.samples.trim(this.catalog.get(key));
    });
  }

  delete(keys: readonly string[]): Promise<number> {
    return this.database.write(() => {
      const found = [...new Set(keys)].flatMap((key) => this.catalog.find(key) ?? []);
      for (const series of found) this.catalog.delete(series);
      return found.length;
    });
  }

  add(samples: readonly NewSample[], { onDuplicate, atomic }: AddOptions = {}): Promise<Refusal[]> {
    return this.database.write(() => {
      const writer = new Writer(this.tables);
      const refusals: Refusal[] = [];
      samples.forEach((sample, index) => {
        const malformed = refuseMalformed(sample, index);
        const broken = malformed ? undefined : writer.add(sample, onDuplicate);
        if (malformed) refusals.push(malformed);
        else if (broken) refusals.push(refusal(index, broken, sample.key));
      });
      if (atomic && refusals.length > 0) this.database.exec("ROLLBACK; BEGIN");
      else writer.finish();
      return refusals;
    });
  }

  increment(sample: NewSample & { value: number }): Promise<void> {
    return this.database.write(() => {
      checkIncrement(sample);
      const { key, time } = sample;
      const series = this.catalog.find(key);
      const newest = (series && this.samples.at(series, series.newest)) ?? { time: 0, value: 0 };
      if (time < newest.time) throw new SeriesError("not-newest", key);
      const value = typeof newest.value === "number" ? newest.value + sample.value : Number.NaN;
      if (!Number.isFinite(value)) throw new SeriesError("bad-value", key);
      const writer = new Writer(this.tables);
      const broken = writer.add({ ...sample, value }, "last");
      if (broken) throw new SeriesError(broken, key);
      writer.finish();
    });
  }

  deleteRange(key: string, range: TimeRange): Promise<number> {
    return this.database.write(() => {
      const series = this.catalog.get(key);
      const { from, to } = closeRange(range);
      const visible = { from: Math.max(from, horizonOf(series)), to };
      const count = this.samples.delete(series, visible);
      for (const rule of count > 0 ? series.rules : []) {
        const compaction = new Compaction(this.tables, series, rule);
        compaction.noteDeletion(visible);
        compaction.finish();
      }
      // Without the newest sample the retention reaches further back, and must not show these again.
      if (to >= series.newest) this.samples.delete(series, { from, to });
      return count;
    });
  }

  createRule(source: string, rule: CompactionRule): Promise<void> {
    return this.database.write(() => {
      checkAggregation(rule);
      this.catalog.createRule(source, rule);
    });
  }

  deleteRule(source: string, destination: string): Promise<void> {
    return this.database.write(() => this.catalog.deleteRule(source, destination));
  }

  keys(filters?: readonly string[]): Promise<string[]> {
    return this.database.read(() => this.catalog.keys(filters && parseFilters(filters)));
  }

  info(key: string): Promise<SeriesInfo> {
    return this.database.read(() => {
      const series = this.catalog.get(key);
      return {
        retention: series.retention,
        duplicates: series.duplicates,
        labels: this.catalog.labelsOf(series),
        first: this.samples.atOrAfter(series, horizonOf(series))?.time,
        last: series.newest < 0 ? undefined : series.newest,
        source: this.catalog.sourceOf(series),
        rules: series.rules.map(({ destination, type, bucket, align }) => ({
          destination,
          type,
          bucket,
          align,
        })),
      };
    });
  }

  count(key: string): Promise<number> {
    return this.database.read(() => this.samples.count(this.catalog.get(key)));
  }

  last(key: string, { open }: { open?: boolean } = {}): Promise<Sample | undefined> {
    return this.database.read(() => {
      const series = this.catalog.get(key);
      return (open ? this.openBucketOf(series) : undefined) ?? this.samples.at(series, series.newest);
    });
  }

  async *range(key: string, query: RangeQuery = {}): AsyncGenerator<Sample[]> {
    yield* runQuery((request) => this.readPage(key, request), completeQuery(query));
  }

  extremes(key: string, { from, to }: Required<TimeRange>): Promise<Sample[] | undefined> {
    return this.database.read(() => {
      const series = this.catalog.get(key);
      return this.samples.extremes(series, { from: Math.max(from, horizonOf(series)), to });
    });
  }

  close(): Promise<void> {
    return this.database.close(this.options.readOnly ? undefined : FOLD_LOG);
  }

  private readPage(key: string, request: PageRequest): Promise<Sample[]> {
    return this.database.read(() => {
      const series = this.catalog.get(key);
      return this.samples.read(series, { ...request, from: Math.max(request.from, horizonOf(series)) });
    });
  }

  private openBucketOf(destination: Series): Sample | undefined {
    const sourceKey = this.catalog.sourceOf(destination);
    const source = sourceKey === undefined ? undefined : this.catalog.get(sourceKey);
    const rule = source?.rules.find(({ destinationId }) => destinationId === destination.id);
    return source && rule && new Compaction(this.tables, source, rule).openBucket();
  }
}
