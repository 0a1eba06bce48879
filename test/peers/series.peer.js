import assert from "node:assert/strict";
import { test } from "node:test";
import { openStore } from "../../dist/core/series/index.js";
import { AGGREGATION_TYPES } from "../../dist/core/series/types.js";
import { testVerbs } from "../bindings/series/verbs.js";
import { testRules } from "../core/series/rules.js";
import { embeddedBinder } from "../helpers/binder.js";
import {
  freePort,
  jsonLines,
  rounds,
  run,
  runProgram,
  seededRandom,
  start,
  until,
} from "../helpers/index.js";
import { addPairs, MS, opened, pairsOf, startRedis, storePath, withModule } from "../helpers/series.js";

const lines = (...records) => records.map((record) => `${JSON.stringify(record)}\n`).join("");

async function redisCli({ port }, ...command) {
  return JSON.parse(
    (await runProgram("redis-cli", ["-2", "--json", "-p", String(port), ...command.map(String)])).stdout,
  );
}

testRules("Redis", async (t) => opened(t, (await startRedis(t)).url), withModule);
testVerbs("Redis", async (t) => (await startRedis(t)).url, withModule);

test("a Redis without the module gets a clear message", async (t) => {
  const { url, port } = await startRedis(t, { module: null });
  const { code, stderr } = await run("afb-series", ["record", "--db", url]);
  assert.equal(code, 1);
  assert.match(
    stderr,
    /^afb-series: redis:\S+ this Redis lacks the RedisTimeSeries module; .*use a file.*\n$/,
  );
  const set = { "redis-binding.so": { onload: [{ redis: { hostname: "127.0.0.1", port } }] } };
  await assert.rejects(embeddedBinder(t, "redis-binding.so", { set }), /lacks the RedisTimeSeries module/);
});

test("a wrong password is an error that does not show it", async (t) => {
  const { url } = await startRedis(t, { module: null, args: ["--requirepass", "right"] });
  const withPassword = (password) => openStore(url.replace("//", `//:${password}@`));
  await assert.rejects(
    withPassword("s3cret"),
    ({ message }) => /WRONGPASS/.test(message) && !/s3cret/.test(message),
  );
  await assert.rejects(withPassword("right"), /lacks the RedisTimeSeries module/);
});

test("sqlite3 reads a store, and xmllint accepts its chart", async (t) => {
  const db = storePath(t);
  const name = "</text><script>&\u0001\uffff";
  const input = lines(
    { time: 1, name, value: { a: 1.5, b: "]]><\ud800" } },
    { time: 2, name, value: { a: 2 } },
  );
  await run("afb-series", ["record", "--db", db], { input });
  const sql =
    "PRAGMA integrity_check; SELECT time, value FROM samples JOIN series ON id = series WHERE key LIKE '%.a'";
  assert.equal((await runProgram("sqlite3", [db, sql])).stdout, "ok\n1000000|1.5\n2000000|2.0\n");
  const svg = await run("afb-series", ["query", "--db", db, "--svg", "-", "*"]);
  const scripts = await runProgram("xmllint", ["--xpath", "count(//*[local-name()='script'])", "-"], {
    input: svg.stdout,
  });
  assert.deepEqual([scripts.stderr, scripts.stdout.trim()], ["", "0"]);
});

test(
  "afb-series records into Redis what other tools can read, and leaves their keys alone",
  withModule,
  async (t) => {
    const redis = await startRedis(t);
    const record = { time: 1.5, name: "pump (a)", value: { on: true, speed: 0.1, state: "idle" } };
    await redisCli(redis, "SET", "other", "x");
    assert.equal((await run("afb-series", ["record", "--db", redis.url], { input: lines(record) })).code, 0);
    assert.deepEqual(
      jsonLines((await run("afb-series", ["query", "--db", redis.url, "--join", "*"])).stdout),
      [record],
    );
    assert.deepEqual((await redisCli(redis, "TS.GET", "pump (a).speed")).map(Number), [1500, 0.1]);
    assert.deepEqual((await redisCli(redis, "TS.GET", "pump (a).on")).map(Number), [1500, 1]);
    const store = await opened(t, redis.url);
    await redisCli(redis, "TS.ADD", "micro", 1_700_000_000_000_000, 1);
    await assert.rejects(pairsOf(store, "micro"), /times beyond 2255/);
    assert.deepEqual(await addPairs(store, "other", [[1, 1]]), ["not-a-series"]);
    assert.equal(await store.delete([...(await store.keys()), "other"]), 4);
    assert.deepEqual((await redisCli(redis, "KEYS", "*")).sort(), ["afb-series:1:entries", "other"]);
  },
);

