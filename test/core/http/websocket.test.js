import assert from "node:assert/strict";
import { once } from "node:events";
import { test } from "node:test";
import { encodeFrame, FrameError, FrameReader, Opcode } from "../../../dist/core/http/frames.js";
import { parseMessage } from "../../../dist/core/http/json1.js";
import { clientOf, embeddedBinder, PROBE } from "../../helpers/binder.js";
import { websocket } from "../../helpers/http.js";
import { rounds, seededRandom, until } from "../../helpers/index.js";

test("a call is parsed as JSON, however it is spaced, escaped, fragmented or unmasked", async (t) => {
  const socket = await websocket(t, await embeddedBinder(t, PROBE));
  socket.send('[ 2,\n"1", "probe\\/echo",\n 1 ]\n');
  socket.send('[2,"2","probe/ec', { fin: false });
  socket.ping();
  socket.send('ho","é"]', { mask: false });
  await until(() => socket.messages.length === 2);
  const replies = socket.messages.map((text) => JSON.parse(text));
  assert.deepEqual(
    replies.map(([kind, id, { response }]) => [kind, id, response]),
    [
      [3, "1", 1],
      [3, "2", "é"],
    ],
  );
});

test("a bad or oversized message closes only its own connection", async (t) => {
  const binder = await embeddedBinder(t, PROBE, { "ws-maxlen": 20_000 });
  const other = await clientOf(t, binder);
  const cases = {
    '[2,"1","probe/echo",{"a":]': 1008,
    [`[2,"1","probe/echo","${"x".repeat(30_000)}"]`]: 1009,
  };
  for (const [message, code] of Object.entries(cases)) {
    const socket = await websocket(t, binder);
    socket.send(message);
    assert.equal((await once(socket, "close"))[0], code);
  }
  assert.equal(await other.call("probe", "echo", 1), 1);
});

test("a burst beyond --jobs-max is slowed down, not refused", async (t) => {
  let [running, most] = [0, 0];
  const work = async ({ args }) => {
    most = Math.max(most, ++running);
    await new Promise(setImmediate);
    running--;
    return args;
  };
  const client = await clientOf(
    t,
    await embeddedBinder(t, { api: "a", verbs: { work } }, { "jobs-max": 10 }),
  );
  const numbers = Array.from({ length: 1000 }, (_, index) => index);
  assert.deepEqual(await Promise.all(numbers.map((number) => client.call("a", "work", number))), numbers);
  assert.equal(most, 10);
});

test("a client that stops reading is dropped, and a reading one misses nothing", async (t) => {
  const binder = await embeddedBinder(t, PROBE, { "unsent-max": 500_000 });
  const [stalled, reader] = [await clientOf(t, binder), await clientOf(t, binder)];
  for (const client of [stalled, reader]) await client.call("probe", "subscribe");
  stalled.setPaused(true);
  let pushed = 0;
  while (!binder.logs.join().includes("dropped the client") && pushed < 2000) {
    await reader.call("probe", "push", { data: [pushed++, "x".repeat(100_000)] });
  }
  assert.ok(pushed < 2000);
  assert.deepEqual(
    reader.events.map(({ data }) => data[0]),
    Array.from({ length: pushed }, (_, index) => index),
  );
  stalled.setPaused(false);
  await until(() => stalled.state === "closed");
});

function readAll(chunks) {
  const reader = new FrameReader(100_000);
  const messages = [];
  for (const chunk of chunks) {
    reader.push(Buffer.from(chunk));
    while (reader.next()) messages.push(Buffer.from(reader.data.subarray(reader.start, reader.end)));
  }
  return messages;
}

test("frames survive any split, and any bytes give messages or a FrameError", () => {
  const random = seededRandom();
  const call = '[2,"1","a/b",{"x":[1,18446744073709551615,"é"]},"token"]';
  for (let round = 0; round < rounds(300); round++) {
    const sizes = [0, 125, 126, 300, round % 50 ? 5 : 65_536];
    const payloads = Array.from({ length: 4 }, () => random.bytes(random.pick(sizes)));
    const stream = Buffer.concat(payloads.map((payload) => encodeFrame(Opcode.binary, payload)));
    assert.deepEqual(readAll(random.split(stream, 200)), payloads);
    for (const attempt of [
      () => readAll(random.split(random.mutate(stream), 200)),
      () => parseMessage(random.mutate(call).toString()),
    ]) {
      try {
        attempt();
      } catch (error) {
        assert.ok(error instanceof FrameError, error.stack);
      }
    }
  }
});
