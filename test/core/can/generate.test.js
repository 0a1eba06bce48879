import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { pathToFileURL } from "node:url";
import { generateCpp } from "../../../dist/core/can/generate/cpp.js";
import { generateDbc } from "../../../dist/core/can/generate/dbc.js";
import { generateJson } from "../../../dist/core/can/generate/json.js";
import { generateTypeScript } from "../../../dist/core/can/generate/typescript.js";
import { loadDatabase, parseDatabase } from "../../../dist/core/can/index.js";
import { loadDependency } from "../../../dist/core/io/package.js";
import { databaseOf, decodeAll, example, oneMessage, randomDbc, valuesOf } from "../../helpers/can.js";
import { rounds, seededRandom, tempFolder } from "../../helpers/index.js";

const viaJson = (database) =>
  parseDatabase(generateJson(database).text, "a.json", { onWarning: assert.fail });
const viaDbc = (database) => parseDatabase(generateDbc(database).text, "a.dbc", { onWarning: assert.fail });
const cpp = (source, version = 3) => generateCpp(databaseOf(source), { version });
/** The value that the plug-in gives each signal for an argument. */
const argument = (text, name) =>
  [...text.matchAll(new RegExp(`^\\s*(.*?),?// ${name}$`, "gm"))].map((match) => match[1]);

test("a DBC file comes back whole from JSON", () => {
  const car = loadDatabase(example("car.dbc"));
  assert.equal(generateDbc(viaJson(car)).text, generateDbc(car).text);
  assert.deepEqual(generateJson(car).warnings, []);
  const database = databaseOf(`BO_ 2364539904 J: 8 X\nBO_ 2364539905 K: 8 X\nBO_ 1 M: 12 X
 SG_ 1st M : 0|8@1+ (1,0) [0|0] "" X\n SG_ Inner m1M : 8|8@1+ (1,0) [0|0] "" X\n SG_ Leaf m2 : 16|32@1- (1,0) [0|0] "" X
SG_MUL_VAL_ 1 Leaf Inner 2-4;\nSIG_VALTYPE_ 1 Leaf : 1;\nSIG_GROUP_ 1 Group 1 : Leaf;\nBA_ "ProtocolType" "J1939";`);
  const lines = [
    "(1.0) x 001##001030000C03F",
    "(1.0) x 001##00105",
    "(1.0) x 18F00401#",
    "(1.0) x 18F00427#",
  ];
  assert.deepEqual(decodeAll(viaDbc(viaJson(database)), lines), decodeAll(database, lines));
  assert.deepEqual(valuesOf(database, lines[0]), { "1st": 1, Inner: 3, Leaf: 1.5 });
  assert.match(generateDbc(database).text, /^SIG_GROUP_ 1 Group 1 : Leaf;$/m);
  assert.match(generateJson(database).warnings.join(), /no place for these DBC statements: SIG_GROUP_/);
});

test("random messages decode alike after conversion, also when the frame is reversed", () => {
  const random = seededRandom(61);
  for (let round = 0; round < rounds(40); round++) {
    const database = viaJson(databaseOf(randomDbc(random)));
    const [message] = database.messages;
    message.reversed = round % 2 === 0;
    const line = `100##0${random.bytes(message.length).toString("hex")}`;
    assert.deepEqual(valuesOf(viaDbc(viaJson(database)), line), valuesOf(database, line));
  }
});

