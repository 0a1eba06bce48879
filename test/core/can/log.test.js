import assert from "node:assert/strict";
import { test } from "node:test";
import { formatFrame } from "../../../dist/core/can/index.js";
import { formatLogLine, parseCandumpLine } from "../../../dist/core/can/log/candump.js";
import { parsePlainLine } from "../../../dist/core/can/log/plain-line.js";
import { LogParser } from "../../../dist/core/can/log/reader.js";
import { Failure } from "../../../dist/core/io/errors.js";
import { frameOf } from "../../helpers/can.js";
import { rounds, seededRandom } from "../../helpers/index.js";

const TWELVE = "00 01 02 03 04 05 06 07 08 09 0A 0B";
const FD_FRAME = `321##1${TWELVE.replaceAll(" ", "")}`;
const FORMS = {
  "(08255.460200) can0 0cf00400#f4de R": "0CF00400#F4DE",
  "(1.5) vcan1 00000005#": "00000005#",
  "(1.5)   can0 7DF#R3": "7DF#R3",
  [`(1.5) can0 ${FD_FRAME.replace("##1", "##5")}`]: FD_FRAME,
  "(1.5) can0 20000004#0004": "20000004#0004",
  "123#11.22.33.44.55.66.77.88_E": "123#1122334455667788",
  "  vcan0  123   [2]  41 27   'A''": "123#4127",
  " (000.241114)  vcan0       7DF   [3]  remote request": "7DF#R3",
  "  can0  456   [0]      ''": "456#",
  [` (2026-12-20 06:27:23.500173)  vcan0  TX B -       321  [12]  ${TWELVE}`]: FD_FRAME,
  "  can0  321  [01]  05": "321##005",
  "  can0  20000004   [2]  00 04   ERRORFRAME": "20000004#0004",
  "   0.010000 1  5x       Rx   d 1 09  Length = 120000 BitCount = 64 ID = 5x": "00000005#09",
  "   0.020000 2  7DF      Tx   r": "7DF#R",
  [`   0.050000 CANFD   1 Rx  321  Name  1 0 9 12 ${TWELVE}  130000  130  3000 0 0 0 0 0`]: FD_FRAME,
  "   0.050000 CANFD   1 Rx  321  0 0 1 1 AA  130000  130  0 0 0 0 0 0": "321#AA",
};

test("each form of a line gives its frame", () => {
  for (const [line, frame] of Object.entries(FORMS)) assert.equal(formatFrame(frameOf(line)), frame, line);
  assert.equal(
    frameOf("(2026-12-20 06:27:23.5) can0 123 [0]").time,
    new Date(2026, 11, 20, 6, 27, 23, 500) / 1000,
  );
});

test("a damaged line is refused, not read as another frame", () => {
  const bad = [
    ...[
      "(1.5) can0 123#1",
      "(1.5) can0 800#11",
      "(1.5) can0 12#11",
      "(1.5) can0 G0000123#11",
      "(1,5) can0 123#11",
    ],
    ...[
      "(1.5) can0 123#112233445566778899",
      "can0 123 [3] 11 22",
      "can0 123 [1] 00010001",
      "0.1 1 123 Rx d 2 11",
      "0.1 1 Engine Rx d 0",
    ],
  ];
  for (const line of bad) assert.throws(() => frameOf(line), Failure, line);
});

test("ASC has a date, decimal numbers, relative times and other events", () => {
  const parser = new LogParser();
  const frames = [
    "date Mit Mär 06 01:02:03.250 pm 2024",
    "base dec  timestamps relative",
    "// version 9.0.0",
    "Begin Triggerblock",
    "   0.500000 Start of measurement",
    "   0.250000 1  Statistic: D 0 R 0",
    "   0.000000 1  ErrorFrame",
    "   0.250000 2  291  Rx   d 2 17 255",
    "End TriggerBlock",
  ].flatMap((line) => parser.parse(line) ?? []);
  const time = new Date(2024, 2, 6, 13, 2, 4, 250) / 1000;
  assert.deepEqual(
    frames.map((frame) => [formatFrame(frame), frame.bus, frame.time]),
    [["123#11FF", "can1", time]],
  );
});

test("the fast reader agrees with the general one, and no line crashes either", () => {
  const random = seededRandom(41);
  for (let round = 0; round < rounds(2000); round++) {
    const extended = random.below(2) === 0;
    const frame = {
      id: random.below(extended ? 2 ** 29 : 2 ** 11),
      extended,
      data: Uint8Array.from(random.bytes(random.below(9))),
    };
    const [time, bus] = [random.below(2 ** 51) / 1e6, random.pick(["can0", "can01", "x"])];
    const line = formatLogLine(frame, time, bus).trimEnd();
    assert.deepEqual(parsePlainLine(line), { ...frame, time, bus });
    const damaged = random.mutate(round % 2 ? line : random.pick(Object.keys(FORMS))).toString("latin1");
    const fast = parsePlainLine(damaged);
    if (fast) assert.deepEqual(fast, parseCandumpLine(damaged));
    try {
      frameOf(damaged);
    } catch (error) {
      assert.ok(error instanceof Failure, error);
    }
  }
});
