import assert from "node:assert/strict";
import { test } from "node:test";
import { Panel } from "../../../dist/core/canopen/simulator/panel.js";
import { rounds, seededRandom, until } from "../../helpers/index.js";
import { amended, bytes, simulate, TANK, tap } from "./helpers.js";

async function bench(t, text) {
  const wire = await tap(t);
  const device = await simulate(t, wire.uri, text);
  /** Sends frames, and gives all that the device sends because of them. */
  const exchange = async (...texts) => {
    await new Promise(setImmediate);
    wire.frames.length = 0;
    for (const text of texts) await wire.send(text);
    await new Promise(setImmediate);
    return [...wire.frames];
  };
  return { wire, device, exchange };
}

test("it obeys NMT: PDOs only when operational, SDOs unless stopped", async (t) => {
  const { wire, device, exchange } = await bench(t);
  await wire.saw("702#00");
  device.set(0x600001, bytes("05"));
  assert.deepEqual(await exchange("080#", "202#0F0000", "000#0103"), []);
  assert.deepEqual(await exchange("000#0102", "080#"), ["182#05", "282#0000A03FFBFF"]);
  assert.deepEqual(await exchange("000#0200", "080#", "602#4000100000000000"), []);
  assert.deepEqual(await exchange("000#8002", "602#4000620100000000"), ["582#4F00620100000000"]);
  assert.deepEqual(await exchange("000#8202", "602#4000600100000000"), ["702#00", "582#4F00600105000000"]);
  assert.deepEqual(await exchange("000#8102", "602#4000600100000000"), ["702#00", "582#4F00600100000000"]);
  await wire.send("602#2B17100005000000");
  await wire.saw("702#7F");
});

test("it refuses as a device does", async (t) => {
  const { exchange } = await bench(
    t,
    amended(TANK, { 2101: "AccessType=wo", "6200sub1": "LowLimit=9\nHighLimit=1" }),
  );
  const cases = {
    4099990000000000: "06020000",
    4018100900000000: "06090011",
    4001210000000000: "06010001",
    2300100001000000: "06010002",
    "2B00210001000000": "06070010",
    "2F00210065000000": "06090031",
    "2B02200000F00000": "06090032",
    2300180190010000: "06090030",
    "23001A0110000120": "06010000",
    "2F001A0003000000": "06090031",
  };
  for (const [request, code] of Object.entries(cases)) {
    const answer = `582#80${request.slice(2, 8)}${bytes(code).reverse().toString("hex").toUpperCase()}`;
    assert.deepEqual(await exchange(`602#${request}`), [answer]);
  }
  assert.deepEqual(await exchange("602#2F00620105000000"), ["582#6000620100000000"]);
  assert.equal((await exchange("602#2F001A0000000000", "602#23001A0108000021"))[1], "582#80001A0141000406");
});

test("transmission types, remote requests and synchronous outputs", async (t) => {
  const text = amended(TANK, {
    "1800sub2": "DefaultValue=0",
    "1801sub2": "DefaultValue=3",
    "1400sub2": "DefaultValue=1",
  });
  const { wire, device, exchange } = await bench(t, text);
  assert.deepEqual(await exchange("000#0102", "080#", "080#", "202#030200"), ["182#00"]);
  assert.deepEqual(device.get(0x620001), bytes("00"));
  device.set(0x600001, bytes("01"));
  assert.deepEqual(await exchange("080#"), ["182#01", "282#0000A03FFBFF"]);
  assert.deepEqual([device.get(0x620001), device.get(0x200200)], [bytes("03"), bytes("0200")]);
  assert.deepEqual(await exchange("202#03"), ["082#1082110000000000"]);
  await wire.send("182#00", { remote: true });
  await wire.saw("182#01");
});

test("an event timer repeats a PDO, and an inhibit time holds changes back", async (t) => {
  const inhibit = "[1800sub3]\nDataType=6\nDefaultValue=100\n";
  const { wire, device } = await bench(t, amended(TANK, { "1800sub5": "DefaultValue=20" }) + inhibit);
  await wire.send("000#0102");
  for (const value of ["01", "02", "03"]) device.set(0x600001, bytes(value));
  await until(() => wire.frames.filter((frame) => frame === "182#03").length >= 3);
  assert.ok(!wire.frames.includes("182#02"));
});

test("varying inputs stay within their limits, until one is set", async (t) => {
  t.mock.timers.enable({ apis: ["setInterval"] });
  const panel = new Panel((await bench(t)).device);
  panel.vary();
  panel.apply("6000sub1-switches", 9);
  const seen = Array.from({ length: 60 }, () => {
    t.mock.timers.tick(200);
    return [0x200000, 0x200100, 0x600001].map((register) => panel.describe(register).value);
  });
  const span = (at) => [Math.min, Math.max].map((pick) => pick(...seen.map((values) => values[at])));
  assert.deepEqual(
    [span(0), span(1), span(2)],
    [
      [0, 2.5],
      [-20, 60],
      [9, 9],
    ],
  );
  assert.throws(() => panel.apply("2000-levl", 1), /did you mean "2000-level"/);
});

test("it still answers after any frames", async (t) => {
  const { wire, exchange } = await bench(t);
  const random = seededRandom(12);
  const registers = [
    "001400",
    "001401",
    "001600",
    "001601",
    "001801",
    "001802",
    "001805",
    "001A00",
    "001A01",
    "171000",
    "012100",
  ];
  for (let round = rounds(1500); round > 0; round--) {
    const noise = random.bytes(random.below(9)).toString("hex");
    const write = `602#${random.pick(["2F", "2B", "23", "21"])}${random.pick(registers)}${random.pick(["00000000", random.bytes(4).toString("hex")])}`;
    await wire.send(
      random.pick([write, write, "000#0102", "080#", `${random.pick(["000", "202", "602"])}#${noise}`]),
    );
  }
  assert.ok((await exchange("000#8102", "602#4000100000000000")).includes("582#4300100091010300"));
});
