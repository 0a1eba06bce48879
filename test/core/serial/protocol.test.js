import assert from "node:assert/strict";
import { PassThrough } from "node:stream";
import { test } from "node:test";
import { loadSchema } from "../../../dist/core/proto/index.js";
import { createProtocol, encodeFrame } from "../../../dist/core/serial/index.js";
import { rounds, seededRandom, until } from "../../helpers/index.js";
import { fixtureSchema, hex, randomValue, SENSOR, sample } from "../../helpers/serial.js";

const FRAMINGS = ["vz", "varint", "cobs", "slip"];
const BOOT = [
  "Booting v1.2...\r\n",
  "\r\nready\r\n",
  "rst:0x1 (POWERON_RESET),boot:0x13\n",
  "\x1b[0;32mI (25) VZ up\x1b[0m\n",
];
const sensor = { schema: loadSchema(SENSOR) };
const board = { schema: fixtureSchema("board.proto"), message: "Reading" };

const reading = (sequence, more) => ({ sequence, level: 1.5, raw: "", note: "", ...more });
const frameOf = (options, value) => createProtocol(options).encode({ name: options.message ?? "pct", value });

/** Starts reading. The result's lists grow. */
function listen(options, input, readOptions) {
  const result = { records: [], values: [], skipped: [], warnings: [] };
  const handlers = {
    onSkip: (gap) => result.skipped.push(gap),
    onWarning: (text) => result.warnings.push(text),
  };
  result.ended = (async () => {
    for await (const records of createProtocol(options).read(input, { ...handlers, ...readOptions })) {
      result.records.push(...records);
      result.values.push(...records.map(({ value }) => value));
    }
    return result;
  })();
  return result;
}

function read(options, chunks, readOptions) {
  const input = (async function* () {
    for (const chunk of chunks) yield Buffer.from(chunk);
  })();
  return listen(options, input, readOptions).ended;
}

for (const framing of FRAMINGS) {
  test(`${framing}: a clean stream of any messages arrives whole, split anywhere`, async () => {
    const random = seededRandom(5);
    const schemas = [fixtureSchema("kinds2.proto"), fixtureSchema("kinds3.proto"), board.schema];
    for (let round = 0; round < rounds(20); round++) {
      const schema = random.pick(schemas);
      const type = random.pick(schema.roots[0].messages);
      const options = { schema, message: type.fullName, framing, crc: random.pick([undefined, "crc16"]) };
      if (framing === "slip") options.crc = "crc32";
      const values = Array.from({ length: 1 + random.below(6) }, () => randomValue(random, type));
      const result = await read(
        options,
        random.split(Buffer.concat(values.map((value) => frameOf(options, value)))),
      );
      assert.deepEqual([result.values, result.skipped], [values, []]);
    }
  });

  test(`${framing}: a start at any byte of a frame loses only that frame`, async () => {
    for (const [base, make] of [
      [sensor, sample],
      [{ ...board, crc: "crc16" }, reading],
    ]) {
      const options = { ...base, framing };
      const frames = [1, 2, 3].map((number) => frameOf(options, make(number)));
      for (let start = 1; start < frames[0].length; start++) {
        const { values } = await read(options, [Buffer.concat(frames).subarray(start)]);
        assert.deepEqual(values, [make(2), make(3)], `from byte ${start}`);
      }
    }
  });

  test(`${framing}: boot messages are shown as text, and lose no frame`, async () => {
    for (const [base, make] of [
      [sensor, sample],
      [board, reading],
    ]) {
      for (const text of BOOT) {
        const options = { ...base, framing };
        const [one, two] = [frameOf(options, make(1)), frameOf(options, make(2))];
        const { values, skipped } = await read(options, [text, one, two, text, one, text, two]);
        assert.deepEqual(
          values,
          [1, 2, 1, 2].map((number) => make(number)),
          text,
        );
        assert.ok(skipped.length >= 3 && skipped.every(({ isText }) => isText), JSON.stringify(skipped));
      }
    }
  });

  test(`${framing}: a frame that a reset cuts short gives no value, and the next one arrives`, async () => {
    const options = { ...sensor, framing };
    const frames = [1, 2, 3, 4].map((number) => frameOf(options, sample(number)));
    for (let length = 1; length < frames[1].length - 1; length++) {
      const { values, skipped } = await read(options, [
        Buffer.concat(frames.with(1, frames[1].subarray(0, length))),
      ]);
      assert.deepEqual(values, [1, 3, 4].map(sample), `after ${length} bytes`);
      assert.ok(skipped.length > 0);
    }
  });

  test(`${framing}: seeded noise between frames loses none and adds none`, async () => {
    const random = seededRandom(6);
    const falseMarker = () =>
      Buffer.concat([Buffer.from("VZ"), random.bytes(random.pick([1, 2, 4])), Buffer.alloc(3)]);
    const noises = [
      () => random.bytes(random.below(60)),
      () => Buffer.from(random.pick(BOOT)),
      falseMarker,
      () => hex(""),
    ];
    for (let round = 0; round < rounds(30); round++) {
      const [base, make] = random.pick([
        [sensor, sample],
        [{ ...sensor, crc: "crc16" }, sample],
        [board, (number) => reading(number + 1)],
        [{ ...board, crc: "crc32" }, reading],
      ]);
      const options = { ...base, framing };
      const values = Array.from({ length: 10 }, () => make(random.below(5000)));
      const pieces = [];
      for (const value of values) {
        const noise = random.pick(noises)();
        // Without a CRC, random bytes are now and then a well-formed frame, which no receiver can refuse.
        if (options.crc || (await read(options, [noise])).values.length === 0) pieces.push(noise);
        pieces.push(frameOf(options, value));
      }
      const stream = Buffer.concat(pieces);
      assert.deepEqual((await read(options, random.split(stream))).values, values, stream.toString("hex"));
    }
  });

  test(`${framing}: with a CRC, seeded damage loses only the frames that it touches`, async () => {
    const random = seededRandom(7);
    const options = { ...board, framing, crc: "crc32" };
    for (let round = 0; round < rounds(20); round++) {
      const values = Array.from({ length: 9 }, (_, index) =>
        reading(index + 1, { raw: random.bytes(random.below(40)).toString("base64") }),
      );
      const frames = values.map((value, index) =>
        index % 3 === 1 ? random.mutate(frameOf(options, value)) : frameOf(options, value),
      );
      const received = (await read(options, random.split(Buffer.concat(frames)))).values;
      for (const value of received) assert.deepEqual(value, values[value.sequence - 1]);
      const untouched = (list) => list.filter(({ sequence }) => sequence % 3 !== 2);
      assert.deepEqual(untouched(received), untouched(values));
    }
  });

  test(`${framing}: fields of newer firmware are left out, with one warning`, async () => {
    const frame = (number) => encodeFrame(hex(`38 01 08 0${number} 15 0000c03f 1a00 2200`), { framing });
    const { values, warnings } = await read({ ...board, framing }, [1, 2, 3].map(frame));
    assert.deepEqual(values, [reading(1), reading(2), reading(3)]);
    assert.deepEqual(warnings, ["field 7 of Reading is not in the schema, and is left out"]);
  });
}

