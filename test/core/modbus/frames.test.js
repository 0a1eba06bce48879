import assert from "node:assert/strict";
import { test } from "node:test";
import { parseConfig } from "../../../dist/core/modbus/config/index.js";
import { findRtuReply, parseTcpFrame, rtuFrame, tcpFrame } from "../../../dist/core/modbus/link/frames.js";
import { checkReply, shortPdu } from "../../../dist/core/modbus/protocol.js";
import { RtuRequestSplitter } from "../../../dist/core/modbus/simulator/rtu-requests.js";
import { SimulatedSlave } from "../../../dist/core/modbus/simulator/slave.js";
import { rounds, seededRandom } from "../../helpers/index.js";
import { bytes, device, numbered, range, rtu, sensor } from "../../helpers/modbus.js";

test("an RTU frame ends in its CRC, low byte first", () => {
  assert.deepEqual(rtuFrame(1, shortPdu(4, 0, 2)), bytes("01 04 00 00 00 02 71 cb"));
});

test("a reply must fit its request in function, length and echo", () => {
  for (const [request, reply] of [
    ["03 0000 0002", "04 04 0001 0002"],
    ["03 0000 0002", "03 02 0001"],
    ["03 0000 0002", "03 04 0001"],
    ["03 0000 0001", "03 02 0001 00"],
    ["01 0000 0009", "01 01 ff"],
    ["06 0001 0005", "06 0001 0006"],
    ["10 0001 0002 04 0001 0002", "10 0001 0001"],
    ["03 0000 0001", "84 02"],
  ]) {
    assert.throws(() => checkReply(bytes(request), bytes(reply)), { kind: "bad-reply" }, reply);
  }
  assert.throws(() => checkReply(bytes("03 0000 0001"), bytes("83 02")), { exception: 2 });
});

test("the data of an unfinished or damaged reply is never taken for a frame", () => {
  const request = shortPdu(3, 0, 4);
  const reply = rtu(`01 03 08 ${rtu("01 83 02").toString("hex")} 000000`);
  for (const length of range(reply.length))
    assert.equal(findRtuReply(reply.subarray(0, length), 1, request).found, undefined);
  assert.deepEqual(findRtuReply(reply, 1, request).found, { start: 0, end: 13 });
  reply[12] ^= 1;
  assert.deepEqual(findRtuReply(reply, 1, request), { found: undefined, damaged: true });
});

test("an RTU reply is found after noise, and not with a bit flipped", () => {
  const random = seededRandom(4);
  for (let round = 0; round < rounds(500); round++) {
    const [unit, quantity] = [1 + random.below(247), 1 + random.below(125)];
    const request = shortPdu(3, random.below(60_000), quantity);
    const reply = rtuFrame(unit, Buffer.concat([Buffer.of(3, quantity * 2), random.bytes(quantity * 2)]));
    const noise = random.bytes(random.below(6)).filter((byte) => byte !== unit);
    const { found } = findRtuReply(Buffer.concat([noise, reply, random.bytes(2)]), unit, request);
    assert.deepEqual(found, { start: noise.length, end: noise.length + reply.length });
    reply[3 + random.below(reply.length - 3)] ^= 1 << random.below(8);
    assert.equal(findRtuReply(reply, unit, request).found, undefined);
    assert.doesNotThrow(() => findRtuReply(random.mutate(reply), unit, request));
  }
});

test("a TCP frame parses once it is whole, and other bytes give an error or nothing", () => {
  const random = seededRandom(5);
  for (let round = 0; round < rounds(500); round++) {
    const parts = {
      transaction: random.below(65536),
      unit: random.below(256),
      pdu: random.bytes(1 + random.below(253)),
    };
    const frame = tcpFrame(parts);
    assert.deepEqual(parseTcpFrame(frame), { ...parts, length: frame.length });
    assert.equal(parseTcpFrame(frame.subarray(0, random.below(frame.length))), undefined);
    try {
      parseTcpFrame(random.mutate(frame.subarray(0, 12)));
    } catch (error) {
      assert.equal(error.kind, "bad-reply");
    }
  }
});

test("RTU requests are cut out however they are split, and after any noise", () => {
  const random = seededRandom(6);
  const frames = ["01 03 0000 0002", "07 10 0001 0002 04 0001 0002", "02 11", "09 0f 0000 0003 01 05"].map(
    rtu,
  );
  for (let round = 0; round < rounds(200); round++) {
    const splitter = new RtuRequestSplitter();
    splitter.push(random.bytes(random.below(300)));
    splitter.flush();
    const sent = range(6).map(() => random.pick(frames));
    assert.deepEqual(
      random.split(Buffer.concat(sent), 9).flatMap((chunk) => splitter.push(chunk)),
      sent,
    );
  }
});

test("a simulated slave gives any request a reply that fits it, or an exception", async () => {
  const random = seededRandom(9);
  const sensors = [...numbered(range(9)), sensor("c", 0, { type: "COIL_HOLDING", count: 20 })];
  const { devices } = await parseConfig({ modbus: device("d", sensors) });
  const slave = new SimulatedSlave(devices, { seconds: () => 0, faultFor: () => ({}), onWrite() {} });
  const seeds = [
    "03 0000 0002",
    "10 0001 0002 04 0001 0002",
    "0f 0000 0003 01 05",
    "05 0001 ff00",
    "01 0002 0009",
  ];
  for (let round = 0; round < rounds(1000); round++) {
    const request = random.mutate(bytes(random.pick(seeds)));
    if (request.length === 0 || request[0] === 8) continue;
    const { pdu } = slave.answer(request);
    if (pdu[0] & 0x80) assert.ok([1, 2, 3].includes(pdu[1]));
    else checkReply(request, pdu);
  }
});
