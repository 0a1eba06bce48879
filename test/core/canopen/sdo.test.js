import assert from "node:assert/strict";
import { test } from "node:test";
import { SdoAbort, SdoTimeout } from "../../../dist/core/canopen/index.js";
import { SdoClient } from "../../../dist/core/canopen/sdo/client.js";
import { SdoServer } from "../../../dist/core/canopen/sdo/server.js";
import { rounds, seededRandom } from "../../helpers/index.js";
import { bytes } from "./helpers.js";

/** Requests and answers that were exchanged with python canopen. */
const RECORDED = {
  expeditedRead: ["4000100000000000 4300100091010300"],
  segmentedRead: [
    "4008100000000000 410810000B000000",
    "6000000000000000 0054455354204445",
    "7000000000000000 1756494345000000",
  ],
  expeditedWrite: ["2B17100064000000 6017100000000000"],
  segmentedWrite: [
    "21002F0009000000 60002F0000000000",
    "0068656C6C6F2077 2000000000000000",
    "1B6F720000000000 3000000000000000",
  ],
  abort: ["4099990000000000 8099990000000206"],
};

/** A client whose device expects each request of a script in turn, and gives the answers that follow it. */
function scripted(script, timeout = 30_000) {
  const steps = script.map((line) => line.split(" "));
  const sent = [];
  const client = new SdoClient(async (data) => {
    const [, ...answers] = steps[sent.push(data.toString("hex").toUpperCase()) - 1] ?? [];
    for (const answer of answers) queueMicrotask(() => client.receive(bytes(answer)));
  }, timeout);
  return {
    client,
    check: () =>
      assert.deepEqual(
        sent,
        steps.map(([request]) => request),
      ),
  };
}

test("the client replays the recorded frames, one transfer at a time", async () => {
  const { client, check } = scripted(Object.values(RECORDED).flat());
  const results = await Promise.all([
    client.read(0x100000),
    client.read(0x100800),
    client.write(0x101700, bytes("6400")),
    client.write(0x2f0000, Buffer.from("hello wor")),
    client.read(0x999900).catch(({ message }) => message),
  ]);
  assert.deepEqual(results, [
    bytes("91010300"),
    Buffer.from("TEST DEVICE"),
    undefined,
    undefined,
    "no such object (abort code 0x06020000)",
  ]);
  check();
});

function serverOf(values) {
  const read = (register) => {
    if (!values.has(register)) throw new SdoAbort(0x06020000);
    return values.get(register);
  };
  return new SdoServer({
    read,
    writableSize: () => 0,
    write: (register, data) => values.set(register, data),
  });
}

test("the server replays the recorded frames", () => {
  const values = new Map([
    [0x100000, bytes("91010300")],
    [0x100800, Buffer.from("TEST DEVICE")],
  ]);
  const server = serverOf(values);
  const wrong = [
    "4008100000000000 410810000B000000",
    "7000000000000000 8008100000000305",
    "C000100000000000 8000100001000405",
  ];
  for (const line of [...Object.values(RECORDED).flat(), ...wrong]) {
    const [request, answer] = line.split(" ");
    assert.deepEqual(server.answer(bytes(request)), bytes(answer), line);
  }
  assert.deepEqual([values.get(0x101700), String(values.get(0x2f0000))], [bytes("6400"), "hello wor"]);
});

test("an answer with no size, and answers to other requests", async () => {
  const { client, check } = scripted([
    "4000200000000000 4F01200009000000 6000200000000000 8001200000000206 4F002000 420020000700AAAA",
    "4001200000000000 4001200000000000",
    "6000000000000000 0B61620000000000",
  ]);
  assert.deepEqual(
    [await client.read(0x200000, 2), await client.read(0x200100)],
    [bytes("0700"), Buffer.from("ab")],
  );
  check();
});

test("an answer may leave out the bytes that carry nothing, or pad its last segment", async () => {
  const { client, check } = scripted([
    "4000200000000000 4B00200007 4B0020000701",
    "2F00200001000000 600020 60002000",
    "4001200000000000 4101200005000000",
    "6000000000000000 0161626364650000",
  ]);
  assert.deepEqual(await client.read(0x200000), bytes("0701"));
  await client.write(0x200000, bytes("01"));
  assert.equal(String(await client.read(0x200100)), "abcde");
  check();
});

test("a broken segmented transfer is aborted, and gives no value", async () => {
  const opening = "4008100000000000 410810000B000000";
  const cases = [
    [/toggle/, opening, "6000000000000000 1054455354204445", "8008100000000305"],
    [/announced 11 bytes, but sent 7/, opening, "6000000000000000 0154455354204445", "8008100010000706"],
    [
      /announced 5 bytes, but sent 7/,
      "4008100000000000 4108100005000000",
      "6000000000000000 0154455354204445",
      "8008100010000706",
    ],
    [/do not end/, opening, "6000000000000000 0E00000000000000", "8008100010000706"],
    [/limit of 16 MiB/, "4008100000000000 41081000FFFFFFFF", "8008100005000405"],
    [/hardware fault/, opening, "6000000000000000 8008100000000606"],
  ];
  for (const [message, ...script] of cases) {
    const { client, check } = scripted(script);
    await assert.rejects(client.read(0x100800), message);
    check();
  }
});

test("after a timeout, the late confirmation of one write does not confirm the next", async () => {
  const { client, check } = scripted(
    [
      ...["2F00200001000000", "8000200000000405"],
      "4000100000000000 6000200000000000 4300100091010300",
      "2F00200002000000 8000200031000906",
    ],
    20,
  );
  await assert.rejects(client.write(0x200000, bytes("01")), SdoTimeout);
  await assert.rejects(client.write(0x200000, bytes("02")), /value too high/);
  check();
});

test("closing fails the transfer and those that wait", async () => {
  const { client, check } = scripted(["4000100000000000"]);
  const outcomes = Promise.allSettled([client.read(0x100000), client.write(0x200000, bytes("01"))]);
  client.close(new Error("gone"));
  assert.deepEqual(
    (await outcomes).map(({ reason }) => reason.message),
    ["gone", "gone"],
  );
  check();
});

test("data of any length goes to the server and back", async () => {
  const random = seededRandom(10);
  const server = serverOf(new Map());
  const client = new SdoClient(async (data) => client.receive(server.answer(data)), 30_000);
  for (let round = rounds(300); round > 0; round--) {
    const data = random.bytes(random.below(random.pick([16, 400])));
    await client.write(0x200000, data);
    assert.deepEqual(await client.read(0x200000), data);
  }
});

test("random frames end a transfer or are ignored, on both sides", async () => {
  const random = seededRandom(11);
  const noise = () =>
    Buffer.concat([
      random.bytes(1),
      bytes("002000"),
      random.bytes(1),
      random.pick([bytes("000000"), random.bytes(3)]),
    ]);
  const server = serverOf(new Map([[0x200000, random.bytes(30)]]));
  const client = new SdoClient(async () => {
    for (let count = 0; count < 5; count++) client.receive(noise());
    client.receive(bytes("8000200000000008"));
  }, 30_000);
  for (let round = rounds(1000); round > 0; round--) {
    assert.equal(server.answer(noise())?.length ?? 8, 8);
    const transfer = random.below(2) ? client.read(0x200000) : client.write(0x200000, random.bytes(20));
    await transfer.catch((error) => assert.ok(error instanceof SdoAbort, error));
  }
});
