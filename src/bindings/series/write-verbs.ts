// The redis-tsdb verbs that change single series.
import type { NewSample, SeriesOptions } from "../../core/series/types.js";
import { Arguments } from "./arguments.js";
import type { Clock } from "./clock.js";
import { checkStored, type StoreVerb } from "./service.js";

const SAMPLE_KEYS = ["key", "timestamp", "value"];
const OPTION_KEYS = ["retention", "labels", "duplicate_policy"];
/** `uncompressed` and `blob` mean nothing here, where any series takes any value. */
const CREATION_KEYS = [...OPTION_KEYS, "uncompressed", "blob"];

function readOptions(args: Arguments, retention?: number): SeriesOptions {
  return {
    retention: args.duration("retention") ?? retention,
    labels: args.labels(),
    duplicates: args.policy("duplicate_policy"),
  };
}

/** Gives the current time to a sample that has none. */
function readSample(args: Arguments, clock: Clock): NewSample {
  const [key, value] = [args.text("key"), args.number("value")];
  return { key, value, time: args.timestamp("timestamp") ?? clock.next(key) };
}

function incrementVerb(info: string, sign: number): StoreVerb {
  return {
    info,
    sample: { key: "pump.starts", value: 1 },
    async run({ store, clock, retention }, request) {
      const args = new Arguments(request.args, [...SAMPLE_KEYS, ...CREATION_KEYS]);
      const key = args.text("key");
      const time = args.timestamp("timestamp") ?? clock.current(key);
      await store.increment({
        key,
        time,
        value: sign * args.number("value"),
        create: readOptions(args, retention),
      });
    },
  };
}

export const WRITE_VERBS: Record<string, StoreVerb> = {
  create: {
    info: "Creates a series",
    sample: { key: "temperature", retention: 86_400_000, labels: { room: "lab" } },
    async run({ store, retention }, request) {
      const args = new Arguments(request.args, ["key", ...CREATION_KEYS]);
      await store.create(args.text("key"), readOptions(args, retention));
    },
  },
  alter: {
    info: "Changes the retention, the labels or the duplicate policy of a series",
    sample: { key: "temperature", retention: 0 },
    async run({ store }, request) {
      const args = new Arguments(request.args, ["key", ...OPTION_KEYS]);
      await store.alter(args.text("key"), readOptions(args));
    },
  },
  del: {
    info: "Deletes one series, or a list of them",
    sample: { key: "temperature" },
    async run({ store }, request) {
      await store.delete(new Arguments(request.args, ["key"]).texts("key"));
    },
  },
  add: {
    info: "Adds a sample, and creates its series if need be",
    sample: { key: "temperature", timestamp: "*", value: 21.5 },
    async run({ store, clock, retention }, request) {
      const args = new Arguments(request.args, [...SAMPLE_KEYS, ...CREATION_KEYS, "on_duplicate"]);
      const sample = { ...readSample(args, clock), create: readOptions(args, retention) };
      checkStored(await store.add([sample], { onDuplicate: args.policy("on_duplicate") }));
      await clock.catchUp(sample.key);
    },
  },
  madd: {
    info: "Adds samples to series that exist",
    sample: [{ key: "temperature", timestamp: "*", value: 21.5 }],
    async run({ store, clock }, request) {
      const samples = [request.args]
        .flat()
        .map((item) => readSample(new Arguments(item, SAMPLE_KEYS), clock));
      checkStored(await store.add(samples), true);
      for (const { key } of samples) await clock.catchUp(key);
    },
  },
  incrby: incrementVerb("Adds to the newest value", 1),
  decrby: incrementVerb("Subtracts from the newest value", -1),
  create_rule: {
    info: "Compacts the coming samples of a series into another",
    sample: { sourceKey: "temperature", destKey: "hourly", aggregation: { type: "avg", bucket: 3_600_000 } },
    async run({ store }, request) {
      const args = new Arguments(request.args, ["sourceKey", "destKey", "aggregation"]);
      await store.createRule(args.text("sourceKey"), {
        destination: args.text("destKey"),
        ...args.aggregation(),
      });
    },
  },
  delete_rule: {
    info: "Ends a compaction, and keeps its samples",
    sample: { sourceKey: "temperature", destKey: "hourly" },
    async run({ store }, request) {
      const args = new Arguments(request.args, ["sourceKey", "destKey"]);
      await store.deleteRule(args.text("sourceKey"), args.text("destKey"));
    },
  },
};
