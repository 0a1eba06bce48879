import assert from "node:assert/strict";
import { test } from "node:test";
import { parseConfig } from "../../../dist/core/modbus/config/index.js";
import { ChangeFilter } from "../../../dist/core/modbus/polling/changes.js";
import { SensorCodec } from "../../../dist/core/modbus/values/codec.js";
import { rounds, seededRandom, tempFolder } from "../../helpers/index.js";
import { device, sensor, words } from "../../helpers/modbus.js";

async function sensorOf(keys, deviceKeys = {}, top = {}) {
  const { devices } = await parseConfig({ ...top, modbus: device("d", sensor("s", 0, keys), deviceKeys) });
  return devices[0].sensors[0];
}

async function codecOf(...keys) {
  const codec = new SensorCodec(await sensorOf(...keys));
  return {
    read: (hex) => codec.decode(words(hex)),
    write: (value, current) => codec.encode(codec.itemsOf(value), current && words(current)),
  };
}

const BOTH_WAYS = [
  [{ format: "INT16" }, "ff85", -123],
  [{ format: "INT16", order: "BADC" }, "85ff", -123],
  [{ format: "uint32" }, "dead beef", 3735928559],
  [{ format: "UINT32_CDAB" }, "beef dead", 3735928559],
  [{ format: "INT32", order: "DCBA" }, "efbe adde", -559038737],
  [{ format: "INT32", order: "CDAB", count: 2 }, "0001 0000 fffe ffff", [1, -2]],
  [{ format: "INT64" }, "0000 0001 0000 0002", 4294967298],
  [{ format: "INT64" }, "8000 0000 0000 0000", "-9223372036854775808"],
  [{ format: "UINT64" }, "ffff ffff ffff ffff", "18446744073709551615"],
  [{ format: "UINT64_CDAB" }, "0004 0003 0002 0001", 281483566841860],
  [{ format: "FLOAT_ABCD" }, "41a0 0000", 20],
  [{ format: "FLOAT_ABCD" }, "4049 0fdb", Math.fround(Math.PI)],
  [{ format: "FLOAT_BADC" }, "4940 db0f", Math.fround(Math.PI)],
  [{ format: "FLOAT_CDAB" }, "0fdb 4049", Math.fround(Math.PI)],
  [{ format: "FLOAT_DCBA" }, "db0f 4940", Math.fround(Math.PI)],
  [{ format: "FLOAT64" }, "4009 21fb 5444 2d18", Math.PI],
  [{ format: "DOUBLE_DCBA" }, "182d 4454 fb21 0940", Math.PI],
  [{ format: "FLOAT32", scale: 1000 }, "3fc0 0000", 1500],
  [{ format: "INT16", scale: 0.1 }, "00db", 21.9],
  [{ format: "UINT16", scale: 0.01, offset: -273.15 }, "7283", 20],
  [{ format: "UINT16", scale: -0.5, offset: 10 }, "0003", 8.5],
  [{ format: "UINT32", scale: 1e-7 }, "0000 0003", 3e-7],
  [{ format: "UINT64", scale: 1000 }, "0020 0000 0000 0001", "9007199254740993000"],
  [{ format: "INT16", no_value: "0x8000", scale: 0.1 }, "8000", null],
  [{ format: "INT32", no_value: [-1, "0x80000000"], order: "CDAB" }, "ffff ffff", null],
  [{ format: "FLOAT32", no_value: -9999 }, "c61c 3c00", null],
  [{ format: "UINT16", bit: 4, bits: 3 }, "0050", 5],
  [{ format: "INT32", bit: 14, bits: 4 }, "0003 4000", -3],
  [{ format: "BOOL", bit: 15 }, "8000", true],
  [{ format: "STRING", length: 5 }, "4142 4344 4500", "ABCDE"],
  [{ format: "STRING", length: 4, order: "BADC" }, "4241 0043", "ABC"],
  [{ format: "STRING", length: 4 }, "c2b0 4300", "°C"],
];

test("each format reads and writes its registers", async () => {
  for (const [keys, hex, value] of BOTH_WAYS) {
    const codec = await codecOf(keys);
    assert.deepEqual(codec.read(hex), value, JSON.stringify(keys));
    assert.deepEqual(codec.write(value), words(hex), JSON.stringify(keys));
  }
});

test("BOOL looks at the whole register, and a float that is no number is null", async () => {
  assert.deepEqual((await codecOf({ format: "BOOL", count: 3 })).read("0100 0000 8000"), [true, false, true]);
  const floats = await codecOf({ format: "FLOAT32", count: 3 });
  assert.deepEqual(floats.read("7fc0 0000 7f80 0000 ff80 0000"), [null, null, null]);
});

