import assert from "node:assert/strict";
import { test } from "node:test";
import { commissioningSettings } from "../../../dist/core/canopen/commissioning.js";
import { entriesOf } from "../../../dist/core/canopen/eds/model.js";
import { parseInteger } from "../../../dist/core/canopen/eds/numbers.js";
import { initialValue } from "../../../dist/core/canopen/eds/values.js";
import { describeSensors, parseEds } from "../../../dist/core/canopen/index.js";
import { transformName } from "../../../dist/core/canopen/names.js";
import { decodeText, Failure } from "../../../dist/core/io/index.js";
import { rounds, seededRandom } from "../../helpers/index.js";
import { amended, edsOf, TANK } from "./helpers.js";

const U8 = { ParameterName: "Value", DataType: 5, AccessType: "rw" };

function convert(text, options) {
  const warnings = [];
  const device = parseEds(text, "x.eds", (message) => warnings.push(message));
  const sensors = describeSensors(device, options);
  return { device, sensors, warnings, column: (key) => sensors.map((sensor) => sensor[key]) };
}

test("numbers are decimal, hexadecimal or octal, and may add the node id in any spelling", () => {
  const cases = {
    ...{ "0x11": 17, "0X1f": 31, "011": 9, "019": 19, "-0x10": -16, "0x0007 ; U32": 7, "7 # seven": 7 },
    ...{
      "$NODEID+0x200": 515,
      "0x200+$NODEID": 515,
      "$NodeID + 0x200": 515,
      "$nodeid+1536": 1539,
      $NODEID: 3,
    },
  };
  for (const [text, value] of Object.entries(cases)) assert.equal(parseInteger(text, 3), BigInt(value), text);
  for (const text of ["", "No", "00h", "1.5", "0x", "1 2", "1+"])
    assert.equal(parseInteger(text, 3), undefined, text);
  assert.equal(parseInteger("0xFFFFFFFFFFFFFFFF"), 2n ** 64n - 1n);
});

test("case, spacing, indentation, comments, hexadecimal counts and padding change nothing", () => {
  const text = `[ optionalOBJECTS ]\n  Supported Objects = 1\n 1 = 0x1a00 ; the only one
[1A00]\nparametername=Map\n  OBJECTTYPE = 0x9\nSubNumber=0x3\nDatatype=0x0007 ; U32\nAccessType=RO ; fixed\nPDOMapping=0x1
[1a00SUB00]\nParameterName=Count; kept\nDataType=005\nPDOMapping=0x0
[1A00sub01] ; first\nParameterName=One\nDataType=
[1A00sub10]\nParameterName=Sixteen\nDataType=011\n[M1SubExt1027]\nParameterName=Module`;
  const { sensors, warnings } = convert(text);
  assert.deepEqual(warnings, []);
  assert.deepEqual(sensors.map(Object.values), [
    ["1a00sub0-count-kept", "SDO", "uint", 1, "0x1a0000", "Count; kept"],
    ["1a00sub1-one", "TPDO", "uint", 4, "0x1a0001", "One"],
    ["1a00sub10-sixteen", "TPDO", "string", 5, "0x1a0010", "Sixteen"],
  ]);
});

