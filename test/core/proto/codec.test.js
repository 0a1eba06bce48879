import assert from "node:assert/strict";
import { test } from "node:test";
import { Failure } from "../../../dist/core/io/errors.js";
import { shortestFloat } from "../../../dist/core/io/float.js";
import { layoutOf } from "../../../dist/core/proto/codec/layout.js";
import { Inspector, Resemblance } from "../../../dist/core/proto/codec/resemblance.js";
import { createCodec, findMessage, loadSchema } from "../../../dist/core/proto/index.js";
import { rounds, seededRandom } from "../../helpers/index.js";
import { fixtureSchema, hex, randomValue, SENSOR } from "../../helpers/serial.js";

const [schema2, schema3] = [fixtureSchema("kinds2.proto"), fixtureSchema("kinds3.proto")];
const types = [findMessage(schema2, "Kinds"), findMessage(schema3, "Kinds")];
const [two, three] = types.map(createCodec);

test("a message has its fields as the schema spells them, and floats at their shortest", () => {
  const codec = createCodec(findMessage(loadSchema(SENSOR)));
  const bytes = hex("0d 66 66 aa 41 15 00 00 20 42 1d 00 50 7d 44");
  const value = { temp_value_C: 21.3, hum_value: 40, pressure_value: 1013.25 };
  assert.equal(JSON.stringify(codec.decode(bytes)), JSON.stringify(value));
  assert.deepEqual(codec.encode(value), bytes);
});

test("a float's shortest form reads back, and no shorter one does", () => {
  const random = seededRandom(1);
  const powers = Array.from({ length: 277 }, (_, index) => 2 ** (index - 149));
  const tens = Array.from({ length: 70 }, (_, index) => Math.fround(10 ** (index - 35)));
  const any = Array.from({ length: rounds(5000) }, () => Math.abs(random.bytes(4).readFloatLE()));
  for (const float of [...powers, ...tens, ...any.filter(Number.isFinite)]) {
    const shortest = shortestFloat(float);
    assert.equal(Math.fround(shortest), float);
    assert.equal(shortestFloat(-float), -shortest);
    const [, digits, exponent] = /^(\d+)e(.*)$/.exec(shortest.toExponential().replace(".", ""));
    if (digits.length === 1) continue;
    for (const shorter of [Number(digits.slice(0, -1)), Number(digits.slice(0, -1)) + 1]) {
      assert.notEqual(
        Math.fround(Number(`${shorter}e${exponent - digits.length + 2}`)),
        float,
        String(shortest),
      );
    }
  }
});

test("what is not set is left out, unless the schema gives it no presence", () => {
  assert.deepEqual(two.decode(hex("0807")), { id: 7, path: [], loose: [], tight: [] });
  const zero = three.decode(hex(""));
  assert.deepEqual([zero.i64, zero.flag, zero.text, zero.colour, zero.counts], [0, false, "", "NONE", {}]);
  for (const key of ["maybe", "child", "word"]) assert.ok(!(key in zero), key);
  assert.deepEqual(three.encode(zero), hex(""));
  assert.deepEqual(three.encode({ maybe: 0, amount: 0, f32: -0 }), hex("15 00000080 8801 00 e001 00"));
});

test("64-bit integers are exact", () => {
  const value = three.decode(hex("20 80808080808080808001 30 ffffffffffffffffff01 40 fdffffffffffff1f"));
  assert.deepEqual(
    [value.i64, value.u64, value.s64],
    ["-9223372036854775808", "18446744073709551615", -(2 ** 53 - 1)],
  );
  assert.deepEqual(three.encode({ u64: 2n ** 53n + 1n }), three.encode({ u64: "9007199254740993" }));
});

test("it reads what other encoders may write", () => {
  assert.deepEqual(two.decode(hex("0801 52020102 5003 5d04000000")).loose, [1, 2, 3]);
  assert.deepEqual(two.decode(hex("0801 42021002 42020804")).origin, { x: 2, y: 1 }, "merged parts");
  assert.deepEqual(Object.keys(two.decode(hex("72020802 6801 0801"))).at(-1), "stop", "the last of a oneof");
  assert.equal(two.decode(hex("0801 0802")).id, 2);
  assert.equal(two.decode(hex("0801 1800")).mode, "RUN", "the first alias");
  assert.equal(two.decode(hex("0801 1809")).mode, 9, "a number without a name");
  assert.equal(two.decode(hex("0801 2202b043")).label, "°C");
  assert.equal(two.decode(hex("9303 0805 9403 a20301ff 0801")).id, 1, "unknown groups and fields");
  assert.deepEqual(three.decode(hex("c20100 ca0100")).by_id, { 0: { name: "" } }, "empty map entries");
  assert.equal(JSON.stringify(three.decode(hex("15 0000c07f")).f32), "null");
});

