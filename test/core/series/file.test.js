import assert from "node:assert/strict";
import { readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { test } from "node:test";
import Database from "libsql";
import { openStore } from "../../../dist/core/series/index.js";
import { collect } from "../../../dist/core/series/query.js";
import { projectPath, rounds, seededRandom, tempFolder } from "../../helpers/index.js";
import { addPairs, MS, opened, pairsOf, storePath } from "../../helpers/series.js";
import { testRules } from "./rules.js";

testRules("file", (t) => opened(t, storePath(t)));

function databaseWith(t, sql) {
  const path = storePath(t);
  const database = new Database(path);
  database.exec(sql);
  database.close();
  return path;
}

const VERSION_1 = readFileSync(projectPath("test/fixtures/series/version-1.sql"), "utf8");

test("a store of format 1 opens, with its values, labels, retention and open compaction", async (t) => {
  const store = await opened(t, databaseWith(t, VERSION_1));
  assert.deepEqual(await store.keys(["class=pump"]), ["pump.speed", "pump.state"]);
  const states = (await pairsOf(store, "pump.state")).map(([, value]) => value);
  assert.deepEqual(states, ["idle", true, null, 2n ** 64n - 1n, "a\0é"]);
  assert.deepEqual(await store.last("pump.speed"), { time: 1_700_000_001_500_001, value: 0.1 });
  const { retention, duplicates } = await store.info("pump.speed");
  assert.deepEqual([retention, duplicates], [3600e6, "last"]);
  await addPairs(store, "pump.speed", [[1_700_000_002_000, 5]]);
  const peaks = (await pairsOf(store, "peak")).map(([, value]) => value);
  assert.deepEqual(peaks, [1250.5, 900]);
});

test("what is not a store of ours is refused and left as it was", async (t) => {
  const text = join(tempFolder(t, { "notes.txt": "some notes\n".repeat(99) }), "notes.txt");
  for (const [path, message] of [
    [text, /notes.txt: not a time-series store$/],
    [databaseWith(t, "CREATE TABLE series (x)"), /another program's database/],
    [
      databaseWith(t, `${VERSION_1}; PRAGMA user_version = 2`),
      /has format 2, and this release reads format 1/,
    ],
  ]) {
    const before = readFileSync(path);
    await assert.rejects(openStore(path), message);
    assert.deepEqual(readFileSync(path), before);
    assert.equal(readdirSync(dirname(path)).length, 1);
  }
  await assert.rejects(openStore(dirname(text)), /it is a folder/);
  await assert.rejects(openStore(join(dirname(text), "none/a.db")), /no such file or folder/);
  await assert.rejects(openStore(join(text, "a.db")), /a.db: no such file or folder/);
  await assert.rejects(openStore("libsql://127.0.0.1"), /expected a file or a redis:\/\/ URL/);
});

test("a closed store is one file, whatever its name, and reading it changes nothing", async (t) => {
  const folder = tempFolder(t);
  const name = "file:é %41?mode=ro#.db";
  await assert.rejects(openStore(join(folder, name), { readOnly: true }), /no such file/);
  const writer = await openStore(join(folder, name));
  await addPairs(writer, "k", [[1, 2]]);
  await writer.close();
  await assert.rejects(writer.keys(), /the store is closed/);
  const reader = await opened(t, join(folder, name), { readOnly: true });
  assert.deepEqual(await pairsOf(reader, "k"), [[1, 2]]);
  await assert.rejects(reader.create("other"), /read-only/);
  assert.deepEqual(readdirSync(folder), [name]);
});

test("an empty file becomes a store only when it is written", async (t) => {
  const path = join(tempFolder(t, { "a.db": "" }), "a.db");
  await assert.rejects(openStore(path, { readOnly: true }), /holds no store yet/);
  assert.equal(statSync(path).size, 0);
  assert.deepEqual(await (await opened(t, path)).keys(), []);
});

test("two writers share a file, and one waits for the other's lock", async (t) => {
  const path = storePath(t);
  const [one, two] = await Promise.all([opened(t, path), opened(t, path)]);
  await addPairs(one, "k", [[1, 1]]);
  assert.deepEqual(await addPairs(two, "k", [[1, 2]]), ["duplicate"]);
  await one.close();
  const holder = new Database(path);
  holder.exec("BEGIN IMMEDIATE");
  const waiting = addPairs(two, "k", [[2, 2]]);
  await new Promise(setImmediate);
  holder.exec("COMMIT");
  assert.deepEqual(await waiting, []);
  assert.equal(await two.count("k"), 2);
});

test("retention bounds the size of the file", async (t) => {
  const path = storePath(t);
  const store = await opened(t, path);
  await store.create("k", { retention: 1000 * MS });
  for (let batch = 0; batch < 30; batch++) {
    await addPairs(
      store,
      "k",
      Array.from({ length: 1000 }, (_, at) => [batch * 1000 + at, 0.5]),
    );
  }
  await store.close();
  assert.ok(statSync(path).size < 120_000);
});

test("a compaction equals the aggregated source, however samples arrive and go", async (t) => {
  const random = seededRandom(3);
  const store = await opened(t);
  for (let round = 0; round < rounds(25); round++) {
    const type = random.pick(["sum", "min", "first", "last", "count", "var.p"]);
    const aggregation = { type, bucket: (1 + random.below(20)) * MS, align: random.below(30) * MS };
    await store.delete(["s", "d"]);
    await store.create("s", { duplicates: random.pick(["last", "sum", "block"]) });
    await store.create("d");
    await store.createRule("s", { destination: "d", ...aggregation });
    for (let step = 0; step < 15; step++) {
      const from = random.below(step * 10) * MS;
      if (random.below(4) === 0) await store.deleteRange("s", { from, to: from + random.below(40) * MS });
      const pair = () => [Math.max(step * 8 + 15 - random.below(50), 0), random.below(100)];
      await addPairs(store, "s", Array.from({ length: random.below(6) }, pair));
    }
    await addPairs(store, "s", [[1000, 0]]);
    const expected = await pairsOf(store, "s", { aggregation, to: 900 * MS });
    assert.deepEqual(await pairsOf(store, "d"), expected, JSON.stringify({ round, aggregation }));
  }
});

test("a compaction counts a sample that comes before its first one, once that is deleted", async (t) => {
  const store = await opened(t);
  for (const key of "sd") await store.create(key);
  await store.createRule("s", { destination: "d", type: "sum", bucket: 10 * MS });
  await addPairs(store, "s", [[5, 1]]);
  await store.deleteRange("s", {});
  await addPairs(store, "s", [[4, 2]]);
  await addPairs(store, "s", [[10, 3]]);
  assert.deepEqual(await pairsOf(store, "d"), [[0, 2]]);
});

test("a stored text that is not UTF-8 is reported as damage", async (t) => {
  const damage = "UPDATE samples SET value = CAST(x'22ff22' AS TEXT) WHERE series = 2";
  const store = await opened(t, databaseWith(t, `${VERSION_1}; ${damage}`));
  await assert.rejects(pairsOf(store, "pump.state"), /test.db: the store is damaged$/);
});

test("a damaged file gives an error that names it, and never a crash", async (t) => {
  const random = seededRandom(5);
  const path = storePath(t);
  const store = await openStore(path);
  await addPairs(
    store,
    "k",
    Array.from({ length: 1000 }, (_, at) => [at, at % 2 ? at : "text"]),
  );
  await store.close();
  const whole = readFileSync(path);
  let failures = 0;
  for (let round = 0; round < rounds(30); round++) {
    const damaged = Buffer.from(whole);
    random.bytes(1 + random.below(600)).copy(damaged, random.below(whole.length));
    const copy = `${path}.${round}`;
    writeFileSync(copy, round % 5 ? damaged : whole.subarray(0, random.below(whole.length)));
    let reader;
    try {
      reader = await openStore(copy, { readOnly: true });
      for (const key of await reader.keys()) await collect(reader.range(key));
    } catch (error) {
      assert.match(error.name, /Failure|SeriesError/, error.stack);
      failures++;
    }
    await reader?.close();
    rmSync(copy);
  }
  assert.ok(failures > 0);
});