test("on a live line, a false length holds no frame back for good, and a slow frame is kept", async () => {
  const live = async (framing, falseStart) => {
    const options = { ...board, framing };
    const input = new PassThrough();
    const result = listen(options, input);
    const [first, second] = [1, 2].map((number) => reading(number, { raw: "AAAA", note: "ok" }));
    input.write(Buffer.concat([hex(falseStart), frameOf(options, first)]));
    await until(() => result.values.length === 1);
    const slow = frameOf(options, second);
    input.write(Buffer.concat([hex("0107"), slow.subarray(0, 9)]));
    // The noise is reported when the wait for the frame's rest is over.
    await until(() => result.skipped.length === 2);
    input.end(slow.subarray(9));
    assert.deepEqual((await result.ended).values, [first, second]);
  };
  await Promise.all([live("vz", "565a 00100000 1a f01f"), live("varint", "8020 1a f01f")]);
});

test("noise that claims a large frame at every few bytes is not tried without end", async () => {
  const noise = Buffer.alloc(20_000, hex("1a06 565a f10f0000"));
  const { values, skipped } = await read({ ...board, maxBytes: 4096 }, [noise, frameOf(board, reading(1))]);
  assert.deepEqual(values, [reading(1)]);
  assert.ok(skipped.filter(({ message }) => message.includes("too many false ones")).length > 1000);
});

test("noise that reads as a COBS code does not turn a frame's codes into values", async () => {
  const options = { ...sensor, framing: "cobs" };
  const { values } = await read(options, [hex("16 b014e7a387"), frameOf(options, sample(2173))]);
  assert.deepEqual(values, [sample(2173)]);
});

test("varint: a zero before a boot message, or a byte that borrows a frame's start, is no frame", async () => {
  const options = { ...board, framing: "varint" };
  const frame = frameOf(options, reading(4061));
  for (const noise of ["\0\0Booting\n", hex("ff7f02")]) {
    assert.deepEqual((await read(options, [frame, noise, frame])).values, [reading(4061), reading(4061)]);
  }
});

