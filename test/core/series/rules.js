// The rules that both stores obey. `open(t)` gives an empty store.
import assert from "node:assert/strict";
import { test } from "node:test";
import { addPairs, MS, pairsOf } from "../../helpers/series.js";

/** Pairs from a text such as "10:1.5 20:3". */
const pairs = (text) => text.match(/\S+/g)?.map((pair) => pair.split(":").map(JSON.parse)) ?? [];
const by = (type, bucket, align) => ({ type, bucket: bucket * MS, align: align && align * MS });
const broke = (promise, rule) => assert.rejects(promise, { name: "SeriesError", rule });

const READINGS = pairs("105:2 110:4 199:12 200:20 450:-8 460:16");

const AGGREGATES = {
  avg: [6, 20, 4],
  sum: [18, 20, 8],
  count: [3, 1, 2],
  min: [2, 20, -8],
  max: [12, 20, 16],
  range: [10, 0, 24],
  first: [2, 20, -8],
  last: [12, 20, 16],
  "var.p": [56 / 3, 0, 144],
  "var.s": [28, 0, 288],
  "std.p": [Math.sqrt(56 / 3), 0, 12],
  "std.s": [Math.sqrt(28), 0, Math.sqrt(288)],
  twa: [(15 + 712 + 16) / 95, 14.4, (-260 + 40) / 60],
};

const VALUES = [
  ...[
    0.1,
    0.30000000000000004,
    21.123456789,
    5_000_000_000,
    1e21,
    1e-9,
    5e-324,
    2 ** -1000,
    -Number.MAX_VALUE,
  ],
  ...[true, false, 1, 0, null, 2n ** 64n - 1n, -(2n ** 63n) + 1n],
  ...[
    "",
    "1",
    "true",
    "null",
    "12n",
    "a\0b",
    "é😀",
    "\ud800",
    "'); DROP TABLE samples; --",
    "x".repeat(100_000),
  ],
];

