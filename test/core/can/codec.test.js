import assert from "node:assert/strict";
import { test } from "node:test";
import { bitsOfFloat, floatOfBits } from "../../../dist/core/can/codec/floats.js";
import { LineBuffer } from "../../../dist/core/can/codec/line-buffer.js";
import { FrameDecoder, FrameEncoder, loadDatabase } from "../../../dist/core/can/index.js";
import {
  databaseOf,
  decodeAll,
  encodeAll,
  example,
  oneMessage,
  randomDbc,
  valuesOf,
} from "../../helpers/can.js";
import { rounds, seededRandom } from "../../helpers/index.js";

const car = loadDatabase(example("car.dbc"));

/** An integer signal read bit by bit, as the DBC format defines it. */
function slowValue({ start, size, littleEndian, representation, factor, offset }, data) {
  const positions = Array.from({ length: size }, (_, index) =>
    littleEndian ? start + size - 1 - index : ((start ^ 7) + index) ^ 7,
  );
  const bits = BigInt(`0b${positions.map((bit) => (data[bit >> 3] >> (bit & 7)) & 1).join("")}`);
  const raw = representation === "signed" ? BigInt.asIntN(size, bits) : bits;
  if (!Number.isInteger(factor) || !Number.isInteger(offset)) return Number(raw) * factor + offset + 0;
  const exact = raw * BigInt(factor) + BigInt(offset);
  return Number.isSafeInteger(Number(exact)) ? Number(exact) : String(exact);
}

test("random messages decode as their bits say, and encode to the same bytes", () => {
  const random = seededRandom(21);
  for (let round = 0; round < rounds(150); round++) {
    const database = databaseOf(randomDbc(random));
    const [{ signals, length }] = database.messages;
    const [decoder, encoder] = [new FrameDecoder(database), new FrameEncoder(database)];
    for (const data of [random.bytes(length), random.bytes(length), Buffer.alloc(length, 0xff)]) {
      const [record] = decoder.decode({ id: 256, data, time: 1, bus: "x" });
      for (const signal of signals.filter(({ representation }) => representation !== "float")) {
        assert.equal(record.value[signal.name], slowValue(signal, data), signal.place);
      }
      const [frame] = encoder.encode(record);
      assert.deepEqual(decoder.decode({ ...frame, time: 1, bus: "x" }), [record]);
      // A record does not say which NaN it was.
      if (!Object.values(record.value).includes(null)) assert.deepEqual(Buffer.from(frame.data), data);
    }
  }
});

test("numbers are printed as JSON.stringify prints them", () => {
  const random = seededRandom(22);
  const lines = new LineBuffer();
  const edges = [
    0,
    -0,
    1e-6,
    1e-7,
    0.9999995,
    2 ** 31 - 1,
    2 ** 31,
    -(2 ** 31) + 0.000001,
    1e21,
    Number.NaN,
    -Infinity,
  ];
  const draw = () =>
    random.pick([
      random.next(),
      (random.below(2 ** 51) - 2 ** 50) / 10 ** random.below(12),
      random.below(9999) * 0.1,
      random.bytes(8).readDoubleLE(),
    ]);
  for (const number of [...edges, ...Array.from({ length: rounds(5000) }, draw)]) {
    lines.addNumber(number);
    assert.equal(lines.take().toString(), JSON.stringify(number));
  }
});

test("floats of 16 bits convert both ways", () => {
  assert.deepEqual(
    [0x3c00n, 0xc100n, 0x7bffn, 1n].map((bits) => floatOfBits(bits, 16)),
    [1, -2.5, 65504, 2 ** -24],
  );
  for (let bits = 0n; bits < 0x7c00n; bits += 7n) assert.equal(bitsOfFloat(floatOfBits(bits, 16), 16), bits);
});

test("names and labels stay text", () => {
  const name = '"]);throw 1;//\\\n\u2028`';
  const database = databaseOf(
    oneMessage(
      {
        a: { name, bit_size: 8, states: { [name]: [1] } },
        b: { name: "__proto__", bit_position: 8, bit_size: 8 },
      },
      { name },
    ),
  );
  const [record] = decodeAll(database, ["100#0102"]);
  assert.deepEqual(
    [record.name, Object.entries(record.value)],
    [
      name,
      [
        [name, name],
        ["__proto__", 2],
      ],
    ],
  );
  assert.deepEqual(encodeAll(database, record), ["100#0102000000000000"]);
});

