// Plays a command of RedisTimeSeries on a store, and gives the outcome in the shape of Redis's reply.
import { ruleOfRedisText, SeriesError } from "../../../dist/core/series/errors.js";
import { MS, pairsOf } from "../../helpers/series.js";

/** The word at a distance after a keyword. */
const after = (words, keyword, distance = 1) =>
  words.includes(keyword) ? words[words.indexOf(keyword) + distance] : undefined;
const rest = (words, keyword) => words.slice(words.indexOf(keyword) + 1);
const timeOf = (word) => (word === undefined || word === "-" || word === "+" ? undefined : Number(word) * MS);
const chunks = (words, size) =>
  Array.from({ length: words.length / size }, (_, at) => words.slice(at * size, (at + 1) * size));

function optionsOf(words) {
  return {
    retention: timeOf(after(words, "RETENTION")),
    duplicates: after(words, "DUPLICATE_POLICY")?.toLowerCase(),
    labels: words.includes("LABELS") ? Object.fromEntries(chunks(rest(words, "LABELS"), 2)) : undefined,
  };
}

function aggregationOf(words, from) {
  if (!words.includes("AGGREGATION")) return undefined;
  const align = after(words, "ALIGN");
  const bucket = timeOf(after(words, "AGGREGATION", 2));
  return { type: after(words, "AGGREGATION"), bucket, align: timeOf(align === "start" ? from : align) };
}

async function range(store, [key, from, to, ...words], reverse) {
  const count = words.includes("COUNT") ? Number(after(words, "COUNT")) : undefined;
  const [aggregation, empty] = [aggregationOf(words, from), words.includes("EMPTY")];
  const pairs = await pairsOf(store, key, {
    from: timeOf(from),
    to: timeOf(to),
    reverse,
    count,
    aggregation,
    empty,
  });
  return pairs.map(([time, value]) => [time, String(value ?? "NaN")]);
}

async function get(store, [key, latest]) {
  const sample = await store.last(key, { open: latest === "LATEST" });
  return sample ? [sample.time / MS, String(sample.value)] : [];
}

async function add(store, triples, create, options) {
  const samples = triples.map(([key, time, value]) => ({
    key,
    time: timeOf(time),
    value: Number(value),
    create,
  }));
  const refusals = new Map((await store.add(samples, options)).map(({ index, rule }) => [index, { rule }]));
  return samples.map(({ time }, at) => refusals.get(at) ?? time / MS);
}

async function increment(store, [key, amount, , time], sign) {
  await store.increment({ key, time: timeOf(time), value: sign * Number(amount), create: {} });
  return Number(time);
}

async function each(store, words, read) {
  const rows = [];
  for (const key of await store.keys(rest(words, "FILTER"))) {
    const labels = words.includes("WITHLABELS") ? Object.entries((await store.info(key)).labels) : [];
    rows.push([key, labels, await read(key)]);
  }
  return rows;
}

async function info(store, [key]) {
  const {
    first = 0,
    last = 0,
    retention,
    duplicates = null,
    labels,
    source = null,
    rules,
  } = await store.info(key);
  return Object.entries({
    totalSamples: await store.count(key),
    firstTimestamp: first / MS,
    lastTimestamp: last / MS,
    retentionTime: retention / MS,
    duplicatePolicy: duplicates,
    labels: Object.entries(labels),
    sourceKey: source,
    rules: rules.map(({ destination, bucket, type }) => [destination, bucket / MS, type]),
  }).flat();
}

const COMMANDS = {
  "TS.CREATE": (store, [key, ...words]) => store.create(key, optionsOf(words)),
  "TS.ALTER": (store, [key, ...words]) => store.alter(key, optionsOf(words)),
  async "TS.ADD"(store, words) {
    const onDuplicate = after(words, "ON_DUPLICATE")?.toLowerCase();
    return (await add(store, [words], optionsOf(words), { onDuplicate }))[0];
  },
  "TS.MADD": (store, words) => add(store, chunks(words, 3)),
  "TS.INCRBY": (store, words) => increment(store, words, 1),
  "TS.DECRBY": (store, words) => increment(store, words, -1),
  "TS.DEL": (store, [key, from, to]) => store.deleteRange(key, { from: timeOf(from), to: timeOf(to) }),
  "TS.CREATERULE": (store, [source, destination, ...words]) =>
    store.createRule(source, { destination, ...aggregationOf(words) }),
  "TS.DELETERULE": (store, words) => store.deleteRule(...words),
  "TS.GET": get,
  "TS.INFO": info,
  "TS.RANGE": (store, words) => range(store, words, false),
  "TS.REVRANGE": (store, words) => range(store, words, true),
  "TS.QUERYINDEX": (store, filters) => store.keys(filters),
  "TS.MGET": (store, words) => each(store, words, (key) => get(store, [key])),
  "TS.MRANGE": (store, words) => each(store, words, (key) => range(store, [key, ...words], false)),
  "TS.MREVRANGE": (store, words) => each(store, words, (key) => range(store, [key, ...words], true)),
};

/** A broken rule stands in the outcome as `{rule}`. */
export async function play(store, [name, ...words]) {
  try {
    return (await COMMANDS[name](store, words)) ?? "OK";
  } catch (error) {
    if (error instanceof SeriesError) return { rule: error.rule };
    throw error;
  }
}

/** A reply with its values as numbers, its errors as rules, and no field about memory or chunks. */
export function comparable(reply) {
  if (reply?.error) return { rule: ruleOfRedisText(reply.error) };
  if (!Array.isArray(reply)) return reply;
  if (reply[0] === "totalSamples") return chunks(reply, 2).filter(([name]) => !/^(memory|chunk)/.test(name));
  const isSample = typeof reply[0] === "number" && typeof reply[1] === "string";
  return isSample ? [reply[0], Number(reply[1])] : reply.map(comparable);
}