const RULES = {
  async "samples come back in order of time, and both ends of a range count"(store) {
    await store.create("k");
    await broke(store.create("k"), "exists");
    assert.equal(await store.last("k"), undefined);
    await addPairs(store, "k", pairs("10:1.5 30:3 20:0.1 0:7"));
    assert.deepEqual(await store.last("k"), { time: 30 * MS, value: 3 });
    assert.deepEqual(await pairsOf(store, "k"), pairs("0:7 10:1.5 20:0.1 30:3"));
    assert.deepEqual(await pairsOf(store, "k", { from: 10 * MS, to: 20 * MS }), pairs("10:1.5 20:0.1"));
    assert.deepEqual(await pairsOf(store, "k", { from: 10 * MS + 1, to: 30 * MS - 1 }), pairs("20:0.1"));
    assert.deepEqual(await pairsOf(store, "k", { from: 30 * MS, to: 10 * MS }), []);
    assert.deepEqual(await pairsOf(store, "k", { reverse: true, count: 2 }), pairs("30:3 20:0.1"));
    assert.deepEqual(await pairsOf(store, "k", { count: 0 }), []);
    assert.equal(await store.deleteRange("k", { from: 20 * MS }), 2);
    assert.deepEqual(await store.last("k"), { time: 10 * MS, value: 1.5 });
    assert.equal(await store.count("k"), 2);
  },

  async "a missing series is an error, and only `create` makes one"(store) {
    for (const call of ["last", "info", "count"]) await broke(store[call]("none"), "missing");
    await broke(pairsOf(store, "none"), "missing");
    await broke(store.alter("none", { retention: 0 }), "missing");
    await store.create("a");
    const refused = await store.add(["a", "none", "a"].map((key) => ({ key, time: MS, value: 1 })));
    assert.deepEqual(
      refused.map(({ index, rule }) => `${index} ${rule}`),
      ["1 missing", "2 duplicate"],
    );
    assert.deepEqual(await store.keys(), ["a"]);
    assert.equal(await store.delete(["a", "a", "none"]), 1);
    assert.deepEqual(await store.keys(), []);
  },

  async "every kind of value comes back exactly, whichever came first"(store) {
    for (const [key, first] of Object.entries({ number: 2, boolean: true, text: "a" })) {
      const given = [first, ...VALUES].map((value, time) => [time, value]);
      assert.deepEqual(await addPairs(store, key, given), []);
      assert.deepEqual(await pairsOf(store, key), given);
      await store.alter(key, { labels: { a: "b" } });
      assert.deepEqual(await pairsOf(store, key, { reverse: true }), given.toReversed());
      assert.deepEqual((await store.info(key)).labels, { a: "b" });
    }
  },

  async "bad times, values, keys and options are refused"(store) {
    const bad = [
      [-1, 1],
      [0.0005, 1],
      [2 ** 53, 1],
      [1, Number.NaN],
      [2, Infinity],
      [3, {}],
    ];
    const rules = [...Array(3).fill("bad-time"), ...Array(3).fill("bad-value")];
    assert.deepEqual(await addPairs(store, "k", bad), rules);
    for (const key of ["", "a\0b", "\ud800"])
      assert.deepEqual(await addPairs(store, key, [[1, 1]]), ["invalid"]);
    await broke(store.create("k", { retention: -1 }), "invalid");
    await broke(store.create("k", { duplicates: "any" }), "invalid");
    await broke(store.create("k", { labels: { a: "b,c" } }), "bad-labels");
    assert.deepEqual(await store.keys(), []);
  },

  async "each duplicate policy keeps its value, also within one call"(store) {
    for (const [duplicates, value] of Object.entries({
      block: 5,
      first: 5,
      last: 3,
      min: 3,
      max: 5,
      sum: 8,
    })) {
      await store.create(duplicates, { duplicates });
      await addPairs(store, duplicates, pairs("1:5"));
      const refused = await addPairs(store, duplicates, pairs("1:3 2:5 2:3"));
      assert.deepEqual(refused, duplicates === "block" ? ["duplicate", "duplicate"] : []);
      assert.deepEqual(await pairsOf(store, duplicates), [
        [1, value],
        [2, value],
      ]);
    }
    await addPairs(store, "block", pairs('1:"a" 2:9'), { onDuplicate: "last" });
    assert.deepEqual(await addPairs(store, "block", pairs("1:1"), { onDuplicate: "sum" }), ["duplicate"]);
    assert.deepEqual(await pairsOf(store, "block"), pairs('1:"a" 2:9'));
  },

  async "retention counts back from the newest sample"(store) {
    await store.create("k", { retention: 100 * MS });
    await addPairs(store, "k", pairs('899:1 900:"b" 1000:4'));
    assert.deepEqual(await addPairs(store, "k", pairs("898:9 950:9")), ["too-old"]);
    assert.deepEqual(await pairsOf(store, "k"), pairs('900:"b" 950:9 1000:4'));
    assert.deepEqual([await store.count("k"), (await store.info("k")).first], [3, 900 * MS]);
    await store.alter("k", { retention: 10 * MS });
    assert.deepEqual(await pairsOf(store, "k"), pairs("1000:4"));
    await store.add([{ key: "k", time: 5000 * MS, value: "c", create: { retention: 0 } }]);
    await store.alter("k", { retention: 0 });
    await addPairs(store, "k", pairs("9000:1"));
    assert.deepEqual(await pairsOf(store, "k"), pairs('5000:"c" 9000:1'));
  },

  async "an increment updates the newest sample or adds a later one"(store) {
    const increment = (time, value) => store.increment({ key: "c", time: time * MS, value, create: {} });
    for (const [time, value] of pairs("10:5 10:2 20:-3")) await increment(time, value);
    await broke(increment(15, 1), "not-newest");
    assert.deepEqual(await pairsOf(store, "c"), pairs("10:7 20:4"));
    await addPairs(store, "c", pairs('30:"text"'));
    await broke(increment(40, 1), "bad-value");
    await broke(store.increment({ key: "none", time: 0, value: 1 }), "missing");
  },

  async "an atomic write stores all or nothing"(store) {
    await addPairs(store, "b", pairs("1:1"));
    const write = (time) => ["a", "b", "c"].map((key) => ({ key, time, value: key, create: {} }));
    assert.deepEqual(
      (await store.add(write(MS), { atomic: true })).map(({ index }) => index),
      [1],
    );
    assert.deepEqual(await store.keys(), ["b"]);
    assert.deepEqual(await store.add(write(2 * MS), { atomic: true }), []);
    assert.deepEqual(await pairsOf(store, "c"), pairs('2:"c"'));
  },

  async "each aggregation gives its value, forwards and backwards"(store) {
    await addPairs(store, "k", READINGS);
    for (const [type, values] of Object.entries(AGGREGATES)) {
      const found = await pairsOf(store, "k", { aggregation: by(type, 100) });
      assert.deepEqual(
        found.map(([time]) => time),
        [100, 200, 400],
      );
      for (const [at, [, value]] of found.entries())
        assert.ok(Math.abs(value - values[at]) < 1e-12, `${type} ${value}`);
      assert.deepEqual(
        await pairsOf(store, "k", { aggregation: by(type, 100), reverse: true }),
        found.reverse(),
      );
    }
    await broke(pairsOf(store, "k", { aggregation: by("median", 100) }), "bad-aggregation");
    await broke(pairsOf(store, "k", { aggregation: by("sum", 0) }), "bad-bucket");
  },

  async "buckets follow the alignment rather than the query, and may be counted or empty"(store) {
    await addPairs(store, "k", READINGS);
    const check = async (query, text) => assert.deepEqual(await pairsOf(store, "k", query), pairs(text));
    await check({ from: 110 * MS, to: 450 * MS, aggregation: by("sum", 100) }, "100:16 200:20 400:-8");
    await check({ aggregation: by("sum", 100, 50) }, "50:6 150:32 450:8");
    await check({ aggregation: by("sum", 1000, 150) }, "0:6 150:40");
    await check({ aggregation: by("sum", 100), count: 2 }, "100:18 200:20");
    await check({ aggregation: by("sum", 100), count: 2, reverse: true }, "400:8 200:20");
    await check({ aggregation: by("sum", 100), empty: true }, "100:18 200:20 300:0 400:8");
    await check({ aggregation: by("avg", 100), empty: true }, "100:6 200:20 300:null 400:4");
    await check({ aggregation: by("last", 100), empty: true }, "100:12 200:20 300:20 400:16");
  },

  async "texts count only where they can, and booleans as 1 and 0"(store) {
    await addPairs(store, "k", pairs('1:"a" 2:4 3:null 4:8 11:"b" 21:true 22:false'));
    const check = async (type, text) =>
      assert.deepEqual(await pairsOf(store, "k", { aggregation: by(type, 10) }), pairs(text));
    await check("avg", "0:6 20:0.5");
    await check("count", "0:4 10:1 20:2");
    await check("first", '0:"a" 10:"b" 20:true');
  },

  async "a gap of too many empty buckets is refused"(store) {
    await addPairs(store, "k", pairs("0:1 1700000000000:2"));
    await broke(
      pairsOf(store, "k", { aggregation: by("sum", 1), empty: true, reverse: true, count: 1 }),
      "invalid",
    );
  },

  async "the variance of large values that vary little keeps its digits"(store) {
    await addPairs(
      store,
      "k",
      [1, 2, 3].map((step) => [step, 1e12 + step]),
    );
    assert.deepEqual(await pairsOf(store, "k", { aggregation: by("var.s", 10) }), [[0, 1]]);
  },

  async "a long range is the same in pages"(store) {
    const given = Array.from({ length: 12_000 }, (_, at) => [at * 2, at]);
    await addPairs(store, "k", given);
    assert.deepEqual(await pairsOf(store, "k"), given);
    assert.deepEqual(
      await pairsOf(store, "k", { reverse: true, count: 11_000 }),
      given.slice(1000).reverse(),
    );
    assert.deepEqual(await pairsOf(store, "k", { shortPages: true }), given);
    assert.deepEqual(await pairsOf(store, "k", { aggregation: by("max", 2) }), given);
    const newest = await pairsOf(store, "k", { aggregation: by("max", 2), reverse: true, count: 6000 });
    assert.deepEqual(newest, given.slice(6000).reverse());
  },

  async "a compaction writes closed buckets, and follows late samples and deletions"(store) {
    const check = async (text) => assert.deepEqual(await pairsOf(store, "d"), pairs(text));
    await addPairs(store, "s", pairs("50:100 100:100"));
    await store.create("d");
    await store.createRule("s", { destination: "d", ...by("avg", 100) });
    await addPairs(store, "s", pairs("110:1 150:3"));
    await check("");
    assert.deepEqual(await store.last("d", { open: true }), { time: 100 * MS, value: 2 });
    await addPairs(store, "s", pairs("200:10 500:1"));
    await check("100:2 200:10");
    await addPairs(store, "s", pairs("270:20"));
    await check("100:2 200:15");
    await store.deleteRange("s", { from: 200 * MS, to: 200 * MS });
    await check("100:2 200:20");
    await store.deleteRange("s", { from: 200 * MS, to: 299 * MS });
    await check("100:2");
    assert.deepEqual((await store.info("s")).rules, [{ destination: "d", ...by("avg", 100, 0) }]);
    assert.equal((await store.info("d")).source, "s");
    await store.deleteRule("s", "d");
    await broke(store.deleteRule("s", "d"), "no-rule");
    await addPairs(store, "s", pairs("900:1"));
    await check("100:2");
  },

  async "a bucket longer than the source's retention still counts all its samples"(store) {
    await store.create("s", { retention: 10 * MS });
    await store.create("d");
    await store.createRule("s", { destination: "d", ...by("sum", 100) });
    for (let time = 0; time <= 200; time += 20) await addPairs(store, "s", [[time, true]]);
    assert.deepEqual(await pairsOf(store, "d"), pairs("0:5 100:5"));
    assert.deepEqual(await pairsOf(store, "s"), pairs("200:true"));
  },

  async "compactions do not chain, and end with either series"(store) {
    for (const key of "sde") await store.create(key);
    const link = (source, destination) => store.createRule(source, { destination, ...by("max", 10) });
    await link("s", "d");
    await broke(link("s", "none"), "missing");
    await broke(link("s", "s"), "rule-to-itself");
    await broke(link("d", "e"), "source-is-compacted");
    await broke(link("e", "d"), "destination-has-source");
    await broke(link("e", "s"), "destination-has-rules");
    await store.delete(["d"]);
    await store.create("d");
    await addPairs(store, "s", pairs("1:1 20:1"));
    assert.deepEqual([(await store.info("s")).rules, await pairsOf(store, "d")], [[], []]);
  },

  async "label filters select series, sorted by key"(store) {
    const all = {
      b: { t: "temp", room: "b" },
      a: { t: "temp", room: "a" },
      c: { t: "temp" },
      h: { t: "hum", room: "a" },
    };
    for (const [key, labels] of Object.entries(all)) await store.create(key, { labels });
    const check = async (filters, keys) => assert.deepEqual(await store.keys(filters.split(" ")), [...keys]);
    await check("t=temp", "abc");
    await check("t=temp room!=a", "bc");
    await check("t=temp room=", "c");
    await check("t=temp room!=", "ab");
    await check("room=(a,b)", "abh");
    await check("t=(temp,hum) room!=(a,b)", "c");
    await check("t=TEMP", "");
    await check("t=temp constructor!=", "");
    await broke(store.keys(["room!=a"]), "no-matcher");
    await broke(store.keys(["t"]), "bad-filter");
    await store.alter("a", { labels: { x: "y" } });
    await store.alter("b", { retention: MS });
    await check("t=temp", "bc");
    await store.alter("b", { labels: {} });
    await check("t=temp", "c");
  },

  async "calls take effect in the order in which they were made"(store) {
    const values = Array.from({ length: 30 }, (_, at) => (at % 3 ? at : `text ${at}`));
    const writes = values.map((value) => addPairs(store, "k", [[1, value]], { onDuplicate: "last" }));
    assert.deepEqual(await store.last("k"), { time: MS, value: 29 });
    assert.deepEqual((await Promise.all(writes)).flat(), []);
  },
};

export function testRules(name, open, options = {}) {
  for (const [title, check] of Object.entries(RULES)) {
    test(`${name}: ${title}`, options, async (t) => check(await open(t)));
  }
}
