import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { Ajv } from "ajv";
import * as keys from "../../../dist/core/can/database/json-keys.js";
import { generateJson } from "../../../dist/core/can/generate/json.js";
import { loadDatabase, parseDatabase } from "../../../dist/core/can/index.js";
import { Failure } from "../../../dist/core/io/errors.js";
import { databaseOf, decodeAll, encodeAll, example, oneMessage, valuesOf } from "../../helpers/can.js";
import { projectPath, rounds, seededRandom, tempFolder } from "../../helpers/index.js";

const PAYLOAD = "100#123456789ABCDEF0";
const XML = `<?xml version="1.0"?>
<Network><Node><Name>Pump</Name><TxMessage><Name>Flow</Name><ID>0x1A</ID>
<Signal><Name>Rate</Name><Bitposition>8</Bitposition><Bitsize>16</Bitsize><Factor>0.5</Factor><Offset>0</Offset></Signal>
<Signal><Name>Mode</Name><Bitposition>16</Bitposition><Bitsize>2</Bitsize><Factor>1</Factor><Offset>0</Offset></Signal>
</TxMessage></Node></Network>`;

function read(signal, { message, options, line = PAYLOAD } = {}) {
  return valuesOf(databaseOf(oneMessage({ x: signal }, message), options), line).x;
}

test("positions are linear unless the signal has a byte order", () => {
  const table = [
    [0, 8, 18, 26, 18],
    [7, 8, 26, 18, 104],
    [5, 3, 2, 2, 0],
    [12, 8, 69, 162, 99],
    [11, 13, 5206, 2220, 2758],
    [16, 16, 22136, 15437, 30806],
    [23, 16, 15437, 22136, 13552],
  ];
  for (const [bit_position, bit_size, linear, big, little] of table) {
    const [plain, ordered] = [
      { bit_position, bit_size },
      { bit_position, bit_size, byte_order: "big_endian" },
    ];
    assert.deepEqual(
      [read(plain), read(ordered), read({ ...plain, byte_order: "little_endian" })],
      [linear, big, little],
    );
    assert.equal(read(plain, { options: { bitNumbering: "dbc" } }), big);
    assert.equal(read(ordered, { options: { bitNumbering: "linear" } }), linear);
  }
});

test("the flags of a message rewrite its positions", () => {
  const cases = [
    ["bit_numbering_inverted", 24, 16, 16],
    ["bit_numbering_inverted", 0, 3, 5],
    ["continental_bit_position", 16, 16, 8],
    ["continental_bit_position", 2, 3, 3],
    ["bit_position_reversed", 16, 16, 23],
    ["bit_position_reversed", 2, 3, 5],
  ];
  for (const [flag, bit_position, bit_size, linear] of cases) {
    assert.equal(
      read({ bit_position, bit_size }, { message: { [flag]: true } }),
      read({ bit_position: linear, bit_size }),
      flag,
    );
  }
  assert.equal(
    read({ bit_position: 0, bit_size: 16 }, { message: { byte_frame_is_big_endian: true } }),
    0xf0de,
  );
  assert.throws(
    () => read({ bit_position: 0, bit_size: 16, bit_numbering_inverted: true }),
    /start before the frame/,
  );
});

test("each kind of sign has its own meaning, in both directions", () => {
  for (const [sign, value] of [133, -5, -122, -123, -133].entries()) {
    const database = databaseOf(
      oneMessage({ x: { bit_position: 0, bit_size: 8, sign, bit_sign_position: 8 } }, { length: 2 }),
    );
    const line = sign === 4 ? "100#8580" : "100#8500";
    assert.deepEqual(
      [valuesOf(database, line).x, encodeAll(database, { name: "M", value: { x: value } })],
      [value, [line]],
    );
  }
});

test("the standard decoders work under both their names", () => {
  const word = { bit_position: 0, bit_size: 16 };
  assert.equal(read({ ...word, decoder: "decoder_t::booleanDecoder" }), true);
  assert.equal(read({ ...word, states: { low: [0x34], high: [0x1234] } }), "high");
  assert.equal(read({ ...word, states: { low: [0x34] }, decoder: "decoder_t::decode_state" }), 0x1234);
  assert.equal(read({ ...word, decoder: "decoder_t::ignoreDecoder" }), undefined);
  assert.equal(read({ ...word, enabled: false }), undefined);
  assert.equal(read({ bit_position: 0, bit_size: 8, factor: 0.392157 }, { line: "100#4B" }), 75 * 0.392157);
  assert.equal(
    read({ bit_position: 8, bit_size: 32, decoder: "decoder_t::decode_ascii" }, { line: "100#0041420000" }),
    "AB",
  );
});

test("a short frame gives what fits, and never bits from beyond its end", () => {
  const bytes = { bit_position: 48, bit_size: 16, decoder: "decoder_t::decode_bytes" };
  assert.deepEqual(
    [PAYLOAD, PAYLOAD.slice(0, -2), "100#12"].map((line) => read(bytes, { line })),
    ["0xdef0", "0xde", undefined],
  );
  assert.equal(read({ bit_position: 4, bit_size: 8 }, { line: "100#12" }), undefined);
});

