import assert from "node:assert/strict";
import { test } from "node:test";
import { Coding } from "../../../dist/core/canopen/coding.js";
import { BadValue, FORMATS } from "../../../dist/core/canopen/formats.js";
import { parseConciseDcf } from "../../../dist/core/canopen/master/master-dcf.js";
import { extractValue, packValues } from "../../../dist/core/canopen/pdo/bits.js";
import { readLayout } from "../../../dist/core/canopen/pdo/layout.js";
import { decodeEmergency } from "../../../dist/core/canopen/services.js";
import { rounds, seededRandom } from "../../helpers/index.js";
import { bytes } from "./helpers.js";

const coding = (name, size = 0) => new Coding(name, FORMATS.get(name), size);

test("values and their bytes", () => {
  const cases = [
    ["int", 1, -1, "ff"],
    ["int", 2, -32768, "0080"],
    ["int", 3, -2, "feffff"],
    ["int", 8, -(2n ** 63n), "0000000000000080"],
    ["uint", 4, 4294967295, "ffffffff"],
    ["uint", 5, 2 ** 32, "0000000001"],
    ["uint", 8, 2n ** 64n - 1n, "ffffffffffffffff"],
    ["float", 4, 5.2, "6666a640"],
    ["double", 8, -0.1, "9a9999999999b9bf"],
    ["string", 5, "né", "6ec3a9"],
    ["unicode", 0, "a✓", "61001327"],
    ["bytes", 0, "00ff", "00ff"],
    ["time", 6, "1984-01-02T00:00:01.000Z", "e80300000100"],
    ["duration", 6, 86_400_001, "010000000100"],
  ];
  for (const [name, size, value, hex] of cases) {
    assert.equal(coding(name, size).encode(value).toString("hex"), hex);
    assert.equal(coding(name, size).decode(bytes(hex)), value);
  }
  assert.equal(coding("string").decode(bytes("41e900ffff")), "Aé");
  assert.equal(coding("uint", 2).encode("0x1F").toString("hex"), "1f00");
});

test("a value that does not fit is refused, never wrapped or rounded", () => {
  const cases = [
    ...[256, -1, 1.5, "", " 1", "1e2", null, undefined, [1], {}].map((value) => ["uint", 1, value]),
    ...[
      ["int", 1, 128],
      ["int", 1, -129],
      ["uint", 8, 2 ** 53],
      ["uint", 8, 2n ** 64n],
    ],
    ...[
      ["float", 4, 1e39],
      ["float", 4, null],
      ["double", 8, ""],
      ["string", 5, 7],
      ["bytes", 0, "abc"],
      ["bytes", 0, [256]],
    ],
    ...[
      ["time", 6, "2025-02-30T00:00:00Z"],
      ["time", 6, "2025-01-01T00:00:00"],
      ["duration", 6, -1],
    ],
  ];
  for (const [name, size, value] of cases)
    assert.throws(() => coding(name, size).encode(value), BadValue, `${name} ${value}`);
});