test("what cannot be sent as asked is refused", () => {
  const refusals = [
    ["Engine", { Speed: 20000 }, /Engine\.Speed: 20000 is out of range: expected 0 to 8000/],
    ["Engine", { Gear: "X" }, /unknown label "X"/],
    ["Engine", { Speed: "fast" }, /expected a number/],
    ["Engine", { Speed: null }, /expected a number/],
    ["Engine", { Speed: true }, /expected a number/],
    ["Engine", { Sped: 1 }, /did you mean "Speed"/],
    ["Engin", {}, /did you mean "Engine"/],
    ["Tyres", { Axle: "rear", FrontLeft: 200 }, /absent with this value of Axle/],
    ["Tyres", { RearLeft: 200, FrontLeft: 200 }, /absent with this value of Axle/],
  ];
  for (const [name, value, pattern] of refusals)
    assert.throws(() => encodeAll(car, { name, value }), pattern);
  const beyondLimits = (Speed) =>
    encodeAll(car, { name: "Engine", value: { Speed } }, { ignoreLimits: true });
  assert.deepEqual(beyondLimits(16383.75), ["3D9#0000FFFF00000000"]);
  for (const speed of [16384, -1, 1e308])
    assert.throws(() => beyondLimits(speed), /its 16 bits hold 0 to 16383\.75/);
  const overlapping = databaseOf(oneMessage({ all: { bit_size: 8 }, top: { bit_size: 1 } }, { length: 1 }));
  assert.deepEqual(encodeAll(overlapping, { name: "M", value: { all: 129, top: true } }), ["100#81"]);
  assert.throws(() => encodeAll(overlapping, { name: "M", value: { all: 1, top: 1 } }), /disagrees/);
});

test("a missing signal has its start value, and a missing selector follows from the signals", () => {
  assert.deepEqual(encodeAll(car, { name: "Tyres", value: { RearRight: 221 } }), ["650#01006F"]);
  assert.deepEqual(encodeAll(car, { name: "Engine", value: { Gear: "d" } }), ["3D9#0300000000000000"]);
  const database = databaseOf(
    'BO_ 1 M: 1 X\n SG_ A : 0|8@1+ (2,0) [0|0] "" X\nBA_ "GenSigStartValue" SG_ 1 A 7;',
  );
  assert.deepEqual(encodeAll(database, { name: "M", value: {} }), ["001#07"]);
});

test("filters keep whole messages or single signals, and one that matches nothing is an error", () => {
  const lines = ["3D9#03001388", "3E9#0C80", "620#80", "7E8#03410D2F"];
  const values = (...filters) => decodeAll(car, lines, { filters }).map(({ value }) => value);
  assert.deepEqual(values("doors", "engine.s*"), [{ Speed: 1250 }, { Driver: "open", Passenger: "closed" }]);
  assert.deepEqual(values("*speed"), [{ Speed: 1250 }, { Speed: 50 }, { "vehicle.speed": 47 }]);
  assert.throws(() => values("Dors"), /did you mean "Doors"/);
});

test("one id on two buses is told apart by the interface", () => {
  const database = databaseOf({
    messages: { "0x1": { name: "Fast", bus: "hs" }, "0x001": { name: "Slow", bus: "ls" } },
  });
  const names = (line, interfaces) => decodeAll(database, [line], { interfaces }).map(({ name }) => name);
  assert.deepEqual(
    [
      names("ls 001#"),
      names("can1 001#", new Map([["hs", "can0"]])),
      names("can0 001#", new Map([["hs", "can0"]])),
    ],
    [["Slow"], ["Slow"], ["Fast"]],
  );
});

test("a user's decoder that fails costs only its frame", () => {
  const database = databaseOf(oneMessage({ x: { bit_size: 8, factor: 2, decoder: "my::halve" } }));
  const plugins = new Map([
    ["halve", (value, { raw }) => (raw === 0 ? assert.fail("zero") : { value, raw })],
  ]);
  const problems = [];
  const records = decodeAll(database, ["100#00", "100#03"], {
    plugins,
    onProblem: (problem) => problems.push(problem),
  });
  assert.deepEqual(
    [records.map(({ value }) => value.x), problems],
    [[{ value: 6, raw: 3 }], ["my::halve failed: zero"]],
  );
  assert.deepEqual(valuesOf(database, "100#03", { plugins, numeric: true }), { x: 6 });
});