test("what is odd gets a warning with its line, and the rest is read", () => {
  const lines = [
    ...[
      "stray",
      "[OptionalObjects]",
      "1=0x2000",
      "2=0x2001",
      "3=0x2000",
      "4=0x2003",
      "5=0x2004",
      "6=zz",
      "7=0x2005",
    ],
    ...[
      "[2000]",
      "# note",
      "ParameterName=Old",
      "just prose: no key",
      "DataType=5",
      "[2000]",
      "ParameterName=New",
    ],
    ...["[2002]", "ParameterName=Unlisted", "DataType=5", "[2003]", "ParameterName=Own", "DataType=0x40"],
    ...["[2004]", "ObjectType=8", "SubNumber=1", "DataType=5", "[2004sub0]", "ParameterName=A", "[2004sub5]"],
    ...["[2005]", "ObjectType=9", "[2006sub1]"],
  ];
  const { column, warnings } = convert(lines.join("\n"));
  assert.deepEqual(column("uid"), ["2000-new", "2004sub0-a", "2004sub5-"]);
  assert.deepEqual(warnings, [
    'x.eds:1: skipped the line: expected a [section], found "stray"',
    "x.eds:4: object 0x2001 is listed, but has no section",
    "x.eds:5: object 0x2000 is listed twice",
    'x.eds:8: expected an index, found "zz"',
    'x.eds:11: skipped a "#" comment; comments start with ";"',
    'x.eds:13: skipped the line: expected KEY=VALUE, found "just prose: no key"',
    'x.eds:15: section "2000" is also on line 10; the two are merged',
    'x.eds:16: key "ParameterName" is also on line 12; the last one counts',
    "x.eds:17: [2002] is in no object list",
    "x.eds:20: skipped [2003]: its DataType 0x0040 is none of CiA 301",
    "x.eds:25: [2004] has 2 sub-objects, but its SubNumber is 1",
    "x.eds:29: [2004sub5] has no ParameterName",
    "x.eds:30: skipped [2005]: the array or record has no sub-object",
    "x.eds:32: skipped [2006sub1]: its object has no section",
  ]);
  assert.ok(convert(lines.join("\n"), { all: true }).column("uid").includes("2002-unlisted"));
});

test("a flood of one warning is counted, and hides no other", () => {
  const { warnings } = convert(`${"# x\n".repeat(150)}[2000]\nDataType=5`);
  assert.equal(warnings.length, 103);
  assert.deepEqual(warnings.slice(-2), [
    "x.eds:151: [2000] has no ParameterName",
    "x.eds: 50 more # comments",
  ]);
});

test("a text with no object is refused", () => {
  assert.throws(() => convert(""), /x.eds: expected an EDS or DCF file/);
  assert.throws(() => convert('<?xml version="1.0"?>'), /found XML/);
});

test("compact arrays cannot make a small file fill the memory", () => {
  const text = edsOf({ 2000: { ...U8, ParameterName: "x".repeat(300_000), CompactSubObj: 255 } });
  assert.throws(() => convert(text), /x.eds:3: the names come to more than the limit of 64 MiB/);
});

test("a list may spell an index in decimal, with 0X, or in bare hexadecimal", () => {
  const objects = "[1770]\nDataType=5\n[2000]\nDataType=5\n[6000]\nDataType=5";
  const registers = (...items) =>
    convert(`[OptionalObjects]\n${items.map((item, at) => `${at + 1}=${item}\n`).join("")}${objects}`).column(
      "register",
    );
  assert.deepEqual(registers("0X2000"), ["0x200000"]);
  assert.deepEqual(registers("8192", "6000"), ["0x177000", "0x200000"]);
  assert.deepEqual(registers("2000", "6000"), ["0x200000", "0x600000"]);
});

test("indexes are sorted and selected as numbers", () => {
  const text = edsOf({ "2B00": U8, "2a00": U8, 1000: U8 });
  assert.deepEqual(convert(text).column("register"), ["0x100000", "0x2a0000", "0x2B0000"]);
  assert.equal(convert(text, { ranges: [[0x300, 0x2a00]] }).sensors.length, 2);
});

