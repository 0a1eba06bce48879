import assert from "node:assert/strict";
import { test } from "node:test";
import { formatHex, parseHex } from "../../../dist/core/serial/hex.js";
import { appendModbusCrc } from "../../../dist/core/serial/index.js";
import { describeFrame } from "../../../dist/core/serial/rtu/describe.js";
import { damageOf, RtuSplitter } from "../../../dist/core/serial/rtu/splitter.js";
import { rounds, seededRandom } from "../../helpers/index.js";
import { hex } from "../../helpers/serial.js";

const frame = (text) => appendModbusCrc(hex(text));

const FRAMES = [
  ["request", "01 04 0000 0002", { address: 0, count: 2 }],
  ["request", "01 05 0003 ff00", { address: 3, value: "on" }],
  ["request", "01 0f 0013 000a 02 cd01", { address: 19, count: 10, bits: [1, 0, 1, 1, 0, 0, 1, 1, 1, 0] }],
  ["request", "01 10 0001 0002 04 000a 0102", { address: 1, count: 2, registers: [10, 258] }],
  ["request", "01 16 0004 00f2 0025", { address: 4, and: 0xf2, or: 0x25 }],
  [
    "request",
    "01 17 0003 0006 000e 0001 02 00ff",
    { address: 3, count: 6, writeAddress: 14, registers: [255] },
  ],
  ["response", "01 04 04 4373 2671", { registers: [0x4373, 0x2671] }],
  ["response", "01 01 01 05", { bits: [1, 0, 1, 0, 0, 0, 0, 0] }],
  ["response", "01 10 0001 0002", { address: 1, count: 2 }],
  ["response", "01 83 02", { exception: 2, meaning: "illegal data address" }],
];

function split(role, chunks) {
  const splitter = new RtuSplitter(role);
  return [...chunks.flatMap((chunk) => splitter.push(chunk)), ...splitter.flush()];
}

test("a frame is given as soon as it is whole, and described", () => {
  for (const [role, text, details] of FRAMES) {
    assert.deepEqual(new RtuSplitter(role).push(frame(text)), [{ bytes: frame(text), role, isIntact: true }]);
    assert.deepEqual(describeFrame(frame(text), role).details, details);
  }
});

test("a silence ends an unknown function, a damaged frame, and a frame of the other role", () => {
  assert.deepEqual(
    split("request", [frame("01 41 0102")]).map(({ isIntact }) => isIntact),
    [true],
  );
  assert.deepEqual(
    split("request", [frame("01 03 02 0007")]).map(({ role }) => role),
    ["response"],
  );
  const [damaged, next] = split("request", [hex("01 04 0000 0002 71cc"), frame("02 04 0000 0002")]);
  assert.deepEqual([damaged.isIntact, next.isIntact], [false, true]);
  assert.equal(damageOf(damaged.bytes), "bad CRC: expected 71 cb, found 71 cc");
});

test("every byte is shown once, however it is split or damaged", () => {
  const random = seededRandom(9);
  for (let round = 0; round < rounds(150); round++) {
    const role = random.pick(["request", "response"]);
    const frames = Array.from({ length: 6 }, () =>
      frame(random.pick(FRAMES.filter(([own]) => own === role))[1]),
    );
    assert.deepEqual(
      split(role, random.split(Buffer.concat(frames), 9)).map(({ bytes }) => bytes),
      frames,
    );
    const stream = Buffer.concat([
      random.mutate(Buffer.concat(frames)),
      appendModbusCrc(random.bytes(2 + random.below(12))),
    ]);
    const found = split(role, random.split(stream));
    assert.deepEqual(Buffer.concat(found.map(({ bytes }) => bytes)), stream);
    for (const one of found.filter(({ isIntact }) => isIntact))
      assert.equal(describeFrame(one.bytes, one.role).unit, one.bytes[0]);
    assert.deepEqual(parseHex(formatHex(stream)), stream);
  }
});

test("hexadecimal is read as people write it, and an odd digit is not guessed", () => {
  for (const text of ["0104ff", "01 04 FF", "0x01, 0x4, 0xff", "01:04:ff", "\\x01\\x04\\xff", "0x0104 ff"]) {
    assert.deepEqual(parseHex(text), hex("0104ff"));
  }
  for (const text of ["104", "1 4", "0g", "0x"])
    assert.throws(() => parseHex(text), /pairs of hexadecimal digits/);
});