test("a text ends at a NUL, loses its padding, and may be Latin-1", async () => {
  const codec = await codecOf({ format: "STRING", length: 6 });
  assert.deepEqual(["4142 0043 4445", "4142 2020 2020", "b043 0000 0000"].map(codec.read), [
    "AB",
    "AB",
    "°C",
  ]);
});

test("a device's order reaches its numbers, but turns no text round", async () => {
  assert.equal((await codecOf({ format: "UINT32" }, { order: "cdab" })).read("0001 0000"), 1);
  assert.equal((await codecOf({ format: "FLOAT_ABCD" }, { order: "CDAB" })).read("41a0 0000"), 20);
  assert.equal((await codecOf({ format: "STRING", length: 4 }, { order: "CDAB" })).read("4142 4344"), "ABCD");
});

test("legacy_floats gives the FLOAT_ names their old meaning, and no other", async () => {
  const old = {
    FLOAT_DCBA: "4049 0fdb",
    FLOAT_CDAB: "4940 db0f",
    FLOAT_BADC: "0fdb 4049",
    FLOAT_ABCD: "db0f 4940",
  };
  for (const [format, hex] of [...Object.entries(old), ["FLOAT32_ABCD", "4049 0fdb"]]) {
    assert.equal((await codecOf({ format }, {}, { legacy_floats: true })).read(hex), Math.fround(Math.PI));
  }
});

test("a value that does not fit is refused", async () => {
  const coil = { type: "COIL_HOLDING" };
  for (const [keys, values] of [
    [
      { format: "INT16" },
      [32768, -32769, 1.5, 1.0000001, "5", true, null, undefined, {}, [], [1, 2], Number.NaN],
    ],
    [{ format: "UINT32" }, [-1, 2 ** 32, 1e300]],
    [{ format: "INT64" }, [2 ** 53, 2n ** 63n, "9223372036854775808", "1e18"]],
    [{ format: "FLOAT32" }, [1e39, "1.5", null, Infinity]],
    [{ format: "UINT16", scale: 0.1 }, [21.95, 6553.6, -0.1]],
    [{ format: "INT16", no_value: -32768 }, [-32768]],
    [{ format: "UINT16", bit: 2, bits: 2 }, [4]],
    [
      { format: "INT16", count: 3 },
      [
        [1, 2],
        [1, 2, 3, 4],
        [1, 2, 1e9],
      ],
    ],
    [{ format: "STRING", length: 3 }, ["abcd", "éé", "a\0", 5]],
    [{ ...coil, format: "BOOL" }, ["false", 2, null]],
    [{ ...coil, format: "BOOL", count: 3 }, [[true]]],
    [{ format: "plugin://king-pigeon#rcount" }, [1]],
  ]) {
    const codec = await codecOf(keys);
    for (const value of values)
      assert.throws(() => codec.write(value), { kind: "refused" }, `${keys.format} ${value}`);
  }
});

test("a write forgives the rounding of arithmetic, and keeps the bits around a field", async () => {
  assert.deepEqual((await codecOf({ scale: 0.1 })).write(0.1 + 0.2), words("0003"));
  assert.deepEqual((await codecOf({ format: "UINT64" })).write(2n ** 64n - 2n), words("ffff ffff ffff fffe"));
  assert.deepEqual((await codecOf({ bit: 4, bits: 4, order: "BADC" })).write(3, "cdab"), words("3dab"));
  assert.deepEqual((await codecOf({ type: "COIL_HOLDING", format: "INT16" })).write(65280), words("0001"));
});

test("any registers read as Node's own buffers read them, and write back the same", async () => {
  const random = seededRandom(7);
  const readers = { INT16: "Int16", UINT16: "UInt16", INT32: "Int32", UINT32: "UInt32", FLOAT32: "Float" };
  Object.assign(readers, { INT64: "BigInt64", UINT64: "BigUInt64", FLOAT64: "Double" });
  for (const [format, reader] of Object.entries(readers)) {
    for (const order of ["ABCD", "BADC", "CDAB", "DCBA"]) {
      const codec = await codecOf({ format, order });
      for (let round = 0; round < rounds(40); round++) {
        const wire = random.bytes(Number(format.slice(-2)) / 8);
        const hex = wire.toString("hex").match(/..../g).join(" ");
        if (order === "BADC" || order === "CDAB") wire.swap16();
        const expected = wire[`read${reader}${/^(CDAB|DCBA)$/.test(order) ? "LE" : "BE"}`]();
        const value = codec.read(hex);
        assert.equal(String(value), Number.isFinite(Number(expected)) ? String(expected) : "null");
        if (value !== null) assert.deepEqual(codec.write(value), words(hex));
      }
    }
  }
});

test("any scaled integer writes back the registers that it was read from", async () => {
  const random = seededRandom(8);
  for (let round = 0; round < rounds(100); round++) {
    const scale = random.pick([0.1, 0.001, -0.25, 1 / 3, 10, 1e-7, 100 / 27648]);
    const codec = await codecOf({ format: "INT32", scale, offset: random.pick([0, -40, 273.15]) });
    const hex = random.bytes(4).toString("hex").match(/..../g).join(" ");
    assert.deepEqual(codec.write(codec.read(hex)), words(hex), `${hex} at ${scale}`);
  }
});