test("a compact array has sub-indexes 0 to N, with decimal keys for names and values", () => {
  const { device, sensors } = convert(
    edsOf({
      2000: {
        ...U8,
        ParameterName: "Out",
        ObjectType: 8,
        DataType: 6,
        CompactSubObj: 10,
        PDOMapping: 1,
        DefaultValue: 7,
      },
      "2000Name": { NrOfEntries: 1, 10: "Last" },
      "2000Value": { NrOfEntries: 1, 10: "$NODEID" },
    }),
  );
  assert.deepEqual([sensors[0], sensors[2], sensors[10]].map(Object.values), [
    ["2000-out-0", "SDO", "uint", 1, "0x200000", "Out0"],
    ["2000-out-2", "RPDO", "uint", 2, "0x200002", "Out2"],
    ["2000-last", "RPDO", "uint", 2, "0x20000a", "Last"],
  ]);
  const values = device.objects[0].entries.map((entry) => initialValue(entry, 4)[0]);
  assert.deepEqual(values, [10, 7, 7, 7, 7, 7, 7, 7, 7, 7, 4]);
});

test("CompactPDO implies the PDO objects, which are no sensors unless all are asked for", () => {
  const { device, sensors } = convert(
    edsOf({ DeviceInfo: { CompactPDO: "0x13", NrOfRXPDO: 1, NrOfTXPDO: 2 }, 2000: U8 }),
  );
  assert.deepEqual(
    device.objects.map(({ spelling }) => spelling),
    ["1400", "1600", "1800", "1801", "1A00", "1A01", "2000"],
  );
  assert.deepEqual(
    device.objects[3].entries.map(({ register }) => register & 0xff),
    [0, 1, 2, 5],
  );
  assert.equal(initialValue(entriesOf(device).get(0x180101), 3).readUInt32LE(), 0x283);
  assert.equal(sensors.length, 1);
});

test("every data type of CiA 301 has a format", () => {
  const types = {
    ...{
      1: "uint1",
      2: "int1",
      3: "int2",
      4: "int4",
      5: "uint1",
      6: "uint2",
      7: "uint4",
      8: "float4",
      9: "string5",
    },
    ...{
      10: "bytes0",
      11: "unicode0",
      12: "time6",
      13: "duration6",
      15: "bytes0",
      16: "int3",
      17: "double8",
    },
    ...{
      18: "int5",
      19: "int6",
      20: "int7",
      21: "int8",
      22: "uint3",
      24: "uint5",
      25: "uint6",
      26: "uint7",
      27: "uint8",
    },
  };
  const objects = Object.keys(types).map((DataType, at) => [2000 + at, { ...U8, DataType }]);
  const { sensors } = convert(
    edsOf({ ...Object.fromEntries(objects), 3000: { ParameterName: "Program", ObjectType: 2 } }),
  );
  assert.deepEqual(
    sensors.map(({ format, size }) => format + size),
    [...Object.values(types), "bytes0"],
  );
});

test("rwr is an input, and the master's view follows the mapping", () => {
  const objects = ["ro", "const", "rwr", "wo", "rw", "rww"].map((AccessType, at) => [
    2000 + at,
    { ...U8, AccessType, PDOMapping: 1 },
  ]);
  const text = edsOf(Object.fromEntries(objects));
  assert.equal(convert(text).column("type").join(), "TPDO,TPDO,TPDO,RPDO,RPDO,RPDO");
  for (const view of ["swapped", "master"]) {
    assert.equal(convert(text, { view }).column("type").join(), "RPDO,RPDO,RPDO,TPDO,TPDO,TPDO");
  }
  const tank = amended(TANK, { 2001: "AccessType=rw", 2100: "PDOMapping=1" });
  assert.equal(
    convert(tank, { view: "master", ranges: [[0x2001, 0x2100]] })
      .column("type")
      .join(),
    "RPDO,TPDO,SDO",
  );
});

test("uids are unique", () => {
  const text = edsOf({
    2000: { ObjectType: 8, SubNumber: 3 },
    "2000sub0": U8,
    "2000sub1": U8,
    "2000sub2": U8,
  });
  assert.deepEqual(convert(text, { indexOnly: true }).column("uid"), [
    "2000-value",
    "2000sub1-value",
    "2000sub2-value",
  ]);
});

