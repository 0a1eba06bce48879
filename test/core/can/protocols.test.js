import assert from "node:assert/strict";
import { test } from "node:test";
import { FrameDecoder } from "../../../dist/core/can/index.js";
import { IsoTpReceiver, splitIsoTp } from "../../../dist/core/can/protocols/isotp.js";
import { J1939Receiver, splitJ1939 } from "../../../dist/core/can/protocols/j1939.js";
import { transmit } from "../../../dist/core/can/protocols/send.js";
import { databaseOf, decodeAll, encodeAll, joinBus, oneMessage, valuesOf } from "../../helpers/can.js";
import { rounds, seededRandom, until } from "../../helpers/index.js";

const VIN_REPLY = [
  "7E8#1014490201314434",
  "7E0#3000000000000000",
  "7E8#2147503030523535",
  "7E8#2242313233343536",
];
const obd = databaseOf({
  diagnostic_messages: [
    { pid: 13, name: "speed" },
    { id: 0x710, mode: 0x22, pid: 0x1234, name: "oil" },
  ],
});
const truck = databaseOf(`BO_ 2364539904 Engine: 8 X\n SG_ Speed : 24|16@1+ (0.125,0) [0|8031.875] "rpm" X
 SG_ Count : 0|4@1+ (1,0) [0|15] "" X
BO_ 2364539905 SecondEngine: 8 X\nBO_ 2566834942 Faults: 10 X\n SG_ Last : 64|16@1+ (1,0) [0|0] "" X
BO_ 2348810494 Command: 8 X\nBA_ "ProtocolType" "J1939";`);

function decodeWithProblems(database, lines) {
  const problems = [];
  const values = decodeAll(database, lines, { onProblem: (problem) => problems.push(problem) }).map(
    ({ value }) => value,
  );
  return { values, problems: problems.join("\n") };
}

test("OBD-II replies follow the standard's formulae, listed or not", () => {
  const cases = {
    "7E8#03410D2F00000000": { speed: 47 },
    "18DAF110#04410C1F8A": { "engine.speed": 2018.5 },
    "7EF#03412D40": { "EGR.error": -50 },
    "7E8#03415B33": { "hybrid.battery-pack.remaining.life": 20 },
    "7E8#04415E0102": { "engine.fuel.rate": 12.9 },
    "7E8#06410C1F8A057B": { "engine.speed": 2018.5, "engine.coolant.temperature": 83 },
    "7E8#0643020301C123": { "trouble.codes": ["P0301", "U0123"] },
    "718#056212340102": { oil: 258 },
    "7E8#056212340102": undefined,
    "7DF#02010D0000000000": undefined,
  };
  for (const [line, value] of Object.entries(cases)) assert.deepEqual(valuesOf(obd, line), value, line);
  assert.match(decodeAll(obd, ["7E8#037F0112"])[0].error, /mode 1 was refused with code 0x12/);
  assert.match(decodeWithProblems(obd, ["7E8#03410C1F8A"]).problems, /too short/);
  assert.deepEqual(encodeAll(obd, { name: "diagnostic_messages", value: { speed: 47 } }), [
    "7E8#03410D2F00000000",
  ]);
  assert.throws(
    () => encodeAll(obd, { name: "diagnostic_messages", value: { speed: 256 } }),
    /expected 0 to 255/,
  );
});

test("an ISO-TP transfer is joined, and a broken one gives no value", () => {
  const [record] = decodeAll(obd, VIN_REPLY);
  assert.deepEqual(record.value, { vin: "1D4GP00R55B123456" });
  assert.deepEqual(encodeAll(obd, record), VIN_REPLY.toSpliced(1, 1));
  const faults = [
    [VIN_REPLY.toSpliced(2, 1), /expected frame 1, found 2/],
    [VIN_REPLY.map((line, index) => `(${index * 5}.0) can0 ${line}`), /paused/],
    [[VIN_REPLY[0], VIN_REPLY[0]], /another began/],
    [["7E8#1000FFFFFFFF0000"], /limit of 1 MiB/],
    [VIN_REPLY.slice(2), /^$/],
  ];
  for (const [lines, pattern] of faults) {
    const { values, problems } = decodeWithProblems(obd, lines);
    assert.deepEqual(values, []);
    assert.match(problems, pattern);
  }
});