test(
  "retention bounds the texts that Redis keeps, and a compacted series refuses them",
  withModule,
  async (t) => {
    const redis = await startRedis(t);
    const store = await opened(t, redis.url);
    await store.create("k", { retention: 5 * MS });
    for (let time = 0; time < 100; time++)
      await addPairs(store, "k", [[time, time % 2 ? `text ${time}` : "same"]]);
    assert.deepEqual(
      (await pairsOf(store, "k")).map(([, value]) => value),
      [95, 97, 99].flatMap((time) => ["same", `text ${time}`]),
    );
    assert.ok((await redisCli(redis, "HLEN", "afb-series:1:values:k")) <= 10);
    for (const key of "sd") await store.create(key);
    const rule = { destination: "d", type: "avg", bucket: MS };
    await assert.rejects(store.createRule("k", rule), { rule: "numbers-only" });
    await store.createRule("s", rule);
    assert.deepEqual(await addPairs(store, "s", [[1, "text"]]), ["numbers-only"]);
  },
);

test("several writers create and fill the same series at once", withModule, async (t) => {
  const { url } = await startRedis(t);
  const stores = await Promise.all([0, 1, 2].map(() => opened(t, url)));
  const given = Array.from({ length: 300 }, (_, time) => [time, time % 2 ? time : `text ${time % 7}`]);
  await Promise.all(given.map((pair, at) => addPairs(stores[at % 3], "k", [pair])));
  assert.deepEqual(await pairsOf(stores[0], "k"), given);
});

test("a recording outlasts a restart of Redis, and loses nothing", withModule, async (t) => {
  const args = ["--appendonly", "yes"];
  const redis = await startRedis(t, { args });
  const store = await opened(t, redis.url);
  const recorder = start(t, "afb-series", ["record", "--db", redis.url]);
  recorder.child.stdin.write(lines({ time: 1, name: "k", value: "before" }));
  await until(async () => (await store.count("k").catch(() => 0)) === 1);
  await redis.stop();
  recorder.child.stdin.end(lines({ time: 2, name: "k", value: "during" }));
  await recorder.waitFor(/retrying/);
  await startRedis(t, { args, port: redis.port, folder: redis.folder });
  assert.equal((await recorder.ended).code, 0);
  assert.match(recorder.stderr, /connected/);
  assert.deepEqual((await pairsOf(store, "k")).flat(), [1000, "before", 2000, "during"]);
});

test("the binding starts before Redis does", withModule, async (t) => {
  const port = await freePort();
  const binder = await embeddedBinder(t, "series", { set: { series: { db: `redis://127.0.0.1:${port}` } } });
  await assert.rejects(binder.call("series", "create", { key: "k" }), /redis-error: redis command failed/);
  await startRedis(t, { port });
  await until(() =>
    binder.call("series", "create", { key: "k" }).then(
      () => true,
      () => false,
    ),
  );
  assert.deepEqual(await binder.call("series", "get", { key: "k" }), []);
});

function assertClose(found, expected, message) {
  assert.deepEqual(
    found.map(([time]) => time),
    expected.map(([time]) => time),
    message,
  );
  for (const [at, [, value]] of found.entries()) {
    const other = Number(expected[at][1]);
    assert.ok(
      value === null ? Number.isNaN(other) : Math.abs(value - other) < 1e-6,
      `${message}: ${value}, ${other}`,
    );
  }
}

test("the file aggregates and compacts random series as Redis itself does", withModule, async (t) => {
  const random = seededRandom(11);
  const redis = await startRedis(t);
  const stores = [await opened(t), await opened(t, redis.url)];
  for (let round = 0; round < rounds(100); round++) {
    const [type, bucket, align] = [random.pick(AGGREGATION_TYPES), 1 + random.below(30), random.below(40)];
    const aggregation = { type, bucket: bucket * MS, align: align * MS };
    // Redis does not correct the neighbours of a time-weighted bucket after a late sample.
    const spread = type === "twa" ? 1 : 40;
    const given = Array.from({ length: 40 }, (_, at) => [
      100 + at * 7 + random.below(spread),
      random.below(200) - 100,
    ]);
    const options = { duplicates: random.pick(["block", "sum", "min", "last"]) };
    const results = [];
    for (const store of stores) {
      await store.delete(["s", "d"]);
      await store.create("s", options);
      await store.create("d");
      await store.createRule("s", { destination: "d", ...aggregation });
      results.push({ refused: await addPairs(store, "s", given), compacted: await pairsOf(store, "d") });
    }
    const [from, to, empty] = [
      random.below(250),
      250 + random.below(250),
      type !== "twa" && random.below(2) === 0,
    ];
    const message = JSON.stringify({ round, type, bucket, align, from, to, empty });
    assert.deepEqual(results[0].refused, results[1].refused, message);
    assertClose(results[0].compacted, results[1].compacted, `compaction ${message}`);
    const words = ["ALIGN", align, "AGGREGATION", type, bucket, ...(empty ? ["EMPTY"] : [])];
    const expected = await redisCli(redis, "TS.RANGE", "s", from, to, ...words);
    for (const store of stores) {
      assertClose(
        await pairsOf(store, "s", { from: from * MS, to: to * MS, aggregation, empty }),
        expected,
        message,
      );
    }
  }
});
