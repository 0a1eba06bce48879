import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { generate, loadSchema } from "../../../dist/core/proto/index.js";
import { MISTAKES } from "../../fixtures/proto/mistakes.js";
import { rounds, seededRandom, tempFolder } from "../../helpers/index.js";
import { FIXTURES, load, problemsOf } from "../../helpers/proto.js";

const fieldsOf = (schema, name) =>
  Object.fromEntries(schema.messages.get(name).fields.map((field) => [field.name, field]));

test("each mistake that protoc refuses is named, with its line", async (t) => {
  for (const [text, expected] of MISTAKES) {
    const [first = "nothing"] = await problemsOf(() => load(t, text));
    assert.match(first, /^t\.proto:2: /, text);
    assert.match(first, expected);
  }
});

test("one run reports every problem of every file, and no consequence of another", async (t) => {
  const files = {
    "t.proto": 'syntax = "proto3";\nimport "b.proto";\nmessage A {\n int32 x = ;\n B b = 2;\n bool c = 2;\n}',
    "b.proto": "message B {\n optional Nope n = 1;\n optional int32 z = 0;\n}",
  };
  const places = (await problemsOf(() => load(t, files))).map((line) => line.split(": ")[0]);
  assert.deepEqual(places, ["t.proto:4", "t.proto:6", "b.proto:2", "b.proto:3"]);
});

test("defaults are exact", (t) => {
  const schema = load(
    t,
    String.raw`enum E { inf = 1; TRUE = 2; } message M {
      optional int64 a = 1 [default = 9007199254740993]; optional uint64 b = 2 [default = 0xFFFFFFFFFFFFFFFC];
      optional int32 c = 3 [default = - 010]; optional double d = 4 [default = -0.0]; optional float e = 5 [default = 0.1];
      optional bytes f = 6 [default = "abcd" '\377']; optional string g = 7 [default = "\303\251\u00e9é\ud83d\ude00"];
      optional E h = 8 [default = TRUE]; }`,
  );
  const values = schema.messages.get("M").fields.map((field) => field.defaultValue);
  const texts = [Buffer.from("abcd\xff", "latin1"), Buffer.from("ééé😀")];
  assert.deepEqual(values.slice(0, 7), [2n ** 53n + 1n, 2n ** 64n - 4n, -8, -0, Math.fround(0.1), ...texts]);
  assert.equal(values[7].number, 2);
});

test("a name means what it means to protoc", (t) => {
  const schema = load(t, {
    "t.proto": `package p; import "sub/a.proto"; message X {}
      message B { message C { message X {} } optional X near = 1; optional .X top = 2; optional X X = 3; }`,
    "sub/a.proto": 'import public "sub/b.proto";',
    "sub/b.proto": "message X {}",
  });
  assert.deepEqual(
    schema.messages.get("p.B").fields.map(({ message }) => message.fullName),
    ["p.X", "X", "p.X"],
  );
});

test("a type that is not imported names its file", async (t) => {
  const files = {
    "t.proto": 'import "a.proto"; message M { optional X x = 1; }',
    "a.proto": 'import "b.proto";',
    "b.proto": "message X {}",
  };
  assert.deepEqual(await problemsOf(() => load(t, files)), [
    "t.proto:1: unknown type X; it is in b.proto, which this file does not import",
  ]);
});

test("odd but valid spellings are read", (t) => {
  const schema = load(
    t,
    "message map { optional map __proto__ = 0X1/*c*/; optional int32 message = 2;// c\n} package a . b;",
  );
  assert.deepEqual(
    schema.messages.get("a.b.map").fields.map(({ name }) => name),
    ["__proto__", "message"],
  );
});

test("options are known without an include path, and keep every value", (t) => {
  const schema = load(
    t,
    `syntax = "proto3"; import "nanopb.proto"; import "google/protobuf/struct.proto"; import "google/protobuf/api.proto";
    option (nanopb_fileopt).include = "a.h"; option (nanopb_fileopt).include = "b.h";
    message M { google.protobuf.Value v = 1 [(nanopb) = { type: FT_POINTER max_size: 0x10 }]; } // Holds one.`,
  );
  assert.deepEqual(schema.roots[0].options["(nanopb_fileopt)"].include, ["a.h", "b.h"]);
  assert.deepEqual({ ...fieldsOf(schema, "M").v.options["(nanopb)"] }, { type: "FT_POINTER", max_size: 16 });
  assert.ok(fieldsOf(schema, "google.protobuf.Value").null_value);
});

test("an edition's features decide presence, packing and closed enums", (t) => {
  const schema = load(
    t,
    `edition = "2023"; option features.enum_type = CLOSED; enum E { A = 1; }
    message M { int32 a = 1; int32 b = 2 [features.field_presence = IMPLICIT]; E c = 3 [features.field_presence = LEGACY_REQUIRED];
      repeated int32 d = 4; repeated int32 e = 5 [features.repeated_field_encoding = EXPANDED]; reserved gone; }`,
  );
  const { a, b, c, d, e } = fieldsOf(schema, "M");
  assert.deepEqual(
    [a.hasPresence, b.hasPresence, c.label, c.enum.closed, d.packed, e.packed],
    [true, false, "required", true, true, false],
  );
});

test("what is not supported is refused by name", async (t) => {
  for (const [text, expected] of [
    ["message M { optional group G = 1 { optional int32 a = 2; } }", /groups are not supported/],
    [
      'edition = "2023"; message M { M m = 1 [features.message_encoding = DELIMITED]; }',
      /groups are not supported/,
    ],
    ['edition = "2023"; message M { optional int32 a = 1; }', /editions have no optional/],
    ['edition = "2024";', /expected the edition "2023"/],
    ["message M {".repeat(300) + "}".repeat(300), /deeper than 200/],
    ["\n\x1d\n\x07a.proto", /binary data/],
  ]) {
    assert.match((await problemsOf(() => load(t, text))).join(), expected);
  }
});

test("damaged schemas and options give problems or code, never a crash", async (t) => {
  const random = seededRandom(3);
  const folder = tempFolder(t);
  const options = { includePaths: [folder, FIXTURES] };
  const outcomes = new Set();
  for (let round = 0; round < rounds(150); round++) {
    const stem = random.pick(["classic", "modern"]);
    const damaged = random.pick([".proto", ".options"]);
    for (const ending of [".proto", ".options"]) {
      const text = readFileSync(join(FIXTURES, stem + ending));
      writeFileSync(join(folder, `t${ending}`), ending === damaged ? random.mutate(text) : text);
    }
    const target = random.pick(["nanopb", "protobuf-c", "c", "json"]);
    const problems = await problemsOf(() => generate(loadSchema("t.proto", options), target, options));
    for (const problem of problems) assert.match(problem, /^t\.(proto|options)(:\d+)?: /);
    outcomes.add(problems.length > 0);
  }
  assert.equal(outcomes.size, 2);
});
