import assert from "node:assert/strict";
import { once } from "node:events";
import { createServer } from "node:net";
import { join } from "node:path";
import { test } from "node:test";
import { formatSlcanLine, parseSlcanLine } from "../../../dist/core/can/bus/slcan-codec.js";
import { parseSocketcandFrame } from "../../../dist/core/can/bus/socketcand.js";
import { formatFrame, openBus } from "../../../dist/core/can/index.js";
import { Failure } from "../../../dist/core/io/errors.js";
import { frameOf, joinBus } from "../../helpers/can.js";
import { freePort, rounds, seededRandom, tempFolder, until } from "../../helpers/index.js";

/** A server that speaks socketcand's handshake. Each of `clients` has the text that it `sent`. */
async function socketcand(t, port = 0) {
  const clients = [];
  const server = createServer((socket) => {
    clients.push(Object.assign(socket, { sent: "" }));
    socket.on("error", () => {}).write("< hi >");
    socket.on("data", (text) => {
      socket.sent += text;
      if (text.includes("open"))
        socket.write(text.includes("can0") ? "< ok >" : "< error could not open bus >");
      if (text.includes("rawmode")) socket.write("< ok >< frame 001 1.5 AA >");
    });
  }).listen(port, "127.0.0.1");
  t.after(() => server.close());
  await once(server, "listening");
  return { clients, url: `socketcand://127.0.0.1:${server.address().port}` };
}

test("a virtual bus reaches the other members of its name, in order", async (t) => {
  const [a, b, other] = await Promise.all(["one", "one", "two"].map((name) => joinBus(t, `virtual:${name}`)));
  await a.say("001#01", "00000002#R2");
  assert.deepEqual([a.heard, b.heard, other.heard], [[], ["001#01", "00000002#R2"], []]);
  await assert.rejects(a.send({ id: 0x800, data: new Uint8Array(0) }), /standard id/);
  await assert.rejects(a.send({ id: 1, data: new Uint8Array(9) }), /at most 8 bytes/);
  await a.close();
  await assert.rejects(a.say("001#"), /closed/);
});

test("a replayed log keeps its pauses, ends or loops, and can be held", async (t) => {
  const log = join(
    tempFolder(t, { "a.log": "(5.0) can0 001#\nnonsense\n(5.1) can1 002#\n(6.0) can0 003#\n" }),
    "a.log",
  );
  const problems = [];
  const start = performance.now();
  const plain = await joinBus(t, `replay:${log}?speed=20`, {
    onProblem: (problem) => problems.push(problem),
  });
  await plain.closed;
  assert.ok(performance.now() - start >= 45);
  assert.deepEqual([plain.heard, problems.length], [["001#", "002#", "003#"], 1]);
  const looping = await joinBus(t, `replay:${log}?speed=0&loop,bus=can0`);
  looping.onFrame(() => looping.heard.length === 3 && looping.pause());
  await until(() => looping.heard.length >= 3);
  assert.deepEqual(looping.heard, ["001#", "003#", "001#"]);
  looping.resume();
  await until(() => looping.heard.length > 3);
});

test("a bus that cannot be opened says why", async () => {
  const cases = [
    ["tcp:x", /expected a bus such as can0/],
    ["replay:absent.log", /absent\.log: no such file/],
    ["replay:a?sped=2", /expected one of speed, loop/],
    ["slcan:absent?bitrate=5", /expected one of 10000/],
    ["slcan:./absent", /^Failure: cannot open slcan:\.\/absent: no such file/],
    [`socketcand://127.0.0.1:${await freePort()}/can0`, /connection refused/],
  ];
  for (const [spec, pattern] of cases) await assert.rejects(openBus(spec), pattern);
});

test("socketcand carries frames both ways, however they are split", async (t) => {
  const { clients, url } = await socketcand(t);
  await assert.rejects(openBus(`${url}/can9`), /could not open bus/);
  const problems = [];
  const bus = await joinBus(t, `${url}/can0`, { onProblem: (problem) => problems.push(problem) });
  const text =
    "< frame 123 23.424242 01F1 >< frame 00000005 1.0 01 02 >< frame 7 1.0 1 >< error 004 1.0 >< frame 456 2.0  >";
  for (const chunk of seededRandom(1).split(Buffer.from(text), 9))
    await new Promise((done) => clients[1].write(chunk, done));
  await until(() => bus.heard.length === 4);
  assert.deepEqual([bus.heard, problems.length], [["001#AA", "123#01F1", "00000005#0102", "456#"], 1]);
  await bus.say("123#01F1", "00000005#");
  await until(() => clients[1].sent === "< open can0 >< rawmode >< send 123 2 01 F1 >< send 00000005 0 >");
  await assert.rejects(bus.say("123#R"), /no remote frames/);
});

test("a device is waited for, and opened again when it is lost", async (t) => {
  const port = await freePort();
  const notices = [];
  const bus = await joinBus(t, `socketcand://127.0.0.1:${port}/can0`, {
    waitForDevice: true,
    onNotice: (text) => notices.push(text),
  });
  await assert.rejects(bus.say("001#"), /cannot send.*connection refused/);
  const { clients } = await socketcand(t, port);
  await until(() => notices.length === 2);
  clients[0].end();
  await until(() => bus.heard.length === 2 && notices.length === 4);
  assert.deepEqual(
    notices.map((text) => text.split("can0: ")[1]),
    [...["connection refused; trying again", "connected", "the server hung up; trying again", "connected"]],
  );
});

test("slcan lines convert both ways, and damaged ones fail cleanly", () => {
  const lines = {
    t1234DEADBEEF: "123#DEADBEEF",
    T00000005109: "00000005#09",
    r7DF3: "7DF#R3",
    [`b3219${"00".repeat(12)}`]: `321##1${"00".repeat(12)}`,
  };
  for (const [line, frame] of Object.entries(lines)) {
    assert.deepEqual(
      [formatFrame(parseSlcanLine(line)), formatFrame(parseSlcanLine(`${line}EA5F`))],
      [frame, frame],
    );
    assert.equal(formatSlcanLine(frameOf(frame)), `${line}\r`);
  }
  assert.deepEqual(["z", "S6", "V1013", ""].map(parseSlcanLine), Array(4).fill(undefined));
  assert.throws(() => parseSlcanLine("t1234DEADBE"), /expected an slcan frame/);
  const random = seededRandom(51);
  for (let round = 0; round < rounds(1000); round++) {
    const damage = (text) => random.mutate(text).toString("latin1");
    try {
      if (round % 2) parseSlcanLine(damage(random.pick(Object.keys(lines))));
      else parseSocketcandFrame(damage("frame 123 23.424242 01F1"), "x");
    } catch (error) {
      assert.ok(error instanceof Failure, error);
    }
  }
});