test("ids may be 0, extended on request, or defined twice", () => {
  const page = (value_to_match) => ({ signals: { page: { bit_size: 8, value_to_match } } });
  const database = databaseOf({
    messages: { 0: {}, "0x5": { is_extended: true }, 7: page(1), "7#1": page(2) },
  });
  assert.match(database.warnings.join(), /message "0x5": with "is_extended", standard frames/);
  const lines = ["000#", "005#", "00000005#", "007#02", "007#03", "007#"];
  assert.deepEqual(
    decodeAll(database, lines).map(({ name }) => name),
    ["0", "0x5", "7#1"],
  );
  assert.deepEqual(encodeAll(database, { name: "7#1", value: {} }), ["007#0200000000000000"]);
});

test("parents and mappings lie beneath the file", (t) => {
  const folder = tempFolder(t, {
    "base/parent.json": {
      ...oneMessage({ a: { bit_size: 8, factor: 2, states: { on: [1] } } }),
      diagnostic_messages: [{ pid: 12 }],
    },
    "pump.xml": XML,
    "map.json": { messages: { "0x01a": { signals: { Rate: { generic_name: "flow.rate", offset: 1 } } } } },
    "set.json": {
      parents: ["base/parent.json"],
      mappings: [
        { mapping: "map.json", database: "pump.xml", bus: "ls" },
        { mapping: "absent.json", enabled: false },
      ],
      messages: { 256: { signals: { a: { factor: 3, states: { on: [2] } } } } },
      diagnostic_messages: [{ pid: 13 }],
    },
    "circle.json": { parents: ["circle.json"] },
  });
  const database = loadDatabase(join(folder, "set.json"), { onWarning: assert.fail });
  assert.deepEqual(
    decodeAll(database, ["100#01", "01A#010203"]).map(({ value }) => value),
    [{ a: 3 }, { "flow.rate": 130 }],
  );
  assert.deepEqual(
    database.messages.map(({ name, bus }) => `${name} ${bus}`),
    ["M hs", "Flow ls"],
  );
  assert.deepEqual(
    database.diagnostics.map(({ name }) => name),
    ["engine.speed", "vehicle.speed"],
  );
  const xml = (options) => valuesOf(loadDatabase(join(folder, "pump.xml"), options), "01A#010203");
  assert.deepEqual(
    [xml({}), xml({ mapping: join(folder, "map.json") })],
    [{ Rate: 129, Mode: 3 }, { "flow.rate": 130 }],
  );
  assert.throws(() => loadDatabase(join(folder, "circle.json")), /includes itself/);
});

test("a fault names its line, and a misspelt or repeated key gets a warning", () => {
  const load = (signal, onWarning) =>
    parseDatabase(`{"messages": {"1": {"signals": {\n"x": ${signal}}}}}`, "a.json", { onWarning });
  assert.throws(
    () => load('{"factor": "0,5"}'),
    /a\.json:2: signal "x": expected a number in "factor", found "0,5"/,
  );
  assert.throws(() => load('{"bit_size": 8, "multiplex": "2"}'), /a\.json:2: .*needs one signal/);
  assert.throws(() => load('{"factor": null}'), /expected a number in "factor", found null/);
  const warnings = [];
  load('{},\n"x": {"facter": 2, "byte_order": "intel"}', (warning) => warnings.push(warning));
  assert.match(
    warnings.join("\n"),
    /^a\.json:3: duplicate key "x".*\n.*did you mean "factor".*\n.*"intel"; it counts as unset$/,
  );
});

test("the examples and converted files pass their schemas, which know every key", () => {
  const json = (path) => JSON.parse(readFileSync(path, "utf8"));
  const [signals, high] = ["can-signals", "high-can"].map((name) =>
    json(projectPath("schemas", `${name}.schema.json`)),
  );
  const converted = JSON.parse(generateJson(loadDatabase(example("car.dbc"))).text);
  const ajv = new Ajv();
  for (const [schema, document] of [
    [signals, json(example("signals.json"))],
    [signals, converted],
    [high, json(example("high.json"))],
  ]) {
    assert.ok(ajv.validate(schema, document), ajv.errorsText());
  }
  const { message, signal, diagnostic } = signals.definitions;
  assert.deepEqual(
    [signals, message, signal, diagnostic].map(({ properties }) => Object.keys(properties).sort()),
    [keys.SET_KEYS, keys.MESSAGE_KEYS, keys.SIGNAL_KEYS, keys.DIAGNOSTIC_KEYS].map((list) => list.toSorted()),
  );
});

test("damaged JSON and XML load or fail cleanly", () => {
  const random = seededRandom(12);
  const text = readFileSync(example("signals.json"), "utf8");
  const spoil = () => JSON.stringify(random.spoil(text, 120));
  let failures = 0;
  for (let round = 0; round < rounds(200); round++) {
    try {
      const damaged = round % 2 ? spoil() : random.mutate(random.pick([text, XML])).toString();
      decodeAll(parseDatabase(damaged, "a"), ["3D9#0102030405060708", "650#000102", "7E8#03410D2F"]);
    } catch (error) {
      assert.ok(error instanceof Failure, error);
      failures++;
    }
  }
  assert.ok(failures > 0 && failures < rounds(200));
});
