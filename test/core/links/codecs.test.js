import assert from "node:assert/strict";
import { test } from "node:test";
import { FrameReader } from "../../../dist/core/http/frames.js";
import {
  decodeWsapi,
  encodeRpc,
  encodeWsapi,
  ProtocolError,
  RpcReader,
  RpcType,
} from "../../../dist/core/links/index.js";
import { itemsOf, valuesOf } from "../../../dist/core/links/rpc/values.js";
import { rounds, seededRandom } from "../../helpers/index.js";

const hex = (text) => Buffer.from(text.replace(/\s/g, ""), "hex");
const OFFER = { op: "offer", versions: [3, 0, 0] };

function readRpc(chunks) {
  const [reader, messages] = [new RpcReader(), []];
  for (const chunk of chunks) {
    reader.push(chunk);
    for (let message = reader.next(); message; message = reader.next()) messages.push(message);
  }
  return messages;
}

function readWsapi(chunks) {
  const [reader, messages] = [new FrameReader(1 << 20), []];
  for (const chunk of chunks) {
    reader.push(chunk);
    while (reader.next()) messages.push(decodeWsapi(reader.data, reader.start, reader.end));
  }
  return messages;
}

function generators(random) {
  const id = () => random.pick([1, 255, 256, 0xffff, 1 + random.below(0xffff)]);
  const piece = () => random.pick(["a", "é", "€", "😀", "/", '"', "x".repeat(random.below(200))]);
  const text = () => Array.from({ length: random.below(6) }, piece).join("");
  const optional = () => random.pick([undefined, text()]);
  const relay = () => ({ uuid: random.bytes(16).toString("hex"), hop: random.below(10) });
  const value = () =>
    random.below(2)
      ? { type: random.pick([RpcType.json, RpcType.string]), data: text() }
      : {
          type: random.pick([RpcType.untyped, RpcType.bytes, RpcType.i64, 17]),
          data: random.bytes(random.below(50)),
        };
  const values = () => Array.from({ length: random.pick([0, 1, 2, 11, 64]) }, value);
  const call = () => ({
    op: "call",
    id: id(),
    verb: text(),
    session: random.below(3),
    token: random.below(3),
    credentials: optional(),
  });
  const kind = () => random.pick(["session", "token", "event"]);
  const common = [
    () => ({ op: "declare", kind: kind(), id: id(), name: text() }),
    () => ({ op: "forget", kind: kind(), id: id() }),
    () => ({ op: random.pick(["subscribe", "unsubscribe"]), call: id(), event: id() }),
    () => ({ op: "unexpected", event: id() }),
  ];
  const rpc = [
    () => ({ ...call(), api: optional(), values: values() }),
    () => ({ op: "reply", id: id(), status: random.pick([0, 7, -1, -1005, -(2 ** 31)]), values: values() }),
    () => ({ op: "push", event: id(), values: values() }),
    () => ({ op: "broadcast", name: text(), relay: relay(), values: values() }),
    () => ({ op: "describe", id: id(), api: optional() }),
  ];
  const wsapi = [
    () => ({ ...call(), json: text() }),
    () => ({ op: "reply", id: id(), error: optional(), info: optional(), json: text() }),
    () => ({ op: "push", event: id(), json: text().repeat(random.pick([1, 1, 300])) }),
    () => ({ op: "broadcast", name: text(), relay: relay(), json: text() }),
    () => ({ op: "describe", id: id() }),
    () => ({ op: "description", id: id(), json: text() }),
  ];
  const several = (makers) =>
    Array.from({ length: 1 + random.below(5) }, () => random.pick([...common, ...makers])());
  return { rpc: () => [OFFER, ...several(rpc)], wsapi: () => several(wsapi) };
}

test("messages have the layout of the protocols", () => {
  const call = { op: "call", id: 2, verb: "go", session: 1, token: 0 };
  assert.deepEqual(
    encodeWsapi({ ...call, json: "7" }),
    hex("82 18 4b 0200 03000000 676f00 0100 0000 02000000 3700 00000000"),
  );
  assert.deepEqual(
    encodeRpc({ ...call, api: "a", values: [{ type: RpcType.json, data: "7" }] }, 9),
    hex(`ffff 0900 3a000000 0200 0100  000000000000 feff 0800 fcff 6100  feff 0900 fbff 676f00
         00 ffff 0800 ffff 0100  000000000000 fcff 0800 fcff 3700  000000000000`),
  );
  assert.deepEqual(encodeRpc(OFFER), hex("56 09144c17 03 030000"));
  assert.deepEqual(encodeRpc({ op: "version", version: 3 }), hex("76 03 0400"));
});

