// What the targets write and refuse. test/peers/proto compiles and runs it.
import assert from "node:assert/strict";
import { test } from "node:test";
import { assertHas, generated, problemsOf } from "../../helpers/proto.js";

const TEXTS = "package a.b; message M { optional string s = 1; repeated bytes b = 2; }";
const withOptions = (schema, options) => ({ "t.proto": schema, "t.options": options });

test("options come from -s, then from patterns in their order, then from the source", async (t) => {
  const schema = `import "nanopb.proto"; package p;
    message M { optional string a = 1; optional string b = 2; optional string c = 3 [(nanopb).max_size = 4]; }
    message N { optional string d = 1; }`;
  const options =
    "p.M.a max_size:9\n/* over\n lines */ p.M.* max_size:2 # all\np.M.b max_size:0x3, type:2 // one\n";
  const { header } = await generated(t, "nanopb", withOptions(schema, options), { settings: ["max_size=7"] });
  assertHas(header, "char a[2];", "char b[3];", "char c[4];", "char d[7];", "#define p_M_size 12");
});

test("every bad line of an options file is named", async (t) => {
  const files = withOptions(
    TEXTS,
    "a.b.M.s max_size=9\na.b.M.s max_sise:9\n\na.b.M.b\n* type:FT_POINTR\n/* open",
  );
  assert.deepEqual(await problemsOf(() => generated(t, "nanopb", files)), [
    't.options:1: expected ":", found "="',
    't.options:2: unknown option max_sise; did you mean "max_size"?',
    "t.options:4: expected a pattern, a space, and options such as max_size:16",
    't.options:5: type: expected a constant of FieldType, found FT_POINTR; did you mean "FT_POINTER"?',
    "t.options:6: this comment has no closing */",
  ]);
});

test("a pattern that matches nothing is a warning, or an error on request", async (t) => {
  const files = withOptions(TEXTS, "M.s max_size:9");
  const expected = ['t.options:1: M.s matches nothing; did you mean "a.b.M.s"?'];
  assert.deepEqual((await generated(t, "nanopb", files)).warnings, expected);
  assert.deepEqual(
    await problemsOf(() => generated(t, "nanopb", files, { errorOnUnmatched: true })),
    expected,
  );
});

test("a field that needs a bound names the line to add", async (t) => {
  const expected = [
    't.proto:1: s: it needs a bound; add "a.b.M.s max_length:N" to t.options',
    't.proto:1: b: it needs a bound; add "a.b.M.b max_size:N max_count:N" to t.options',
  ];
  assert.deepEqual(await problemsOf(() => generated(t, "c", TEXTS)), expected);
  assert.deepEqual(
    await problemsOf(() => generated(t, "nanopb", withOptions(TEXTS, "* type:FT_STATIC"))),
    expected,
  );
});

test("what could not compile or hold its value is refused", async (t) => {
  const cycle = "message A { optional B b = 1; } message B { optional A a = 1; }";
  for (const [target, files, expected] of [
    ["nanopb", cycle, /cannot hold itself \(A -> B -> A\); add "B.a type:FT_POINTER"/],
    ["c", cycle, /add "B.a type:FT_IGNORE"/],
    ["nanopb", "message M { optional bool x = 1; required bool has_x = 2; }", /both need the C name has_x/],
    ["c", "message A_B {} message A { message B {} }", /both need the C name A_B/],
    [
      "c",
      withOptions('message M { optional string s = 1 [default = "abc"]; }', "* max_size:3"),
      /needs max_size:4/,
    ],
    [
      "c",
      withOptions("message M { optional int32 a = 1 [default = 200]; }", "* int_size:IS_8"),
      /does not fit/,
    ],
    ["c", withOptions("message M { repeated int32 a = 1; }", "* max_count:0"), /a max_count from 1/],
    ["protobuf-c", "message M { optional int32 base = 1; }", /base_field_name/],
    ["protobuf-c", "message M { optional int32 aB = 1; optional int32 ab = 2; }", /both need the C name ab/],
  ]) {
    assert.match((await problemsOf(() => generated(t, target, files))).join(), expected);
  }
});

