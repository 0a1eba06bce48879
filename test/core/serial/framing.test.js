import assert from "node:assert/strict";
import { test } from "node:test";
import {
  crc16Ccitt,
  crc16Modbus,
  crc32,
  createDeframer,
  encodeFrame,
} from "../../../dist/core/serial/index.js";
import { rounds, seededRandom } from "../../helpers/index.js";
import { hex } from "../../helpers/serial.js";

const PAYLOAD = "0d 00 00 ac 41 15 00 00 20 42 1d 00 50 7d 44";
const BINARY_FRAMINGS = ["vz", "varint", "cobs", "slip"];

function receive(chunks, options) {
  const skipped = [];
  const deframer = createDeframer({ ...options, onSkip: (gap) => skipped.push(gap) });
  return { payloads: [...chunks.flatMap((chunk) => deframer.push(chunk)), ...deframer.end()], skipped };
}

test("the checksums give their catalogue's check values", () => {
  const digits = Buffer.from("123456789");
  assert.deepEqual([crc16Ccitt(digits), crc16Modbus(digits), crc32(digits)], [0x29b1, 0x4b37, 0xcbf43926]);
});

test("each framing has its published layout", () => {
  for (const [options, payload, frame] of [
    [{}, PAYLOAD, `565a 0f000000 ${PAYLOAD}`],
    [{ framing: "varint" }, PAYLOAD, `0f ${PAYLOAD}`],
    [{ framing: "varint" }, "07".repeat(300), `ac02 ${"07".repeat(300)}`],
    [{ framing: "cobs" }, PAYLOAD, "02 0d 01 04 ac 41 15 01 04 20 42 1d 04 50 7d 44 00"],
    [{ framing: "cobs" }, "", "01 00"],
    [{ framing: "cobs" }, "00", "01 01 00"],
    [{ framing: "cobs" }, "07".repeat(254), `ff ${"07".repeat(254)} 00`],
    [{ framing: "cobs" }, `${"07".repeat(254)} 00`, `ff ${"07".repeat(254)} 01 01 00`],
    [{ framing: "slip" }, "01 c0 db 02", "01 dbdc dbdd 02 c0"],
    [{ framing: "lines" }, "41", "41 0a"],
    [{ crc: "modbus" }, "01 04 0000 0002", "565a 08000000 01 04 0000 0002 71cb"],
    [{ framing: "varint", crc: "crc32" }, "313233343536373839", "0d 313233343536373839 2639f4cb"],
  ]) {
    assert.deepEqual(encodeFrame(hex(payload), options), hex(frame));
    assert.deepEqual(receive([hex(frame)], options), { payloads: [hex(payload)], skipped: [] });
  }
});

test("it takes the variants of other senders", () => {
  assert.deepEqual(receive([hex(`00 ff ${"07".repeat(254)} 01 00`)], { framing: "cobs" }).payloads, [
    hex("07".repeat(254)),
  ]);
  assert.deepEqual(receive([hex("c0 01 c0 c0 02 c0")], { framing: "slip" }), {
    payloads: [hex("01"), hex("02")],
    skipped: [],
  });
});

test("what cannot be framed is refused", () => {
  assert.throws(() => encodeFrame(hex(""), { framing: "slip" }), /empty payload cannot travel/);
  assert.throws(() => encodeFrame(Buffer.alloc(65537)), /limit of 64 KiB/);
  assert.throws(() => encodeFrame(hex("410a42"), { framing: "lines" }), /cannot hold a line end/);
  assert.throws(() => createDeframer({ framing: "hdlc" }), /found "hdlc"/);
  assert.throws(() => createDeframer({ crc: "sum" }), /found "sum"/);
});

test("a bad frame is reported once, with its place and its cause", () => {
  for (const [options, bad, message] of [
    [{}, "565a ffffffff", /longer than the limit of 64 KiB; skipped 6 bytes: 56 5a ff ff ff ff$/],
    [{ crc: "crc16" }, "565a 03000000 010203", /the CRC is wrong/],
    [{ framing: "varint", crc: "crc32" }, "05 0101010101", /the CRC is wrong/],
    [{ framing: "cobs" }, "09 01 00", /points beyond the delimiter/],
    [{ framing: "cobs", crc: "crc32" }, "02 01 00", /too short for its CRC/],
    [{ framing: "slip" }, "01 db 02 c0", /SLIP escape/],
    [{ framing: "slip", maxBytes: 4 }, "01 02 03 04 05 c0", /limit of 4 bytes/],
  ]) {
    const good = encodeFrame(hex("0102"), options);
    const { payloads, skipped } = receive([good, hex(bad), good], options);
    assert.deepEqual(payloads, [hex("0102"), hex("0102")]);
    assert.deepEqual(
      skipped.map(({ offset, isText }) => [offset, isText]),
      [[good.length, false]],
    );
    assert.match(skipped[0].message, message);
  }
});

test("an endless run without a delimiter is one bad frame", () => {
  for (const framing of ["cobs", "slip", "lines"]) {
    const options = { framing, maxBytes: 100 };
    const good = encodeFrame(hex("4142"), options);
    const run = Array.from({ length: 50 }, () => Buffer.alloc(90, 0xfe));
    const { payloads, skipped } = receive([...run, good.subarray(-1), good], options);
    assert.deepEqual(payloads, [hex("4142")]);
    assert.deepEqual(
      skipped.map(({ length }) => length),
      [4500],
    );
  }
});

for (const framing of BINARY_FRAMINGS) {
  test(`${framing} carries any payloads, split anywhere`, () => {
    const random = seededRandom(4);
    const special = () =>
      Buffer.from(
        Array.from({ length: 1 + random.below(12) }, () => random.pick([0, 0xc0, 0xdb, 0xdc, 0x56, 0x5a])),
      );
    for (let round = 0; round < rounds(60); round++) {
      const options = { framing, crc: random.pick([undefined, "crc16", "modbus", "crc32"]) };
      const payloads = Array.from({ length: 8 }, () =>
        random.below(2) ? special() : random.bytes(1 + random.below(600)),
      );
      const stream = Buffer.concat(payloads.map((payload) => encodeFrame(payload, options)));
      assert.deepEqual(receive(random.split(stream, random.pick([2, 40, 900])), options), {
        payloads,
        skipped: [],
      });
    }
  });
}
