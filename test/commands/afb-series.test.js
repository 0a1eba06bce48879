import assert from "node:assert/strict";
import { existsSync, readFileSync } from "node:fs";
import { test } from "node:test";
import { csvCell } from "../../dist/commands/afb-series/formats.js";
import { selectKeys } from "../../dist/commands/afb-series/select.js";
import { jsonLines, projectPath, run, runProgram, start, until } from "../helpers/index.js";
import { addPairs, opened, pairsOf, storePath } from "../helpers/series.js";

const lines = (records) => records.map((record) => `${JSON.stringify(record)}\n`).join("");
const counting = (from, count) =>
  Array.from({ length: count }, (_, at) => ({ time: from + at, name: "n", value: from + at }));

const TRIP = [
  { time: 1700000000.000001, name: "Engine", value: { gear: "N", on: false, rpm: 0.1, tyres: [2.2, null] } },
  { time: 1700000001, name: "total", value: "18446744073709551615" },
  { time: 1700000002.5, name: "Engine", value: { gear: 3, on: true, rpm: 1e20 } },
  { time: 1700000061, name: "Engine", value: { rpm: 900 } },
];

test("records come back exactly: joined, by leaf, aggregated and as CSV", async (t) => {
  const db = storePath(t);
  const series = async (name, ...args) => (await run("afb-series", [name, "--db", db, ...args])).stdout;
  const recorded = await run("afb-series", ["record", "--db", db, "-l", "car=a"], { input: lines(TRIP) });
  assert.deepEqual(recorded, { code: 0, stdout: "", stderr: "" });
  const [joined, newest, csv, whole, list] = await Promise.all([
    series("query", "--join", "-l", "car=a"),
    series("query", "Engine.rpm", "total", "-r", "-n", "1", "--to", "2023-11-14T22:14Z"),
    series("query", "--csv", "--join", "-a", "count", "-b", "1m", "--last", "1m", "E*.rpm", "total"),
    series("query", "--csv", "-a", "min", "*.rpm"),
    series("list", "total"),
  ]);
  assert.equal(joined, lines(TRIP));
  assert.equal(newest, lines([{ time: 1700000002.5, name: "Engine.rpm", value: 1e20 }, TRIP[1]]));
  assert.equal(csv, "time,Engine.rpm,total\n1699999980,1,1\n1700000040,1,\n");
  assert.equal(whole, "time,name,value\n1700000000.000001,Engine.rpm,0.1\n");
  assert.deepEqual(jsonLines(list), [
    { ...TRIP[1], count: 1, first: 1700000001, retention: 0, labels: { class: "total", car: "a" } },
  ]);
  await series("delete", "--to", "1700000060", "Engine");
  assert.deepEqual(await pairsOf(await opened(t, db), "Engine.rpm"), [[1700000061000, 900]]);
});

test("bad lines are named and skipped, and records without a time are all kept", async (t) => {
  const db = storePath(t);
  const timeless = counting(0, 2000).map(({ name, value }) => ({ name, value }));
  const others = [
    { time: 1700000000000, name: "n", value: 1 },
    { name: "n", error: "timeout" },
  ];
  const { code, stderr } = await run("afb-series", ["record", "--db", db], {
    input: `{\n${lines([...others, ...timeless])}`,
  });
  assert.equal(code, 1);
  for (const pattern of [
    /stdin:1: expected a JSON/,
    /stdin:2: .*in milliseconds\?/,
    /failed readings/,
    /2 bad records skipped/,
  ]) {
    assert.match(stderr, pattern);
  }
  const values = (await pairsOf(await opened(t, db), "n")).map(([, value]) => value);
  assert.deepEqual(values, [...Array(2000).keys()]);
});

test("a reader sees a recording as it goes, and kill -9 takes nothing of that back", async (t) => {
  const db = storePath(t);
  const recorder = start(t, "afb-series", ["record", "--db", db]);
  recorder.child.stdin.write(lines(counting(0, 3)));
  const reader = await until(() => opened(t, db, { readOnly: true }).catch(() => false));
  const count = () => reader.count("n").catch(() => 0);
  await until(async () => (await count()) === 3);
  recorder.child.stdin.write(lines(counting(3, 100_000)));
  const seen = await until(async () => (await count()) > 3 && count());
  await recorder.stop("SIGKILL");
  await reader.close();
  const kept = await pairsOf(await opened(t, db), "n");
  assert.ok(kept.length >= seen && kept.every(([, value], at) => value === at));
});

