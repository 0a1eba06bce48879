// Recording beside a bare libsql loop, and a range query on a store and on one ten times larger.
import { closeSync, openSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { openStore } from "../dist/core/series/index.js";
import { collect } from "../dist/core/series/query.js";
import { projectPath, runProgram, tempFolder } from "../test/helpers/index.js";
import { inTurns, median, report, scoped } from "./helpers.js";

const SAMPLES = 500_000;
const SERIES = 10;
const START = 1_700_000_000;

// The same table and settings, 1000 rows to a transaction, with nothing to read or parse.
const BARE_LOOP = `
const database = new (require("libsql"))(process.argv[1]);
database.exec(\`PRAGMA journal_mode = WAL; PRAGMA synchronous = NORMAL;
  CREATE TABLE samples (series INTEGER, time INTEGER, value, PRIMARY KEY (series, time)) WITHOUT ROWID\`);
const insert = database.prepare("INSERT INTO samples VALUES (?, ?, ?)");
for (let at = 0; at < ${SAMPLES}; ) {
  database.exec("BEGIN");
  for (const end = at + 1000; at < end; at++) insert.run([at % ${SERIES}, ${START}e6 + at * 1000, Math.sin(at)]);
  database.exec("COMMIT");
}`;

function writeInput(path, leaves) {
  const line = (at) => {
    const members = Array.from({ length: leaves }, (_, leaf) => [`leaf${leaf}`, Math.sin(at + leaf)]);
    const value = leaves === 1 ? Math.sin(at) : Object.fromEntries(members);
    return `${JSON.stringify({ time: START + at / 1000, name: `sensor${at % (SERIES / leaves)}`, value })}\n`;
  };
  writeFileSync(path, Array.from({ length: SAMPLES / leaves }, (_, at) => line(at)).join(""));
  return path;
}

/** Samples a second of a whole process, its start included. */
async function rateOf(args, input) {
  const stdin = input ? openSync(input, "r") : "ignore";
  const started = performance.now();
  const options = { cwd: projectPath(), stdio: [stdin, "pipe", "pipe"] };
  const { code, stderr } = await runProgram(process.execPath, args, options);
  const seconds = (performance.now() - started) / 1000;
  if (input) closeSync(stdin);
  if (code !== 0) throw new Error(stderr);
  return SAMPLES / seconds;
}

async function checkCount(path) {
  const store = await openStore(path, { readOnly: true });
  const counts = await Promise.all((await store.keys()).map((key) => store.count(key)));
  await store.close();
  if (counts.reduce((sum, count) => sum + count) !== SAMPLES) throw new Error("samples are missing");
}

async function benchRecording(folder) {
  const inputs = [1, SERIES].map((leaves) => writeInput(join(folder, `${leaves}.jsonl`), leaves));
  const record = (input) => () =>
    scoped(async (t) => {
      const path = join(tempFolder(t), "ours.db");
      const rate = await rateOf(["bin/afb-series", "record", "--db", path], input);
      await checkCount(path);
      return rate;
    });
  const bare = () =>
    scoped((t) => rateOf(["--input-type=commonjs", "-e", BARE_LOOP, join(tempFolder(t), "bare.db")]));
  const [peer, single, several] = await inTurns([bare, ...inputs.map(record)]);
  const unit = "samples/s";
  const work = "afb-series record, one value a record";
  report({ work, unit, ours: single, peer, peerName: "a bare libsql loop" });
  report({
    work: "afb-series record, ten values a record",
    unit,
    ours: several,
    peer,
    peerName: "a bare libsql loop",
  });
  report({ work, unit, ours: single, peer: 100_000, peerName: "the goal", target: 1 });
}

async function filledStore(path, perSeries) {
  const store = await openStore(path);
  for (let from = 0; from < perSeries; from += 2000) {
    const sample = (_, at) => {
      const time = (START + from + Math.floor(at / SERIES)) * 1e6;
      return { key: `sensor${at % SERIES}`, time, value: Math.sin(at), create: {} };
    };
    await store.add(Array.from({ length: 2000 * SERIES }, sample));
  }
  await store.close();
  return { store: await openStore(path, { readOnly: true }), perSeries };
}

/** Milliseconds for 1000 samples, at places all over the store. */
async function timeQuery({ store, perSeries }, turn) {
  const from = (START + ((turn * 7919) % (perSeries - 1000))) * 1e6;
  const started = performance.now();
  const samples = await collect(store.range(`sensor${turn % SERIES}`, { from, to: from + 999e6 }));
  if (samples.length !== 1000) throw new Error(`the query gave ${samples.length} samples`);
  return performance.now() - started;
}

async function benchQuery(folder) {
  const stores = [
    await filledStore(join(folder, "small.db"), 30_000),
    await filledStore(join(folder, "large.db"), 300_000),
  ];
  const times = [[], []];
  for (let turn = 0; turn < 500; turn++) {
    for (const [at, filled] of stores.entries()) times[at].push(await timeQuery(filled, turn));
  }
  for (const { store } of stores) await store.close();
  const [peer, ours] = times.map(median);
  const work = "a range of 1000 samples among 3,000,000";
  // The same cost, to within the noise of the timer.
  report({ work, unit: "ms", ours, peer, peerName: "among 300,000", ratio: peer / ours, target: 0.95 });
}

await scoped(async (t) => {
  await benchRecording(tempFolder(t));
  await benchQuery(tempFolder(t));
});