test("noise that reads as unknown fields swallows neither frames nor fields", async () => {
  const varint = { ...sensor, framing: "varint" };
  const frames = [1, 2, 3, 4, 5, 6].map((number) => frameOf(varint, sample(number)));
  assert.deepEqual((await read(varint, [hex("42 5a31"), ...frames])).values, [1, 2, 3, 4, 5, 6].map(sample));
  const slip = { ...board, framing: "slip" };
  const noise = hex("7f 2a79470a 95ba14 0a29af26 f0");
  assert.deepEqual((await read(slip, [noise, frameOf(slip, reading(1109))])).values, [reading(1109)]);
});

test("a frame that ends like a marker is delivered on a silent line", async () => {
  const input = new PassThrough();
  const result = listen(board, input);
  input.write(frameOf(board, reading(1, { note: "3.3V" })));
  await until(() => result.values.length === 1);
  input.end();
  assert.deepEqual((await result.ended).skipped, []);
});

test("a frame inside a payload is data", async () => {
  const outer = reading(1, { raw: frameOf(board, reading(9)).toString("base64") });
  const bytes = frameOf(board, outer);
  assert.deepEqual(
    (
      await read(
        board,
        [...bytes].map((byte) => [byte]),
      )
    ).values,
    [outer],
  );
});

test("the first frame of a port that was already sending counts only when it is surely whole", async () => {
  const doubtful = { startsInMidStream: () => true };
  const slip = { ...board, framing: "slip" };
  const tail = frameOf(slip, reading(1)).subarray(2);
  assert.deepEqual((await read(slip, [tail, frameOf(slip, reading(2))], doubtful)).values, [reading(2)]);
  assert.deepEqual((await read({ framing: "lines" }, ["1.5\n21.5\n"], doubtful)).values, [21.5]);
  assert.deepEqual((await read({ framing: "lines" }, ['{"a":1}\n'], doubtful)).values, [{ a: 1 }]);
});

test("lines are JSON, records or text", async () => {
  const text =
    '{"t":21.5}\r\n\r\n[INFO] up\r007\n-4.5\n18446744073709551615\n{"name":"door","value":true,"id":2}\n';
  const { records, skipped } = await read({ framing: "lines" }, [text, hex("3231b0430a")]);
  assert.deepEqual(skipped, []);
  assert.deepEqual(
    records.map(({ time, ...rest }) => rest),
    [
      ...[{ t: 21.5 }, "[INFO] up", "007", -4.5, 2n ** 64n - 1n].map((value) => ({ name: "line", value })),
      { name: "door", value: true, id: 2 },
      { name: "line", value: "21°C" },
    ],
  );
});

test("broken JSON, binary data and a cut last line are bad frames", async () => {
  const { values, skipped } = await read({ framing: "lines" }, [
    '5,"b":2}\n{"a":1,{"a":2}\n\x00\x01\n{"a":{"b":1}\n21',
  ]);
  assert.deepEqual(values, [{ a: 2 }]);
  assert.deepEqual(
    skipped.map(({ message, isText }) => [message.split(";")[0], isText]),
    [
      "the line is broken JSON",
      "the line is broken JSON",
      "the line is not text",
      "the line is broken JSON",
      "the frame is cut short",
    ].map((reason) => [reason, false]),
  );
});

test("lines: seeded noise loses no object that follows", async () => {
  const random = seededRandom(8);
  for (let round = 0; round < rounds(30); round++) {
    const values = Array.from({ length: 6 }, (_, index) => ({
      index,
      text: random.pick(["é😀", "{", '"}']),
    }));
    const noise = () =>
      random.pick([hex(""), Buffer.concat([random.bytes(random.below(30)), hex(random.pick(["00", "0a"]))])]);
    const stream = Buffer.concat(
      values.flatMap((value) => [
        noise(),
        Buffer.from(JSON.stringify(value) + random.pick(["\n", "\r\n", "\r"])),
      ]),
    );
    const received = (await read({ framing: "lines" }, random.split(stream))).values;
    assert.deepEqual(
      received.filter((value) => value?.index !== undefined),
      values,
    );
  }
});

test("a record's name chooses the type to send", () => {
  const protocol = createProtocol({ ...board, framing: "varint" });
  assert.deepEqual(protocol.encode({ name: "Led", value: { on: true } }), hex("02 0801"));
  assert.deepEqual(protocol.encode({ name: "pipe/Reading", value: { note: "a" } }), hex("03 220161"));
  assert.throws(() => protocol.encode({ name: "Lid", value: {} }), /did you mean "Led"/);
  assert.throws(() => protocol.encode({ name: "Led", error: "timeout" }), /no value to send/);
  const lenient = createProtocol({ ...board, framing: "varint", sendAs: "Led" });
  assert.deepEqual(lenient.encode({ name: "lamp", value: { brightness: 3 } }), hex("02 1003"));
  const lines = createProtocol({ framing: "lines" });
  assert.deepEqual(
    ["AT", { a: 1 }].map((value) => String(lines.encode({ name: "x", value }))),
    ["AT\n", '{"a":1}\n'],
  );
});