test("DBC keeps the names of a signals file, and says what it loses", () => {
  const database = loadDatabase(example("signals.json"));
  assert.deepEqual(valuesOf(viaDbc(database), "3D9#0340138880"), valuesOf(database, "3D9#0340138880"));
  const warnings = generateDbc(database).warnings.join("\n");
  for (const loss of ["diagnostic messages", "bus", "decoders", "writable", "rules for events"])
    assert.match(warnings, new RegExp(loss));
  const odd = databaseOf(
    oneMessage({ a: { bit_size: 8, sign: 1 }, b: { bit_size: 8, unit: 'x"\nBO_ 2 Y: 8 X\\' } }),
  );
  assert.deepEqual(
    viaDbc(odd).messages.map(({ signals }) => signals.map(({ name }) => name)),
    [["b"]],
  );
  assert.match(generateDbc(odd).warnings.join(), /only two's complement, so these signals are left out: a/);
});

test("the plug-in escapes texts, and takes only names as functions", () => {
  const { text } = cpp(oneMessage({ a: { generic_name: 'say "hi"\\\n??/', bit_size: 8 } }));
  assert.deepEqual(argument(text, "name"), [String.raw`"say \"hi\"\\\012?\?/"`]);
  assert.doesNotMatch(text, /warning/i);
  assert.throws(() => cpp(oneMessage({ a: { decoder: "f(); g" } })), /expected the name of a C\+\+ function/);
});

test("the plug-in honours the keys that upstream ignores, or says that it cannot", () => {
  const signals = {
    a: { bit_position: 24, bit_size: 16, ignore: true },
    b: { enabled: false },
    c: { bit_size: 1, decoder: "decoder_t::booleanDecoder" },
  };
  const { text, warnings } = cpp(oneMessage(signals, { bit_numbering_inverted: true, is_extended: true }), 4);
  assert.deepEqual(argument(text, "bit_position"), ["16", "7"]);
  assert.deepEqual(argument(text, "decoder"), ["decoder_t::decode_ignore", "decoder_t::decode_boolean"]);
  assert.match(warnings.join("\n"), /as standard, though these are extended: M\n.*misread linear positions/);
  assert.match(cpp({ messages: { "010#1": { is_j1939: true, is_fd: true } } }).text, /\{"",0,"",8,10,/);
});

test("the plug-in keeps the signs, floats, labels and digits of a DBC file", () => {
  const { text, warnings } =
    cpp(`BO_ 1 M: 8 X\n SG_ A : 0|32@1- (1E-7,1234567) [0|100000] "" X\n SG_ B : 39|16@0- (0.0009765625,0) [0|0] "V" X
 SG_ C : 56|2@1+ (1,0) [0|0] "" X\nSIG_VALTYPE_ 1 A : 1;\nVAL_ 1 B 5 "odd" -1 "none";\nVAL_ 1 C 0 "off" 1 "on";`);
  assert.deepEqual(argument(text, "name"), ['"M.A"', '"M.B"', '"M.C"']);
  assert.deepEqual(argument(text, "factor"), ["1.00000e-07f", "0.0009765625f", "1.00000f"]);
  assert.deepEqual([argument(text, "offset")[0], argument(text, "max_value")[0]], ["1234567.f", "100000.f"]);
  assert.deepEqual(argument(text, "decoder"), ["decode_float32", "nullptr", "decoder_t::decode_state"]);
  assert.equal(argument(text, "sign")[1], "static_cast<sign_t>(3)");
  assert.match(warnings.join(), /labels only for the values 0 to 255.*M\.B/);
});

test("a decoder of version 1 gets a wrapper that is declared before its use", () => {
  const withVersion = (version) =>
    cpp({ ...oneMessage({ a: { bit_size: 8, decoder: "mine" } }), version }).text;
  for (const version of ["1.0", undefined]) {
    assert.match(
      withVersion(version),
      /mine_v1_to_v2\(.*\);\n[\s\S]*mine_v1_to_v2,[\s\S]*= mine\(signal, scaled, send\)/,
    );
  }
  for (const version of ["2.0", "0.0"]) assert.deepEqual(argument(withVersion(version), "decoder"), ["mine"]);
});

test("the TypeScript module has the types, and holds the database", async (t) => {
  const database = loadDatabase(example("car.dbc"));
  database.messages[0].comment = "*/ throw 1; /*";
  const { text } = generateTypeScript(database);
  assert.match(text, /"Gear": "P" \| "R" \| "N" \| "D" \| number;[\s\S]*"FrontLeft"\?: number;/);
  const { code } = await loadDependency("esbuild").transform(text, { loader: "ts" });
  const { ids, signalsJson } = await import(
    pathToFileURL(join(tempFolder(t, { "car.mjs": code }), "car.mjs"))
  );
  assert.deepEqual([ids.Engine, valuesOf(parseDatabase(signalsJson, "car"), "3D9#03").Gear], [985, "D"]);
});