test("nanopb: large field numbers and many required fields get a guard", async (t) => {
  const many = Array.from({ length: 65 }, (_, at) => `required bool f${at} = ${at + 1};`).join(" ");
  const { source } = await generated(
    t,
    "nanopb",
    `message M { optional bool a = 65536; } message N { ${many} }`,
  );
  assertHas(
    source,
    "#ifndef PB_FIELD_32BIT",
    "M has a field number above 65535",
    "#if PB_MAX_REQUIRED_FIELDS < 65",
  );
});

test("nanopb: the options of release 0.4.9", async (t) => {
  const schema = `syntax = "proto3"; enum E { A = 0; }
    message M { int32 a = 1; int32 b = 2 [deprecated = true]; int32 c = 3; map<int32, int32> m = 4; }`;
  const options = `* discard_deprecated:true discard_unused_automatic_types:true\nE enum_validate:true enum_intsize:IS_8
    M.a label_override:LABEL_REQUIRED\nM.c initializer:"7"\nM.m type:FT_IGNORE`;
  const { header } = await generated(t, "nanopb", withOptions(schema, options));
  assertHas(
    header,
    "enum _E : uint8_t {",
    "bool E_valid(E v);",
    "STATIC, REQUIRED, INT32, a, 1",
    "M_init_zero {0, 7}",
  );
  assert.doesNotMatch(header, /M_b_tag|MEntry/);
});

test("defaults are valid C with all their digits, and keywords gain an underscore", async (t) => {
  const schema = `message M { optional float a = 1 [default = 1e20]; optional float b = 2 [default = 1.2345678];
    optional double c = 3 [default = 0.12345678901234566]; optional double register = 4 [default = -inf]; }`;
  for (const target of ["nanopb", "protobuf-c", "c"]) {
    const { header } = await generated(t, target, schema);
    assertHas(
      header,
      "100000000000000000000.0f",
      "1.2345678f",
      "0.12345678901234566",
      "double register_;",
      "INFINITY",
    );
  }
});

test("protobuf-c: proto3 optional, the order of a union, and use_oneof_field_name", async (t) => {
  const { header, source } = await generated(
    t,
    "protobuf-c",
    `syntax = "proto3"; import "protobuf-c/protobuf-c.proto"; option (pb_c_file).use_oneof_field_name = true;
    message M { optional int32 a = 1; oneof o { bool b = 2; bytes c = 3; } }`,
  );
  assertHas(header, "protobuf_c_boolean has_a;", "union {\n        ProtobufCBinaryData c;");
  assertHas(source, '{ "a", 1, PROTOBUF_C_LABEL_OPTIONAL', '{ "o", 2, PROTOBUF_C_LABEL_NONE');
});

test("a comment stays a comment", async (t) => {
  const { header } = await generated(t, "c", "// a */ b /* c ??/\n// d *\\\nmessage M {}");
  assertHas(header, "/* a * / b / * c ? ?/\n * d *\\. */");
});

test("json: the resolved schema, with the largest size of each message", async (t) => {
  const schema = `package p; message Open { optional string s = 1; optional Open more = 2; }
    message M { required float f = 1 [default = 0.1]; optional uint64 big = 2 [default = 18446744073709551615];
      repeated sint32 list = 16 [packed = true]; oneof o { string name = 3; bool no = 4; } }`;
  const { files } = await generated(t, "json", withOptions(schema, "p.M max_count:30 max_length:5"));
  const { version, messages } = JSON.parse(files[0].text);
  assert.deepEqual(
    [version, messages["p.Open"].maxSize, messages["p.M"].maxSize],
    [1, null, 5 + 11 + 154 + 7],
  );
  assert.deepEqual(messages["p.M"].fields.map((field) => field.default).slice(0, 2), [
    0.1,
    "18446744073709551615",
  ]);
  assert.equal(messages["p.Open"].fields[1].typeName, "p.Open");
});
