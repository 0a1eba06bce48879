// Each format that we read gives the same result, however an editor has saved it.
import assert from "node:assert/strict";
import { once } from "node:events";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { loadDatabase, readFrames } from "../../dist/core/can/index.js";
import { readEds } from "../../dist/core/canopen/index.js";
import { readDocument } from "../../dist/core/config/document.js";
import { readRecords, readText } from "../../dist/core/io/index.js";
import { generate, loadSchema } from "../../dist/core/proto/index.js";
import { projectPath, run, tempFolder } from "../helpers/index.js";

const example = (name) => readFileSync(projectPath("examples", name), "utf8");
const utf16 = (text) => Buffer.from(text, "utf16le");

const SAVED_AS = {
  "UTF-8 with a mark": (text) => `\uFEFF${text}`,
  "UTF-16 with a mark and CRLF": (text) => utf16(`\uFEFF${text.replaceAll("\n", "\r\n")}`),
  "UTF-16 without a mark": utf16,
  "big-endian UTF-16": (text) => utf16(`\uFEFF${text}`).swap16(),
  "Windows-1252": (text) => Buffer.from(text.replaceAll("€", "\x80"), "latin1"),
  CRLF: (text) => text.replaceAll("\n", "\r\n"),
  CR: (text) => text.replaceAll("\n", "\r"),
  "blank lines": (text) => `\n \n${text.replaceAll("\n", "\n\n")}\t\n`,
  "spaces at the ends of lines": (text) => text.replaceAll("\n", " \t\n"),
  "spaces at the starts of lines": (text) => text.replace(/^/gm, "  "),
  "no last line end": (text) => text.trimEnd(),
};

const XML = `<?xml version="1.0"?>
<Network><Node><Name>Pump</Name><TxMessage><Name>Débit</Name><ID>0x1A</ID>
<Signal><Name>Rate</Name><Bitposition>8</Bitposition><Bitsize>16</Bitsize><Factor>0.5</Factor></Signal>
</TxMessage></Node></Network>
`;
const ASC = `date Wed Mar 06 01:02:03.250 pm 2024
base hex  timestamps absolute
   0.250000 1  3D9  Rx   d 2 11 FF
`;

const strict = { onWarning: assert.fail, onProblem: assert.fail };
const database = (path) => loadDatabase(path, strict);

function streamed(read, member) {
  return async (path) => {
    const items = [];
    for await (const batch of read(path, strict)) items.push(...batch[member]);
    return items;
  };
}

async function firmware(path) {
  const { files } = await generate(loadSchema(path.replace(/\.\w+$/, ".proto")), "c");
  // A blank line parts a comment from what follows it, as in protoc.
  return files.map(({ text }) => text.replace(/^\/\*.*\*\/\n/gm, ""));
}

/** For each file name: a clean text, and how to read it. */
const FORMATS = {
  "meter.json": [example("meter/meter.json"), readDocument],
  "plant.yaml": ["# Süd\nset:\n  pump:\n    unit: €/m³\n    limits: [1, 2]\n", readDocument],
  "signals.json": [example("car/signals.json").replace("degC", "°C"), database],
  "car.dbc": [example("car/car.dbc").replace("degC", "°C"), database],
  "pump.xml": [XML, database],
  "tank.eds": [example("canopen/tank.eds").replace("=Level", "=Füllstand"), (path) => readEds(path, strict)],
  "station.proto": [example("firmware/station.proto"), firmware],
  "station.options": [example("firmware/station.options"), firmware],
  "candump.log": [
    "(1700000000.000000) can0 3D9#00240C80\n(1700000000.5) can1 620#80\n",
    streamed(readFrames, "frames"),
  ],
  "vector.asc": [ASC, streamed(readFrames, "frames")],
  "records.jsonl": [
    '{"time":1,"name":"café","value":"5 €"}\n{"time":2,"name":"b","value":2}\n',
    streamed(readRecords, "records"),
  ],
};

/** Blank lines move the places that a model keeps for its messages. */
function withoutPlaces(model) {
  const plain = (key, value) => {
    if (key === "line" || key === "place") return undefined;
    if (value instanceof Map || value instanceof Set) return [...value];
    return typeof value === "bigint" ? String(value) : value;
  };
  return JSON.parse(JSON.stringify(model, plain));
}

for (const [name, [clean, read]] of Object.entries(FORMATS)) {
  test(`${name} reads the same however it is saved`, async (t) => {
    const files = Object.fromEntries(Object.entries(FORMATS).map(([file, [text]]) => [file, text]));
    const path = join(tempFolder(t, files), name);
    const expected = withoutPlaces(await read(path));
    assert.ok(JSON.stringify(expected).length > 40);
    for (const [form, save] of Object.entries(SAVED_AS)) {
      writeFileSync(path, save(clean));
      assert.deepEqual(withoutPlaces(await read(path)), expected, form);
    }
    writeFileSync(path, Buffer.concat([Buffer.of(0xff, 0xfe, 0, 0), utf16(utf16(clean).toString("latin1"))]));
    await assert.rejects(async () => read(path), /UTF-32; save it as UTF-8/);
  });
}

test("another code page gets a warning, and is read when AFB_ENCODING or the file names it", async (t) => {
  const inGbk = (text) => Buffer.from(text.replace("Park", "\xcd\xa3\xb3\xb5"), "latin1");
  const dbc = 'BO_ 1 Box: 1 N\n SG_ Gear : 0|8@1+ (1,0) [0|3] "" N\nVAL_ 1 Gear 0 "Park";\n';
  const cwd = tempFolder(t, {
    "gbk.dbc": inGbk(dbc),
    "western.dbc": Buffer.from(dbc.replace("Park", "Größe 5 °C"), "latin1"),
    "gbk.xml": inGbk(XML.replace("Débit", "Park").replace("?>", ' encoding="GB2312"?>')),
  });
  const decode = (file, env, input = "001#00") => run("can-decode", [file], { cwd, env, input });
  const [unnamed, named, western, unknown, declared, stream] = await Promise.all([
    decode("gbk.dbc"),
    decode("gbk.dbc", { AFB_ENCODING: "gbk" }),
    decode("western.dbc"),
    decode("gbk.dbc", { AFB_ENCODING: "klingon" }),
    decode("gbk.xml", {}, "01A#0000"),
    run("can-encode", ["western.dbc"], { cwd, input: inGbk('\n{"name":"Box","value":{"Gear":"Park"}}') }),
  ]);
  assert.match(unnamed.stderr, /^can-decode: warning: gbk.dbc:3: .* Windows-1252; AFB_ENCODING .*\n$/);
  assert.deepEqual([JSON.parse(named.stdout).value, named.stderr], [{ Gear: "停车" }, ""]);
  assert.deepEqual([JSON.parse(western.stdout).value, western.stderr], [{ Gear: "Größe 5 °C" }, ""]);
  assert.match(unknown.stderr, /gbk.dbc: expected a code page .* found "klingon"/);
  assert.deepEqual([JSON.parse(declared.stdout).name, declared.stderr], ["停车", ""]);
  assert.match(stream.stderr, /warning: stdin:2: the text is not UTF-8/);
});

test("outside a command, a doubtful code page is a warning of Node's", async (t) => {
  const folder = tempFolder(t, { "a.txt": Buffer.from("\xcd\xa3\xb3\xb5", "latin1") });
  const warned = once(process, "warning");
  readText(join(folder, "a.txt"));
  assert.match((await warned)[0].message, /a\.txt:1: the text is not UTF-8/);
});
