// Names of leaves, times, merging, peaks and the recorder.
import assert from "node:assert/strict";
import { test } from "node:test";
import { parseFilters } from "../../../dist/core/series/filter.js";
import { forEachLeaf, parsePath, pathWithin, withLeaf } from "../../../dist/core/series/leaves.js";
import { mergeByTime } from "../../../dist/core/series/merge.js";
import { readPeaks } from "../../../dist/core/series/peaks.js";
import { collect } from "../../../dist/core/series/query.js";
import { Recorder } from "../../../dist/core/series/recorder.js";
import {
  formatDuration,
  fromSeconds,
  parseDuration,
  parseTime,
  toSeconds,
} from "../../../dist/core/series/time.js";
import { resolveDuplicate } from "../../../dist/core/series/values.js";
import { rounds, seededRandom } from "../../helpers/index.js";
import { addPairs, MS, opened, pairsOf } from "../../helpers/series.js";

test("any document is rebuilt from the names of its leaves", () => {
  const random = seededRandom(1);
  const pieces = ["a", "0", ".", "[", "]", '"', "\\", "|", "\0", "\ud800", "é", "__proto__", " "];
  const name = () => Array.from({ length: random.below(4) }, () => random.pick(pieces)).join("");
  const make = (depth) => {
    if (depth === 0 || random.below(3) === 0) return random.pick([1.5, "x", true, null]);
    const items = Array.from({ length: 1 + random.below(3) }, () => make(depth - 1));
    return random.below(2) ? items : Object.fromEntries(items.map((item) => [name(), item]));
  };
  for (let round = 0; round < rounds(500); round++) {
    const document = make(4);
    let rebuilt;
    forEachLeaf("a.b", document, (key, value) => {
      rebuilt = withLeaf(rebuilt, pathWithin("a.b", key), value);
    });
    assert.deepEqual(rebuilt, document);
  }
  assert.equal(parsePath("[4000000000]"), undefined);
});

test("times and durations are read as people write them", () => {
  const durations = {
    90: 90e6,
    0.5: 5e5,
    "250ms": 25e4,
    "1h30m": 5400e6,
    "1.5d": 129_600e6,
    "2w": 1_209_600e6,
    0: 0,
  };
  for (const [text, duration] of Object.entries(durations)) assert.equal(parseDuration(text), duration, text);
  for (const text of ["", "-1", "1M", "1,5s", "h", "0.1us", "1e99", "0x10"])
    assert.equal(parseDuration(text), undefined, text);
  assert.deepEqual([60e6, 1500e3, 14 * 86_400e6].map(formatDuration), ["1m", "1500ms", "14d"]);
  const times = {
    now: 100e6,
    "-1m": 40e6,
    "now-1d": 0,
    1700000000.000001: 1_700_000_000_000_001,
    "2023-11-14T23:13:20.000001+01:00": 1_700_000_000_000_001,
    "2023-11-14 21:13:20-0100": 1_700_000_000e6,
    "2023-07-14": new Date(2023, 6, 14).getTime() * MS,
  };
  for (const [text, time] of Object.entries(times)) assert.equal(parseTime(text, 100e6), time, text);
  for (const text of [
    "",
    "2023-02-30",
    "2023-13-01",
    "2023-01-01T25:00",
    "01/02/2023",
    "1700000000000",
    "1969-01-01",
  ]) {
    assert.equal(parseTime(text), undefined, text);
  }
});

test("a time in seconds keeps its microseconds, and no text upsets a parser", () => {
  const random = seededRandom(4);
  const seeds = ["2023-11-14T23:13:20.5+01:00", "1h30m", "now-1.5e3", "room!=(a,b)", '.a[0]["b.\\u0063"]'];
  for (let round = 0; round < rounds(2000); round++) {
    const seconds = Number(`${random.below(4e9)}.${String(random.below(1e6)).padStart(6, "0")}`);
    assert.equal(toSeconds(fromSeconds(seconds)), seconds);
    const text = random.mutate(random.pick(seeds)).toString();
    for (const result of [parseTime(text), parseDuration(text)])
      assert.ok(Number.isSafeInteger(result ?? 0), text);
    assert.ok(Array.isArray(parsePath(text) ?? []));
    try {
      parseFilters([text, "a=b"]);
    } catch (error) {
      assert.equal(error.rule, "bad-filter");
    }
  }
});

