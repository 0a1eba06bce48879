import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { checkDatabase, FrameDecoder, loadDatabase } from "../../../dist/core/can/index.js";
import { Failure } from "../../../dist/core/io/errors.js";
import { databaseOf, decodeAll, example, valuesOf } from "../../helpers/can.js";
import { rounds, seededRandom, tempFolder } from "../../helpers/index.js";

const signal = (name, layout, rest = '(1,0) [0|0] ""') => ` SG_ ${name} : ${layout} ${rest} X\n`;

test("a standard and an extended message may have the same number", () => {
  const database = databaseOf(
    `BO_ 2147483939 Long: 1 X\n${signal("A", "0|8@1+")}BO_ 291 Short: 1 X\n${signal("B", "0|8@1+")}`,
  );
  assert.deepEqual(
    decodeAll(database, ["00000123#01", "123#02"]).map(({ name }) => name),
    ["Long", "Short"],
  );
});

test("a branch is chosen by the raw value, and an unknown one leaves the other signals", () => {
  const database = databaseOf(
    `BO_ 1 M: 3 X\n${signal("A m1", "8|8@1+")}${signal("B m2", "8|8@1-")}${signal("C", "16|8@1+")}${signal("Page m", "0|8@1+", '(2,0) [0|0] ""')}`,
  );
  assert.deepEqual(valuesOf(database, "001#01FF07"), { A: 255, C: 7, Page: 2 });
  assert.deepEqual(valuesOf(database, "001#02FF07"), { B: -1, C: 7, Page: 4 });
  assert.deepEqual(valuesOf(database, "001#09FF07"), { C: 7, Page: 18 });
  assert.deepEqual(checkDatabase(database), []);
});

test("selectors nest, and select by ranges", () => {
  const database = databaseOf(
    `SG_MUL_VAL_ 1 Leaf Inner 3-5, 9-9;\nBO_ 1 M: 3 X\n${signal("Leaf m3", "16|8@1+")}${signal("Inner m1M", "8|8@1+")}${signal("Outer M", "0|8@1+")}`,
  );
  const has = (payload) => Object.keys(valuesOf(database, `001#${payload}`)).join();
  assert.deepEqual(["010400", "010900", "010600", "000400", "0104"].map(has), [
    ...["Leaf,Inner,Outer", "Leaf,Inner,Outer", "Inner,Outer", "Outer", "Inner,Outer"],
  ]);
});

test("floats are scaled, wide integers stay exact, and labels may be negative", () => {
  const database = databaseOf(
    `BO_ 1 F: 8 X\n${signal("A", "7|32@0-", '(2,1) [0|0] ""')}${signal("B", "32|32@1-")}BO_ 2 W: 8 X\n${signal("C", "0|64@1-", '(3,-1) [0|0] ""')}` +
      'SIG_VALTYPE_ 1 A : 1;\nSIG_VALTYPE_ 1 B : 1;\nVAL_ 2 C -1 "none" 9007199254740993 "odd";',
  );
  assert.deepEqual(valuesOf(database, "001#3FC000000000C07F"), { A: 4, B: null });
  const wide = ["FFFFFFFFFFFFFF7F", "FFFFFFFFFFFFFFFF", "0100000000002000", "0000000000002000"];
  assert.deepEqual(
    wide.map((payload) => valuesOf(database, `002#${payload}`).C),
    ["27670116110564327420", "none", "odd", "27021597764222975"],
  );
  assert.deepEqual(valuesOf(database, `002#${wide[1]}`, { numeric: true }), { C: -4 });
});