test("SIGTERM commits what was read", async (t) => {
  const db = storePath(t);
  const recorder = start(t, "afb-series", ["record", "--db", db]);
  recorder.child.stdin.write(`${lines(counting(0, 3))}not a record\n`);
  await recorder.waitFor(/stdin:4/);
  assert.equal((await recorder.stop()).code, 1);
  assert.equal(await (await opened(t, db)).count("n"), 3);
});

test("a file that cannot grow ends the recording, which says how far it got", async (t) => {
  const db = storePath(t);
  const command = [
    'ulimit -f 2000; exec "$@"',
    "sh",
    process.execPath,
    projectPath("bin/afb-series"),
    "record",
    "--db",
    db,
  ];
  const { code, stderr } = await runProgram("sh", ["-c", ...command], { input: lines(counting(0, 150_000)) });
  const [, line] =
    /^afb-series: \S+test.db: .*disk may be full.*; stdin is stored up to line (\d+)\n$/.exec(stderr) ?? [];
  assert.deepEqual([code, Number(line) > 0], [1, true], stderr);
  assert.equal(await (await opened(t, db)).count("n"), Number(line));
});

test("a chart shows a peak among many samples, in the terminal and as SVG", async (t) => {
  const db = storePath(t);
  const store = await opened(t, db);
  await addPairs(
    store,
    "<k>\x1b",
    counting(0, 5001).map(({ time }) => [time * 1000, time === 2501 ? 8 : 0]),
  );
  const query = (...args) => run("afb-series", ["query", "--db", db, "*", ...args], { env: { TZ: "UTC" } });
  const [{ stdout }] = await Promise.all([
    query("--chart", "--width", "22", "--height", "2"),
    query("--svg", `${db}.svg`),
  ]);
  const [title, top, bottom, , times] = stdout.split("\n");
  assert.deepEqual([title, times], ["<k>\\u001b", "  1970-01-01 00:00:00 1970-01-01 01:23:20"]);
  assert.match(top, /^8 ┤ {9}[⠁-⣿]$/);
  assert.match(bottom, /^0 ┤⣀{9}[⠁-⣿]⣀{9}$/);
  const svg = readFileSync(`${db}.svg`, "utf8");
  assert.match(svg, /<title>&#60;k&#62;\\u001b<\/title>/);
  assert.match(svg, /,336 454\.2,36 /);
});

test("wrong usage ends with 2 and a missing store with 1, and neither makes a file", async (t) => {
  const db = storePath(t);
  const cases = [
    [["qeury"], 2, /did you mean "query"/],
    [["record", "--db", db, "--retention", "1 month"], 2, /--retention: expected a duration/],
    [["query", "--db", db, "--from", "01/02/2024", "k"], 2, /--from: expected seconds since the epoch/],
    [["query", "--db", db, "k"], 1, /test.db: no such file/],
  ];
  for (const [args, code, message] of cases) {
    const result = await run("afb-series", args);
    assert.equal(result.code, code);
    assert.match(result.stderr, message);
  }
  assert.equal(existsSync(db), false);
});

test("a name selects itself, its leaves, or what it matches as a glob", async (t) => {
  const store = await opened(t);
  for (const key of ["a.x", "a.y[0]", "a.y[1].z", "a.y0", "ab", "bus/b.x"]) await store.create(key);
  const select = async (...names) => (await selectKeys(store, names, [])).join(" ");
  assert.equal(await select("a"), "a.x a.y0 a.y[0] a.y[1].z");
  assert.equal(await select("a.y[0]"), "a.y[0]");
  assert.equal(await select("*.y[*].z", "ab", "ab"), "a.y[1].z ab");
  assert.equal(await select("a[a-c]", "bus/?"), "ab bus/b.x");
  await assert.rejects(select("bus/b.y"), /no series matches "bus\/b.y"; did you mean "bus\/b.x"/);
});

test("a text stays a text in CSV", () => {
  const cells = ["=1+1", "-12", " @x", 'a,"b"', "a\nb", "", null, -1.5, true, 2n ** 60n].map(csvCell);
  assert.deepEqual(cells, [
    "'=1+1",
    "-12",
    "' @x",
    '"a,""b"""',
    '"a\nb"',
    '""',
    "",
    "-1.5",
    "true",
    "1152921504606846976",
  ]);
});