test("J1939 messages match by PGN, and all ones means not available", () => {
  const lines = ["18F00427#FFFFFF3028FFFFFF", "18F00401#00", "0C002703#00", "0CF00400#FFFFFFFFFFFFFFFF"];
  const records = decodeAll(truck, lines);
  assert.deepEqual(
    records.map(({ name }) => name),
    ["Engine", "SecondEngine", "Command", "Engine"],
  );
  assert.deepEqual([records[0].value.Speed, records[3].value], [1286, { Speed: null, Count: 15 }]);
  assert.deepEqual(
    [0, 3].flatMap((index) => encodeAll(truck, records[index])),
    [lines[0], lines[3]],
  );
  assert.equal(valuesOf(truck, lines[3], { numeric: true }).Speed, 8191.875);
});

test("J1939 transfers are joined for each sender, and an aborted one is reported", () => {
  const broadcast = ["1CECFF03#200A0002FFCAFE00", "1CEBFF03#01FFFFFFFFFFFFFF", "1CEBFF03#02FF3412FFFFFFFF"];
  const addressed = ["1CEC2705#100A0002FFCAFE00", "1CEB2705#0100000000000000", "1CEB2705#0200070000000000"];
  const mixed = broadcast.flatMap((line, index) => [line, addressed[index]]);
  const records = decodeAll(truck, mixed);
  assert.deepEqual(
    records.map(({ id, value }) => [id, value.Last]),
    [
      [0x1cfeca03, 0x1234],
      [0x1cfeca05, 7],
    ],
  );
  assert.deepEqual(encodeAll(truck, records[0]), broadcast);
  assert.match(decodeWithProblems(truck, broadcast.toSpliced(1, 1)).problems, /expected packet 1, found 2/);
  const aborted = decodeWithProblems(truck, addressed.toSpliced(2, 0, "1CEC0527#FF03FFFFFFCAFE00"));
  assert.deepEqual(aborted, {
    values: [],
    problems: "the J1939 transfer of PGN 65226 from 5 is lost: it was aborted with reason 3",
  });
});

test("payloads of any length survive splitting and joining", () => {
  const random = seededRandom(31);
  const [isotp, j1939] = [new IsoTpReceiver(assert.fail), new J1939Receiver(() => true, assert.fail)];
  const receive = (receiver, frames) =>
    frames.map((frame) => receiver.push({ ...frame, bus: "x", time: 0 })).at(-1);
  for (let round = 0; round < rounds(60); round++) {
    const payload = random.bytes(1 + random.below(random.pick([10, 70, 200, 5000])));
    assert.deepEqual(
      Buffer.from(receive(isotp, splitIsoTp({ id: 1, fd: round % 2 === 0 }, payload))),
      payload,
    );
    const group = { id: 0x1cfeca03, data: random.bytes(9 + random.below(random.pick([20, 1777]))) };
    assert.deepEqual(receive(j1939, splitJ1939(group)), group);
  }
});

test("random frames on the ids of transfers break nothing", () => {
  const random = seededRandom(32);
  const carried = databaseOf(
    oneMessage({ text: { bit_size: 160, decoder: "decode_ascii" } }, { is_isotp: true }),
  );
  let problems = 0;
  const decoders = [obd, truck, carried].map(
    (database) => new FrameDecoder(database, { onProblem: () => problems++ }),
  );
  const likely = [0, 1, 2, 3, 6, 9, 0x0c, 0x10, 0x20, 0x21, 0x22, 0x41, 0x43, 0x49, 0x7f, 0xca, 0xfe, 0xff];
  for (let round = 0; round < rounds(3000); round++) {
    const id = random.pick([0x100, 0x718, 0x7e8, 0x1cecff03, 0x1cebff03]);
    const data = Uint8Array.from({ length: random.pick([0, 1, 3, 8, 8, 8, 12]) }, () => random.pick(likely));
    for (const decoder of decoders)
      decoder.decode({ id, extended: id > 0x7ff, data, time: round / 100, bus: "x" });
  }
  assert.ok(problems > 0);
});

test("an ISO-TP sender obeys flow control", async (t) => {
  const [sender, receiver] = [await joinBus(t, "virtual:flow"), await joinBus(t, "virtual:flow")];
  const transmission = { protocol: "isotp", frames: splitIsoTp({ id: 0x7e0 }, new Uint8Array(34)) };
  const sent = transmit(sender, transmission);
  for (const [count, answer] of [
    [1, "7E8#310000"],
    [1, "7E8#3002F1"],
    [3, "7E8#300000"],
  ]) {
    await until(() => receiver.heard.length === count);
    await receiver.say(answer);
  }
  await sent;
  assert.equal(receiver.heard.length, 5);
  receiver.onFrame(() => receiver.say("7E8#320000"));
  await assert.rejects(transmit(sender, transmission), /7E8 refuses/);
});