test("names are split, shortened and joined", () => {
  const cases = [
    ["COB-ID used by RPDO1", "cob-id-used-by-rpdo-1", "cob-id-used-by-rpdo-1", "CobId"],
    ["RxPDOMapping", "rx-pdomapping", "rx-pdo", "RxPdomapping"],
    ["max_speed 123456", "max-speed-123456", "max-spe-123456", "MaxSpeed"],
    ["Température °C µs m²", "température-c-µs-m-²", "tem-c-µs-m-²", "TempératureC"],
    ["a(b(c)d)e)f (g", "a-ef", "a-ef", "AEf"],
    ["(only)", "", "", ""],
  ];
  const ways = [{}, { truncate: 3, limit: 4 }, { count: 2, capitalize: true, separator: "" }];
  for (const [name, ...expected] of cases)
    assert.deepEqual(
      ways.map((way) => transformName(name, way)),
      expected,
    );
});

test("values are read by their type, and one that does not fit is absent", () => {
  const cases = [
    [2, "0xFF", "ff"],
    [3, "-2", "feff"],
    [5, "256", undefined],
    [5, "No", undefined],
    [27, "0xFFFFFFFFFFFFFFFE", "feffffffffffffff"],
    [8, "1.5 ; volts", "0000c03f"],
    [8, "0x3FC00000", "0000c03f"],
    [9, '"a;b"', "613b62"],
    [10, "01 02 aB", "0102ab"],
    [10, "0102AB", "0102ab"],
    [11, "é", "e900"],
    [12, "1 1000", "e80300000100"],
  ];
  for (const [DataType, DefaultValue, expected] of cases) {
    const [entry] = convert(edsOf({ 2000: { DataType, DefaultValue, ParameterValue: "" } })).device.objects[0]
      .entries;
    assert.equal(initialValue(entry, 1)?.toString("hex"), expected, DefaultValue);
  }
});

test("a DCF's PDO settings are written while the PDO is disabled, and its outputs are left alone", () => {
  const text = amended(TANK, {
    ...{ 1017: "ParameterValue=500", "1800sub2": "ParameterValue=255", "1800sub5": "ParameterValue=20" },
    ...{
      "1A00sub0": "ParameterValue=2",
      "1A00sub2": "ParameterValue=0x20010010",
      "6200sub1": "ParameterValue=15",
    },
  });
  const writes = commissioningSettings(parseEds(text), 3).map(
    ({ register, data }) => `${register.toString(16)}=${data.toString("hex")}`,
  );
  assert.deepEqual(writes, [
    ...["101700=f401", "180001=83010080", "180005=1400"],
    ...["1a0000=00", "1a0001=08010060", "1a0002=10000120", "1a0000=02", "180001=83010000"],
  ]);
});

test("the values of a compact mapping are settings only in a DCF", () => {
  const text = edsOf({ 1600: { ...U8, DataType: 7, CompactSubObj: 1 }, "1600Value": { 1: "0x20000008" } });
  const registers = (source) => commissioningSettings(parseEds(source), 2).map(({ register }) => register);
  assert.deepEqual(registers(text), []);
  assert.deepEqual(registers(`${text}\n[DeviceComissioning]`), [0x160000, 0x160001, 0x160000]);
});

test("any damage to a file gives sensors with unique uids, or a clear refusal", () => {
  const random = seededRandom(6);
  const original = `${TANK}\n[3000]\nDataType=9\nCompactSubObj=3\n[DeviceInfo]\nCompactPDO=3\n`;
  for (let round = rounds(150); round > 0; round--) {
    const text = decodeText(
      random.mutate(random.mutate(original).subarray(random.below(2) * random.below(5000))),
    );
    try {
      const { device, column } = convert(text, { all: true, indexOnly: true, count: 1, view: "master" });
      assert.equal(new Set(column("uid")).size, entriesOf(device).size);
      for (const entry of entriesOf(device).values()) initialValue(entry, 5);
      commissioningSettings(device, 5);
    } catch (error) {
      assert.ok(error instanceof Failure && error.message.startsWith("x.eds"), error);
    }
  }
});