test("any message comes back the same, however the stream is split", () => {
  const random = seededRandom(8);
  const make = generators(random);
  for (let round = 0; round < rounds(150); round++) {
    const [rpc, wsapi] = [make.rpc(), make.wsapi()];
    const largest = random.pick([3, 40, 5000]);
    assert.deepEqual(readRpc(random.split(Buffer.concat(rpc.map((each) => encodeRpc(each))), largest)), rpc);
    assert.deepEqual(readWsapi(random.split(Buffer.concat(wsapi.map(encodeWsapi)), largest * 10)), wsapi);
  }
});

test("damaged bytes give messages or a protocol error, and the same for any split", () => {
  const random = seededRandom(9);
  const make = generators(random);
  const outcome = (work) => {
    try {
      return work();
    } catch (error) {
      assert.ok(error instanceof ProtocolError, error.stack);
      return error.message;
    }
  };
  for (let round = 0; round < rounds(600); round++) {
    const stream = random.mutate(Buffer.concat(make.rpc().map((each) => encodeRpc(each))));
    const whole = outcome(() => readRpc([stream]));
    assert.deepEqual(
      outcome(() => readRpc(random.split(stream, 300))),
      whole,
    );
    for (const { values = [] } of Array.isArray(whole) ? whole : [])
      outcome(() => itemsOf(values, () => false));
    const frame = encodeWsapi(make.wsapi()[0]);
    outcome(() => decodeWsapi(random.mutate(frame.subarray(frame[1] < 126 ? 2 : 4))));
    outcome(() =>
      itemsOf([{ type: 0xffff - random.below(30), data: random.bytes(random.below(10)) }], () => false),
    );
  }
});

test("a packet's padding may arrive with the next packet", () => {
  const packets = [1, 2].map((event) => ({ op: "unexpected", event }));
  const [first, second] = packets.map((packet) => encodeRpc(packet));
  const chunks = [encodeRpc(OFFER), first.subarray(0, 10), Buffer.concat([first.subarray(10), second])];
  assert.deepEqual(readRpc(chunks), [OFFER, ...packets]);
});

test("numbers of every width and byte order keep their value", () => {
  const cases = [
    [0xfffa, "fe", -2],
    [0xfff9, "fe", 254],
    [0xfff8, "feff", -2],
    [0xfff7, "feff", 65534],
    [0xfff6, "feffffff", -2],
    [0xfff5, "feffffff", 4294967294],
    [0xfff4, "feffffffffffffff", -2],
    [0xfff3, "feffffffffffffff", 18446744073709551614n],
    [0xfff2, "0000c03f", 1.5],
    [0xfff1, "000000000000f83f", 1.5],
  ];
  for (const [type, bytes, number] of cases) {
    assert.deepEqual(itemsOf([{ type, data: hex(bytes) }]), [number]);
    if (bytes.length > 2)
      assert.deepEqual(itemsOf([{ type: type - 8, data: hex(bytes).reverse() }]), [number]);
  }
  assert.throws(() => itemsOf([{ type: RpcType.i32, data: hex("0100") }]), /4 bytes has 2/);
});

test("items keep their value as typed values, in types that the C binder reads", () => {
  const items = [0, -0, 2 ** 31, -(2 ** 31), 2 ** 53, 0.1, Number.NaN, 2n ** 63n, -(2n ** 63n), 2n ** 70n];
  items.push(true, null, "", "é", "a\0b", "\ud800", { a: [2n ** 60n] }, Buffer.of(0, 255), Buffer.alloc(0));
  const [, { values }] = readRpc([
    encodeRpc(OFFER),
    encodeRpc({ op: "push", event: 1, values: valuesOf(items) }),
  ]);
  assert.deepEqual(itemsOf(values), items);
  const passedOn = valuesOf(
    itemsOf([
      { type: RpcType.u32, data: hex("01000000") },
      { type: RpcType.i8, data: hex("fe") },
    ]),
  );
  assert.deepEqual(
    passedOn.map(({ type }) => type),
    [RpcType.u32, RpcType.i32],
  );
});

test("a string that is no UTF-8 stays bytes", () => {
  const values = [{ type: RpcType.string, data: hex("e900") }];
  const [, push] = readRpc([encodeRpc(OFFER), encodeRpc({ op: "push", event: 1, values })]);
  assert.deepEqual(itemsOf(push.values), [hex("e9")]);
});
