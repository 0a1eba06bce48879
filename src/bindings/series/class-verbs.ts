// The redis-tsdb verbs for a class: a JSON document, stored as one series for each leaf.
import { Reply, VerbError } from "../../core/binder/reply.js";
import { preview } from "../../core/io/json.js";
import { checkAggregation, isTime } from "../../core/series/checks.js";
import { SeriesError } from "../../core/series/errors.js";
import { classLabel, forEachLeaf, pathWithin, withLeaf } from "../../core/series/leaves.js";
import { collect } from "../../core/series/query.js";
import type { CompactionRule, NewSample, Sample, SeriesStore } from "../../core/series/types.js";
import { Arguments, timeOfMilliseconds } from "./arguments.js";
import { checkStored, MAX_REPLY_SAMPLES, type StoreVerb, unlessMissing } from "./service.js";

function keysOfClass(store: SeriesStore, name: string): Promise<string[]> {
  return store.keys([`class=${classLabel(name).class}`]);
}

function noKeys(name: string): VerbError {
  return new VerbError("error", `no keys of class '${name}'`);
}

const insertDocument: StoreVerb = {
  info: "Stores a document, one sample for each leaf",
  sample: { class: "boiler", data: { temperature: 61.5, burning: true, mode: "eco" } },
  async run({ store, clock, retention }, request) {
    const args = new Arguments(request.args, ["class", "data", "timestamp"]);
    const [name, data] = [args.text("class"), args.any("data")];
    const time = args.timestamp("timestamp") ?? clock.next(name);
    const create = { retention, labels: classLabel(name) };
    const samples: NewSample[] = [];
    forEachLeaf(name, data, (key, value) => value !== null && samples.push({ key, time, value, create }));
    checkStored(await store.add(samples, { atomic: true }));
    await clock.catchUp(name);
    return {};
  },
};

const readDocument: StoreVerb = {
  info: "Rebuilds a document from the newest sample of each leaf",
  sample: { class: "boiler" },
  async run({ store }, request) {
    const name = new Arguments(request.args, ["class"]).text("class");
    const keys = await keysOfClass(store, name);
    // Asked for together, so that no write of this binder comes between two leaves.
    const samples = await Promise.all(keys.map((key) => unlessMissing(store.last(key))));
    const leaves = keys.flatMap((key, at) => (samples[at] ? { key, ...samples[at] } : []));
    if (leaves.length === 0) throw noKeys(name);
    let data: unknown;
    // The newest shape wins, should the document have changed its own.
    for (const { key, value } of leaves.sort((a, b) => a.time - b.time)) {
      data = withLeaf(data, pathWithin(name, key) ?? [key], value);
    }
    return { [name]: { data, ts: leaves[leaves.length - 1].time / 1000 } };
  },
};

const readColumns: StoreVerb = {
  info: "Gives the samples of a class in columns, with null where a leaf has none",
  sample: { class: "boiler", fromts: "-", tots: "+" },
  async run({ store }, request) {
    const args = new Arguments(request.args, ["class", "fromts", "tots"]);
    const [name, range] = [args.text("class"), { from: args.bound("fromts"), to: args.bound("tots") }];
    const keys = await keysOfClass(store, name);
    const mostRows = MAX_REPLY_SAMPLES / keys.length;
    const columns: Sample[][] = [];
    for (const key of keys)
      columns.push((await unlessMissing(collect(store.range(key, range), mostRows))) ?? []);
    const times = [...new Set(columns.flat().map(({ time }) => time))].sort((a, b) => a - b);
    if (times.length > mostRows) throw new VerbError("error", "too many samples; narrow the range");
    const data = columns.map((samples, at) => {
      const values = new Map(samples.map(({ time, value }) => [time, value]));
      return [keys[at], times.map((time) => values.get(time) ?? null)];
    });
    return { class: name, ts: times.map((time) => time / 1000), data };
  },
};

const insertColumns: StoreVerb = {
  info: "Stores a reply of ts_mrange, over the samples that have the same times",
  sample: { class: "boiler", ts: [1_700_000_000_000], data: [["boiler.temperature", [61.5]]] },
  async run({ store, retention }, request) {
    const args = new Arguments(request.args, ["class", "ts", "data"]);
    const create = { retention, labels: classLabel(args.text("class")), duplicates: "last" } as const;
    const times = args.list("ts").map(timeOfMilliseconds);
    if (!times.every(isTime)) args.expected("ts", "milliseconds since the epoch");
    const samples: NewSample[] = [];
    for (const column of args.list("data")) {
      const [key, values] = readColumn(args, column, times.length);
      for (const [at, time] of times.entries()) {
        forEachLeaf(
          key,
          values[at],
          (_, value) => value !== null && samples.push({ key, time, value, create }),
        );
      }
    }
    checkStored(await store.add(samples, { atomic: true, onDuplicate: "last" }));
  },
};

function readColumn(args: Arguments, column: unknown, length: number): [string, unknown[]] {
  const [key, values] = Array.isArray(column) ? column : [];
  const isLeaf = (value: unknown): boolean => typeof value !== "object" || value === null;
  if (typeof key === "string" && Array.isArray(values) && values.length === length && values.every(isLeaf)) {
    return [key, values];
  }
  return args.refuse(`expected a key and ${length} plain values in each column, found ${preview(column)}`);
}

const deleteClass: StoreVerb = {
  info: "Deletes all the series of a class",
  sample: { class: "boiler" },
  async run({ store }, request) {
    const keys = await keysOfClass(store, new Arguments(request.args, ["class"]).text("class"));
    return new Reply({ info: `Deleted ${await store.delete(keys)} keys` });
  },
};

const aggregateClass: StoreVerb = {
  info: "Compacts each series of a class into the class CLASS|NAME",
  sample: { class: "boiler", name: "hourly", aggregation: { type: "avg", bucket: 3_600_000 } },
  async run({ store }, request) {
    const args = new Arguments(request.args, ["class", "name", "aggregation"]);
    const [name, suffix, aggregation] = [args.text("class"), `|${args.text("name")}`, args.aggregation()];
    checkAggregation(aggregation);
    const keys = await keysOfClass(store, name);
    if (keys.length === 0) throw noKeys(name);
    let count = 0;
    for (const key of keys) {
      if (await compact(store, key, { ...aggregation, destination: key + suffix }, name + suffix)) count++;
    }
    return new Reply({ info: `Aggregated ${count} keys` });
  },
};

/** A rule that is there already stays, so that a client can repeat the call at each start. */
async function compact(
  store: SeriesStore,
  key: string,
  rule: CompactionRule,
  name: string,
): Promise<boolean> {
  const { destination, type, bucket, align = 0 } = rule;
  const existing = (await store.info(key)).rules.find((other) => other.destination === destination);
  if (existing?.type === type && existing.bucket === bucket && existing.align === align) return true;
  const isNew = !(await unlessMissing(store.info(destination)));
  if (isNew) await store.create(destination, { labels: classLabel(name) });
  try {
    await store.createRule(key, rule);
    return true;
  } catch (error) {
    if (isNew) await store.delete([destination]);
    if (error instanceof SeriesError && error.rule === "numbers-only") return false;
    throw error;
  }
}

export const CLASS_VERBS: Record<string, StoreVerb> = {
  ts_jinsert: insertDocument,
  ts_mget: readDocument,
  ts_mrange: readColumns,
  ts_minsert: insertColumns,
  ts_mdel: deleteClass,
  ts_maggregate: aggregateClass,
  ts_jget: { ...readDocument, info: "The older name of ts_mget" },
  ts_jdel: { ...deleteClass, info: "The older name of ts_mdel" },
};