test("an answer of another size counts only when it cannot change the value", () => {
  assert.equal(coding("uint", 1).decode(bytes("07000000")), 7);
  assert.equal(coding("int", 1).decode(bytes("ffffffff")), -1);
  for (const [name, size, hex] of [
    ["uint", 1, "0701"],
    ["int", 1, "ff00"],
    ["uint", 4, "0700"],
    ["float", 4, "00".repeat(8)],
  ]) {
    assert.throws(() => coding(name, size).decode(bytes(hex)), /the sensor's size is/);
  }
});

test("a PDO may carry fewer bits of an integer, but not more", () => {
  assert.equal(coding("int", 2).decodeMapped(bytes("fe0f"), 12), -2);
  assert.equal(coding("uint", 4).decodeMapped(bytes("fe0f"), 12), 4094);
  assert.throws(() => coding("uint", 1).decodeMapped(bytes("0001"), 16), /carries 16 bits/);
  assert.throws(() => coding("float", 4).decodeMapped(bytes("0001"), 16), /carries 16 bits/);
  coding("int", 2).checkMapped(bytes("00f8"), 12);
  assert.throws(() => coding("int", 2).checkMapped(bytes("0008"), 12), BadValue);
});

test("any bytes decode to a value that encodes to them again", () => {
  const random = seededRandom(7);
  for (let round = rounds(2000); round > 0; round--) {
    const name = random.pick(["int", "uint", "float", "double", "bytes"]);
    const data = random.bytes(random.pick(FORMATS.get(name).sizes ?? [0, 3, 20]));
    const value = coding(name, data.length).decode(data);
    if (typeof value !== "number" || Number.isFinite(value))
      assert.deepEqual(coding(name, data.length).encode(value), data);
  }
});

function layoutOf(cobId, ...mapping) {
  const values = new Map([
    [0x180001, cobId],
    [0x1a0000, mapping.length],
    ...mapping.map((item, at) => [0x1a0001 + at, item]),
  ]);
  return readLayout("tpdo", 0, (register) => values.get(register));
}

test("a layout skips padding, and is off when disabled, empty or too long", () => {
  const layout = layoutOf(0x60000182, 0x20000001, 0x00050008, 0x2001000c);
  assert.deepEqual([layout.id, layout.extended, layout.length], [0x182, true, 3]);
  assert.deepEqual(layout.values, [
    { register: 0x200000, offset: 0, bits: 1 },
    { register: 0x200100, offset: 9, bits: 12 },
  ]);
  assert.equal(packValues(layout, () => bytes("ffff")).toString("hex"), "01fe1f");
  for (const off of [
    layoutOf(0x80000182, 0x20000008),
    layoutOf(0x182),
    layoutOf(0, 0x20000008),
    layoutOf(0x182, 0x20000040, 0x20010001),
  ]) {
    assert.equal(off.enabled, false);
  }
});

test("values of any width come out of a PDO as a string of its bits has them", () => {
  const random = seededRandom(8);
  const bitText = (data) =>
    [...data].map((byte) => [...byte.toString(2).padStart(8, "0")].reverse().join("")).join("");
  for (let round = rounds(500); round > 0; round--) {
    const widths = [];
    for (let left = 64; left > 0; left -= widths.at(-1))
      widths.push(Math.min(left, random.pick([1, 3, 8, 16, 28, 32, 64])));
    const layout = layoutOf(0x182, ...widths.map((bits, at) => 0x20000000 + at * 256 + bits));
    const data = random.bytes(8);
    const parts = new Map(layout.values.map((value) => [value.register, extractValue(data, value)]));
    assert.equal(
      layout.values.map(({ register, bits }) => bitText(parts.get(register)).slice(0, bits)).join(""),
      bitText(data),
    );
    assert.deepEqual(
      packValues(layout, (register) => parts.get(register)),
      data,
    );
  }
});

test("an emergency is put in words", () => {
  const expected = {
    code: "0x2310",
    text: "current at the output",
    register: 3,
    flags: ["generic", "current"],
    data: "0102030405",
  };
  assert.deepEqual(decodeEmergency(bytes("1023030102030405")), expected);
  assert.equal(decodeEmergency(bytes("000000")).text, "error reset");
  assert.equal(decodeEmergency(bytes("10")), undefined);
});

test("a concise DCF gives its writes, and a damaged one a clear error", () => {
  const whole = bytes("02000000" + "171000020000006400" + "0018020100000001");
  assert.deepEqual(parseConciseDcf(whole, "n.bin"), [
    { register: 0x101700, data: bytes("6400") },
    { register: 0x180002, data: bytes("01") },
  ]);
  assert.throws(
    () => parseConciseDcf(whole.subarray(0, -1), "n.bin"),
    /n.bin: the concise DCF ends within entry 2/,
  );
  const random = seededRandom(9);
  for (let round = rounds(300); round > 0; round--) {
    try {
      parseConciseDcf(random.mutate(whole), "n.bin");
    } catch (error) {
      assert.match(error.message, /^n.bin: /);
    }
  }
});