test("temps reads eight signed channels", async () => {
  const codec = await codecOf({ format: "plugin://r4dcb08_temperature#temps" });
  const hex = "0064 ff9c 8000 0001 ffff 0000 7fff 00fa";
  assert.deepEqual(codec.read(hex), [10, -10, null, 0.1, -0.1, 0, 3276.7, 25]);
  assert.deepEqual(codec.write(codec.read(hex)), words(hex));
});

test("rcount reports growth from zero and across an overflow, but not a reset", async () => {
  const codec = await codecOf({ format: "plugin://king-pigeon#rcount", args: { step: 3 } });
  const readings = ["0000 0000", "0000 0002", "0000 0004", "0000 0001", "0000 0005"];
  assert.deepEqual(readings.map(codec.read), [undefined, undefined, 4, undefined, 4]);
  const other = await codecOf({ format: "plugin://king-pigeon#rcount" });
  assert.deepEqual(["ffff fffe", "0000 0001"].map(other.read), [undefined, 3]);
});

test("windDirection takes any offset, and stays within a turn", async () => {
  for (const [offset, degrees] of [
    [0, 180],
    [45, 225],
    [200, 20],
    [-270, 270],
  ]) {
    const codec = await codecOf({ format: "plugin://raymarine-anemometer#windDirection", args: { offset } });
    assert.ok(Math.abs((codec.read("0cc6 0947").windDirection * 180) / Math.PI - degrees) < 1e-9);
  }
});

test("windSpeed averages over five seconds, and keeps its value inside a window", async (t) => {
  const codec = await codecOf({ format: "plugin://raymarine-anemometer#windSpeed" });
  let clock = 0;
  t.mock.method(performance, "now", () => clock);
  const speedAt = (ms, hex) => {
    clock = ms;
    return codec.read(hex).windSpeed;
  };
  assert.deepEqual(
    [
      speedAt(1000, "fff0"),
      speedAt(3000, "fffa"),
      speedAt(6000, "0018"),
      speedAt(7000, "0018"),
      speedAt(11_000, "0018"),
    ],
    [null, null, 10, 10, 0],
  );
  assert.equal(speedAt(16_000, "0000"), null, "a reset is no storm");
});

test("a user's module provides formats, in place of a library of the same name too", async (t) => {
  const spath = tempFolder(t, {
    "clock.ts": `export default {
      bcd: { registers: 1, init: (args: { unit: string }) => args.unit,
        decode: ([word]: number[], unit: string) => word.toString(16) + unit,
        encode: (value: string) => [parseInt(value, 16)] },
      broken: { registers: 1, decode() { throw new Error("no luck"); } },
    };`,
  });
  const top = { plugins: { uid: "mine", spath, libs: ["clock.so"] } };
  const codec = await codecOf({ format: "plugin://mine#bcd", count: 2, args: { unit: "h" } }, {}, top);
  assert.deepEqual(codec.read("0012 0034"), ["12h", "34h"]);
  assert.deepEqual(codec.write(["56", "78"]), words("0056 0078"));
  assert.throws(() => codec.write(["56", "fffff"]), /encode must give 1 integers from 0 to 65535/);
  const broken = await codecOf({ format: "plugin://mine#broken" }, {}, top);
  assert.throws(() => broken.read("0000"), /the format broken failed: no luck/);
});

test("news are the first value, a move beyond the dead band, and a repetition after idle polls", async () => {
  const newsOf = async (keys, values) => {
    const filter = new ChangeFilter(await sensorOf(keys));
    return values.filter((value) => filter.isNews(value));
  };
  assert.deepEqual(await newsOf({}, [0, 0, 1, 1, null, null, 1]), [0, 1, null, 1]);
  assert.deepEqual(await newsOf({ deadband: 0.1 }, [21.9, 22, 21.8, 22.1, 22.2, 22.3]), [21.9, 22.1, 22.3]);
  assert.deepEqual(
    await newsOf({ deadband: 1 }, [
      [0, 0],
      [1, 1],
      [0, 2],
    ]),
    [
      [0, 0],
      [0, 2],
    ],
  );
  const big = ["9007199254740993", "9007199254740994", "9007199254740995"];
  assert.deepEqual(await newsOf({ deadband: 1 }, big), [big[0], big[2]]);
  assert.deepEqual(await newsOf({ idle: 2 }, [5, 5, 5, 5, 5, 6]), [5, 5, 5, 6]);
  assert.deepEqual(await newsOf({ format: "plugin://king-pigeon#rcount" }, [undefined, 4, 4]), [4, 4]);
});