test("late and repeated samples end as in a plain map", async (t) => {
  const random = seededRandom(8);
  const store = await opened(t);
  for (let round = 0; round < rounds(30); round++) {
    const [key, model] = [`k${round}`, new Map()];
    const onDuplicate = random.pick(["block", "sum", "max", "first", "last"]);
    for (let batch = 0; batch < 4; batch++) {
      let time = random.below(100);
      const given = Array.from({ length: 60 }, () => {
        time = random.below(10) ? time + random.below(4) : random.below(200);
        return [time, random.below(9)];
      });
      for (const [at, value] of given) {
        model.set(
          at,
          model.has(at) ? (resolveDuplicate(onDuplicate, model.get(at), value) ?? model.get(at)) : value,
        );
      }
      await addPairs(store, key, given, { onDuplicate });
    }
    assert.deepEqual(
      await pairsOf(store, key),
      [...model].sort(([a], [b]) => a - b),
    );
  }
});

test("merged series are in order, and peaks are stored samples that include the extremes", async (t) => {
  const random = seededRandom(6);
  const store = await opened(t);
  const keys = ["a", "b", "c"];
  for (let round = 0; round < rounds(6); round++) {
    await store.delete(keys);
    const value = (key) =>
      key === "c" && random.below(50) === 0 ? random.pick(["x", null, true]) : random.next();
    for (const key of keys) {
      await addPairs(
        store,
        key,
        Array.from({ length: 1 + random.below(1500) }, () => [random.below(3000), value(key)]),
      );
    }
    const all = await Promise.all(keys.map((key) => collect(store.range(key))));
    const reverse = round % 2 === 1;
    const tagged = all.flatMap((samples, source) => samples.map((sample) => ({ ...sample, source })));
    const merged = await collect(
      mergeByTime(
        keys.map((key) => store.range(key, { reverse })),
        reverse,
      ),
    );
    assert.deepEqual(
      merged,
      tagged.sort((a, b) => (reverse ? b.time - a.time : a.time - b.time)),
    );
    for (const [at, samples] of all.entries()) {
      const points = 4 + random.below(round % 3 ? 10 : 100);
      const peaks = await readPeaks(store, keys[at], {}, points);
      const numbers = (list) =>
        list.filter(({ value }) => value !== "x" && value !== null).map(({ value }) => Number(value));
      const outline = (list) => [
        list[0],
        list.at(-1),
        Math.min(...numbers(list)),
        Math.max(...numbers(list)),
      ];
      assert.ok(peaks.length <= points);
      assert.deepEqual(outline(peaks), outline(samples));
      assert.deepEqual(
        peaks,
        samples.filter(({ time }) => peaks.some((peak) => peak.time === time)),
      );
    }
  }
});

test("the recorder keeps samples of one time, passes over repeats and reports conflicts", async (t) => {
  const store = await opened(t);
  const refused = [];
  const record = async (samples, options) => {
    const recorder = new Recorder(store, { ...options, onRefusal: (...report) => refused.push(report) });
    for (const [line, [time, value]] of samples.entries()) recorder.push("k", time, value, line);
    await recorder.commit();
    return (await collect(store.range("k"))).map(({ time, value }) => `${time}:${value}`).join(" ");
  };
  const burst = [
    [5, "a"],
    [5, "a"],
    [6, "b"],
    [50, "c"],
  ];
  assert.equal(await record(burst), "5:a 6:a 7:b 50:c");
  assert.equal(await record(burst), "5:a 6:a 7:b 50:c");
  assert.equal(
    await record([
      [5, "a"],
      [50, "x"],
    ]),
    "5:a 6:a 7:b 50:c",
  );
  assert.deepEqual(refused, [['"k": there is already a sample at this time', 1]]);
  assert.equal(
    await record(
      [
        [50, "x"],
        [50, "y"],
      ],
      { onDuplicate: "last", retention: 43 },
    ),
    "7:b 50:y",
  );
});

test("the recorder keeps what a failed commit held, and moves no sample further than 0.1 s", async () => {
  const [stored, refused] = [[], []];
  let isDown = true;
  const add = async (samples) => {
    if (isDown) throw new Error("down");
    stored.push(...samples.map(({ time }) => time / MS));
    return [];
  };
  const recorder = new Recorder({ resolution: MS, add }, { onRefusal: (_, line) => refused.push(line) });
  recorder.push("k", 400, 0);
  await assert.rejects(recorder.commit(), /down/);
  isDown = false;
  for (let line = 1; line <= 101; line++) recorder.push("k", 400, 0, line);
  await recorder.commit();
  assert.deepEqual([stored, refused], [[...Array(101).keys()], [101]]);
});
