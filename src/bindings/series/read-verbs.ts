// The redis-tsdb verbs that read series. As in Redis, a sample is `[milliseconds, "value"]`.
import { collect } from "../../core/series/query.js";
import type { RangeQuery, Sample, SeriesInfo, SeriesStore } from "../../core/series/types.js";
import { Arguments } from "./arguments.js";
import { MAX_REPLY_SAMPLES, type StoreVerb, unlessMissing } from "./service.js";

const RANGE_KEYS = ["fromts", "tots", "count", "aggregation", "empty"];

/** What a sample takes in a file. Redis's own figure depends on its chunks. */
const BYTES_PER_SAMPLE = 24;

function formatSample({ time, value }: Sample): [number, string] {
  return [time / 1000, value === null ? "NaN" : String(typeof value === "boolean" ? Number(value) : value)];
}

function formatLast(sample: Sample | undefined): unknown[] {
  return sample ? formatSample(sample) : [];
}

function readQuery(args: Arguments, reverse: boolean): RangeQuery {
  return {
    from: args.bound("fromts"),
    to: args.bound("tots"),
    reverse,
    // To upstream, a count of 0 is no count.
    count: args.count("count") || undefined,
    aggregation: args.has("aggregation") ? args.aggregation() : undefined,
    empty: args.flag("empty"),
  };
}

/** `[key, labels, what read gives]` for each series that passes the filter. */
async function readEach(
  store: SeriesStore,
  args: Arguments,
  read: (key: string) => Promise<unknown>,
): Promise<unknown[]> {
  const withLabels = args.flag("withlabels");
  const readRow = async (key: string): Promise<unknown[]> => {
    return [key, withLabels ? Object.entries((await store.info(key)).labels) : [], await read(key)];
  };
  const rows = [];
  for (const key of await store.keys(args.texts("filter"))) rows.push(await unlessMissing(readRow(key)));
  return rows.filter(Boolean);
}

function rangeVerb(info: string, reverse: boolean): StoreVerb {
  return {
    info,
    sample: { key: "temperature", fromts: "-", tots: "+", aggregation: { type: "avg", bucket: 60_000 } },
    async run({ store }, request) {
      const args = new Arguments(request.args, ["key", ...RANGE_KEYS]);
      const pages = store.range(args.text("key"), readQuery(args, reverse));
      return (await collect(pages, MAX_REPLY_SAMPLES)).map(formatSample);
    },
  };
}

function multiRangeVerb(info: string, reverse: boolean): StoreVerb {
  return {
    info,
    sample: { fromts: "-", tots: "+", filter: ["room=lab"], count: 100 },
    async run({ store }, request) {
      const args = new Arguments(request.args, ["filter", "withlabels", ...RANGE_KEYS]);
      const query = readQuery(args, reverse);
      let room = MAX_REPLY_SAMPLES;
      return readEach(store, args, async (key) => {
        const samples = await collect(store.range(key, query), room);
        room -= samples.length;
        return samples.map(formatSample);
      });
    },
  };
}

/** Clients may read it by position, so the fields about Redis's chunks keep their places. */
function formatInfo(info: SeriesInfo, count: number, last: Sample | undefined): unknown[] {
  return Object.entries({
    type: typeof last?.value === "string" ? "blob" : "numeric",
    totalSamples: count,
    memoryUsage: count * BYTES_PER_SAMPLE,
    firstTimestamp: (info.first ?? 0) / 1000,
    lastTimestamp: (info.last ?? 0) / 1000,
    retentionTime: info.retention / 1000,
    chunkCount: 1,
    chunkSize: 4096,
    chunkType: "compressed",
    duplicatePolicy: info.duplicates ?? "NIL",
    labels: Object.entries(info.labels),
    sourceKey: info.source ?? "NIL",
    rules: info.rules.map(({ destination, bucket, type }) => [
      destination,
      bucket / 1000,
      type.toUpperCase(),
    ]),
  }).flat();
}

export const READ_VERBS: Record<string, StoreVerb> = {
  get: {
    info: "Gives the newest sample of a series",
    sample: { key: "temperature" },
    async run({ store }, request) {
      const args = new Arguments(request.args, ["key", "latest"]);
      return formatLast(await store.last(args.text("key"), { open: args.flag("latest") }));
    },
  },
  range: rangeVerb("Gives the samples of a series, oldest first", false),
  revrange: rangeVerb("Gives the samples of a series, newest first", true),
  mget: {
    info: "Gives the newest sample of each series that passes a filter",
    sample: { filter: ["room=lab"], withlabels: true },
    async run({ store }, request) {
      const args = new Arguments(request.args, ["filter", "withlabels"]);
      return readEach(store, args, async (key) => formatLast(await store.last(key)));
    },
  },
  mrange: multiRangeVerb("Gives the samples of each series that passes a filter, oldest first", false),
  mrevrange: multiRangeVerb("Gives the samples of each series that passes a filter, newest first", true),
  queryindex: {
    info: "Lists the series that pass a filter",
    sample: { filter: ["room=lab"] },
    run: async ({ store }, request) => store.keys(new Arguments(request.args, ["filter"]).texts("filter")),
  },
  redis_info: {
    info: "Describes a series",
    sample: { key: "temperature" },
    async run({ store }, request) {
      const key = new Arguments(request.args, ["key"]).text("key");
      return formatInfo(...(await Promise.all([store.info(key), store.count(key), store.last(key)])));
    },
  },
};