test("comments, attributes, tables and long names are read, in Windows-1252 too", (t) => {
  const text = `VERSION "7"\nNS_ :\n\tCM_\n\tBA_DEF_\n\tBU_SG_REL_\nBS_: 500:1,1\nBU_: A\n B // two nodes
VAL_TABLE_ Switch 0 "off" 1 "on" ;
BO_ 1 Msg: 12 A\n${signal("Sig", "0|8@1+", '(.5,+1) [-3.4E+038|1E3] "\xb0C"')}
BO_ 3221225472 VECTOR__INDEPENDENT_SIG_MSG: 0 Vector__XXX\n${signal("Loose", "0|8@1+")}
CM_ SG_ 1 Sig "One; \\"two\\"\nBO_ 9 Fake: 8 A\nthree";
CM_ SG_ 3221225472 Loose "unused";
BA_DEF_ BO_ "Cycle" INT 0 100;\nBA_DEF_ BO_ "VFrameFormat" INT 0 15;\nBA_ "Cycle" BO_ 1 20;\nBA_ "VFrameFormat" BO_ 1 14;
BA_ "SystemSignalLongSymbol" SG_ 1 Sig "TheWholeName";\nBA_ "SystemMessageLongSymbol" BO_ 1 "TheMessage";\nVAL_ 1 Sig Switch;`;
  const path = join(
    tempFolder(t, { "a.dbc": Buffer.from(text.replaceAll("\n", "\r\n"), "latin1") }),
    "a.dbc",
  );
  const { messages, nodes } = loadDatabase(path, { onWarning: assert.fail });
  assert.deepEqual(
    nodes.map(({ name }) => name),
    ["A", "B"],
  );
  assert.deepEqual(
    messages.map(({ name, fd, attributes }) => [name, fd, attributes.get("Cycle")]),
    [["TheMessage", true, 20]],
  );
  const [{ name, unit, factor, offset, min, max, comment, labels }] = messages[0].signals;
  assert.deepEqual(
    [name, unit, factor, offset, min, max, labels.get(1n)],
    ["TheWholeName", "°C", 0.5, 1, -3.4e38, 1000, "on"],
  );
  assert.equal(comment, 'One; "two"\nBO_ 9 Fake: 8 A\nthree');
});

test("a hand-edited file loads, with a warning and a line for each fault", () => {
  const lines = [
    "BO_ 274923520 2Doors: 2 X",
    signal("4WD", "0|8@1+").trimEnd(),
    signal("Comma", "8|8@1+", '(0,5,0) [0|0] ""').trimEnd(),
    "B0_ 7 Typo: 8 X",
    signal("Stray", "8|8@1+").trimEnd(),
    'CM_ SG_ 274923520 4WD "no semicolon"',
    'CM_ BO_ 274923520 "no quote;',
    'CM_ "C:\\folder\\";',
    'VAL_ 274923520 4WD 1 "on"',
    'CM_ SG_ 5 Gone "x";',
    "BO_ 8 Last: 1 X",
    signal("Orphan m1", "0|8@1+").trimEnd(),
  ];
  const database = databaseOf(lines.join("\n"));
  assert.deepEqual(
    database.warnings.map((warning) => Number(warning.split(":")[1])),
    [1, 3, 4, 5, 6, 7, 9, 10, 12],
  );
  assert.match(database.warnings[2], /expected a keyword such as BO_, found "B0_"$/);
  assert.deepEqual(valuesOf(database, "10630000#0102"), { "4WD": "on" });
  assert.deepEqual([database.comment, database.messages[0].comment], ["C:\\folder\\", "no quote"]);
});

test("a file on one line loads, and one of something else does not", () => {
  const database = databaseOf(readFileSync(example("car.dbc"), "utf8").replace(/\s+/g, " "));
  assert.deepEqual([database.warnings, valuesOf(database, "3D9#03001388").Gear], [[], "D"]);
  assert.throws(() => databaseOf(""), /a\.dbc: not a DBC.*empty/);
  assert.throws(() => databaseOf("(1.0) can0 123#00"), /a\.dbc:1: not a DBC/);
});

test("overlaps, overruns and duplicates are found, and still decode", () => {
  const database = databaseOf(
    `BO_ 1 M: 2 X\nBO_ 1 M: 2 X\n${signal("A", "0|8@1+")}${signal("B", "7|4@0+")}${signal("C", "15|9@0+")}${signal("A", "8|1@1+")}`,
  );
  assert.deepEqual(
    checkDatabase(database).map((finding) => finding.split(": ", 2).join(" ")),
    [
      ...["a.dbc:2 duplicate id", "a.dbc:6 duplicate name", "a.dbc:2 duplicate name"],
      ...["a.dbc:5 overrun", "a.dbc:4 overlap", "a.dbc:6 overlap"],
    ],
  );
  assert.deepEqual(
    decodeAll(database, ["001#1201"]).map(({ value }) => value),
    [{ A: 0x12, B: 1, "A#2": 1 }],
  );
});

test("a damaged file loads or fails cleanly, and what loads decodes", () => {
  const random = seededRandom(11);
  const original = readFileSync(example("car.dbc"));
  let loaded = 0;
  for (let round = 0; round < rounds(150); round++) {
    try {
      const database = databaseOf(random.mutate(original).toString("latin1"));
      const decoder = new FrameDecoder(database);
      checkDatabase(database);
      for (const { id, extended } of database.messages)
        decoder.decode({ id, extended, data: random.bytes(random.below(9)), time: 0, bus: "x" });
      loaded++;
    } catch (error) {
      assert.ok(error instanceof Failure, error);
    }
  }
  assert.ok(loaded > rounds(140));
});
