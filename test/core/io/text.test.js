import assert from "node:assert/strict";
import { readdirSync, readFileSync, symlinkSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { readLines } from "../../../dist/core/io/lines.js";
import { writeWhole } from "../../../dist/core/io/output.js";
import { formatRecord, readRecords } from "../../../dist/core/io/records.js";
import { decodeText, readText } from "../../../dist/core/io/text.js";
import { rounds, seededRandom, tempFolder } from "../../helpers/index.js";

const LINES = ["speed °C", "", "price €5", "last"];

const ENCODINGS = [
  (text) => Buffer.from(text),
  (text) => Buffer.from(`\uFEFF${text}`),
  (text) => Buffer.from(text, "utf16le"),
  (text) => Buffer.from(`\uFEFF${text}`, "utf16le"),
  (text) => Buffer.from(`\uFEFF${text}`, "utf16le").swap16(),
  (text) => Buffer.from(text.replace("€", "\x80"), "latin1"),
];

async function collect(batches, key) {
  const all = [];
  for await (const batch of batches) all.push(...batch[key]);
  return all;
}

test("every encoding and line end gives the same lines, whole or split anywhere", async () => {
  const random = seededRandom();
  for (let round = 0; round < rounds(300); round++) {
    const bytes = random.pick(ENCODINGS)(LINES.join(random.pick(["\n", "\r\n", "\r"])));
    assert.equal(decodeText(bytes), LINES.join("\n"));
    assert.deepEqual(await collect(readLines(random.split(bytes, 7)), "lines"), LINES);
  }
});

test("an endless file and UTF-32 are refused by name", () => {
  assert.throws(() => readText("/dev/zero", 1024), /\/dev\/zero: larger than the limit of 1 KiB/);
  assert.throws(() => decodeText(Buffer.from([0xff, 0xfe, 0, 0, 65, 0, 0, 0]), "a.txt"), /a\.txt.*UTF-32/);
});

test("a bad or overlong record is reported with its line and skipped", async () => {
  const lines = [
    '{"name":"a","value":1,"time":5}',
    "junk",
    `"${"x".repeat(200)}"`,
    '{"value":1}',
    ' {"name":"b","error":"down"} ',
  ];
  const problems = [];
  const options = { name: "in", maxBytes: 100, onProblem: (message) => problems.push(message.slice(0, 5)) };
  const records = await collect(
    readRecords(seededRandom().split(Buffer.from(lines.join("\n"))), options),
    "records",
  );
  assert.deepEqual(problems.sort(), ["in:2:", "in:3:", "in:4:"]);
  assert.deepEqual(records[0], { name: "a", value: 1, time: 5 });
  assert.deepEqual([records[1].error, typeof records[1].time], ["down", "number"]);
});

test("a damaged stream of records never loses the good line that follows", async () => {
  const random = seededRandom();
  const good = formatRecord({ time: 1, name: "good", value: { big: 2n ** 63n, nothing: Number.NaN } });
  for (let round = 0; round < rounds(300); round++) {
    const stream = Buffer.concat([Buffer.from(good), random.mutate(good), Buffer.from(`\n${good}`)]);
    const records = await collect(readRecords(random.split(stream), { onProblem() {} }), "records");
    assert.deepEqual(records.at(-1).value, { big: "9223372036854775808", nothing: null });
  }
});

test("a whole file is replaced through its link, and a failure leaves nothing behind", (t) => {
  const folder = tempFolder(t, { real: "old" });
  symlinkSync("real", join(folder, "link"));
  writeWhole(join(folder, "link"), "new");
  assert.equal(readFileSync(join(folder, "real"), "utf8"), "new");
  assert.throws(() => writeWhole(join(folder, "absent/out"), "x"), /cannot write .*absent\/out/);
  assert.throws(() => writeWhole("/dev/full", "x"), /no space left/);
  assert.deepEqual(readdirSync(folder).sort(), ["link", "real"]);
});