test("bytes that are not the message are refused, with the field's name", () => {
  for (const [codec, bytes, message] of [
    [two, "", /the required field two.Kinds.id is missing/],
    [two, "0801 4200", /two.Point.x is missing/],
    [two, "0d01000000", /id: expected the type uint32, found the wire type 5/],
    [two, "08 8080808010", /id: the number does not fit in 32 bits/],
    [two, "0801 2205 41", /label: it is cut short/],
    [two, "0801 4202 0880 01", /x: it is cut short/],
    [three, "20 ffffffffffffffffff7f", /longer than 64 bits/],
    [three, "7201ff", /text: the text is not UTF-8/],
    [three, "00", /number is out of range/],
    [three, "fe03", /invalid wire type 6/],
    [three, "9303".repeat(5000), /invalid wire type 3/],
  ]) {
    assert.throws(() => codec.decode(hex(bytes)), { name: "Failure", message });
  }
});

test("a value that does not match is refused, and never wrapped or rounded", () => {
  for (const [codec, value, message] of [
    [three, { i32: 2 ** 31 }, /^i32: expected an integer from -2147483648 to 2147483647, found 2147483648$/],
    [three, { u32: -1 }, /from 0 to 4294967295/],
    [three, { u32: 1.5 }, /found 1.5/],
    [three, { u64: 1e19 }, /write all its digits/],
    [three, { f32: 1e39 }, /fits in a float/],
    [three, { f32: "1" }, /expected a number/],
    [three, { flag: 1 }, /true or false/],
    [three, { text: "\ud800" }, /expected a text/],
    [three, { blob: "no base64!" }, /base64/],
    [three, { colour: "RAD" }, /did you mean "RED"/],
    [three, { flga: true }, /no field "flga"; did you mean "flag"/],
    [three, { word: "a", amount: 1 }, /word and amount are both set/],
    [three, { child: { classes: [{}, { name: 5 }] } }, /^child.classes\[1\].name: expected a text/],
    [three, { by_id: { x: {} } }, /^by_id\["x"\]: expected an integer/],
    [three, { words: "a" }, /expected a list/],
    [three, [], /expected an object for three.Kinds/],
    [two, {}, /two.Kinds.id is missing/],
    [two, { id: 1, mode: 9 }, /expected a value of two.Mode/],
  ]) {
    assert.throws(() => codec.encode(value), { name: "Failure", message });
  }
});

test("nesting is limited in both directions", () => {
  const nested = (depth) => (depth === 0 ? {} : { child: nested(depth - 1) });
  const deepest = three.encode(nested(99));
  assert.deepEqual(three.encode(three.decode(deepest)), deepest);
  assert.throws(() => three.encode(nested(100)), /nested deeper than 99/);
  const length = Buffer.of(deepest.length | 0x80, deepest.length >> 7);
  assert.throws(() => three.decode(Buffer.concat([hex("9201"), length, deepest])), /nested deeper than 99/);
});

test("a message is found by the end of its name", () => {
  assert.equal(findMessage(schema3, "Timestamp").fullName, "google.protobuf.Timestamp");
  assert.equal(findMessage(schema2, ".two.Point").name, "Point");
  assert.throws(() => findMessage(schema2), /choose one of two.Point, two.Kinds/);
  assert.throws(() => findMessage(schema2, "Piont"), /did you mean "Point"/);
});

test("random values survive a round trip, and damaged bytes give a value or a Failure", () => {
  const random = seededRandom(2);
  for (let round = 0; round < rounds(400); round++) {
    const type = random.pick(types);
    const [codec, inspector] = [createCodec(type), new Inspector(layoutOf(type))];
    const value = randomValue(random, type);
    const bytes = codec.encode(value);
    assert.deepEqual(codec.decode(bytes), value);
    assert.ok(inspector.resemblance(bytes, 0, bytes.length) >= Resemblance.close);
    const start = bytes.subarray(0, random.below(bytes.length));
    assert.notEqual(inspector.resemblance(start, 0, bytes.length), Resemblance.none);
    let damaged;
    try {
      damaged = codec.decode(random.mutate(bytes));
    } catch (error) {
      assert.ok(error instanceof Failure, error);
    }
    assert.ok(damaged === undefined || JSON.stringify(damaged).startsWith("{"));
  }
});
