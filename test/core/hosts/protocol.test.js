// The protocol as a guest in another language meets it. The guest here is a socket in this process.
import assert from "node:assert/strict";
import { Duplex, PassThrough } from "node:stream";
import { test } from "node:test";
import { inspectSharedObject } from "../../../dist/core/hosts/c/elf.js";
import { Connection } from "../../../dist/core/hosts/connection.js";
import { Host } from "../../../dist/core/hosts/host.js";
import { Failure } from "../../../dist/core/io/errors.js";
import { clientOf, embeddedBinder } from "../../helpers/binder.js";
import { logged } from "../../helpers/hosts.js";
import { jsonLines, projectPath, rounds, run, seededRandom, tempFolder, until } from "../../helpers/index.js";

/** A guest with the API `raw` and its verb `go`. It answers all but calls by itself. */
async function rawGuest(t, { maxUnsent = 1e6 } = {}) {
  const binder = await embeddedBinder(t);
  const [input, output] = [new PassThrough(), new PassThrough()];
  const settingsOf = () => ({});
  const origin = { isPublic: true, settingsOf };
  const host = new Host(binder.binder, { label: "raw", origin, configured: settingsOf, maxUnsent });
  host.connection = new Connection(host, Duplex.from({ readable: input, writable: output }));
  const send = (message) => input.write(`${JSON.stringify(message)}\n`);
  const received = [];
  let partial = "";
  output.on("data", (chunk) => {
    const text = partial + chunk;
    partial = text.slice(text.lastIndexOf("\n") + 1);
    for (const message of jsonLines(text.slice(0, text.length - partial.length))) {
      if (["init", "exit"].includes(message.op)) send({ op: "reply", id: message.id });
      else received.push(message);
    }
  });
  const next = () => until(() => received.shift());
  const ask = (message) => send({ ...message, id: 1 }) && next();
  await ask({ op: "api", api: "raw" });
  await ask({ op: "verb", api: "raw", name: "go" });
  return { binder, host, input, output, received, send, next, ask };
}

test("a shell script can be a binding", async (t) => {
  const binder = await embeddedBinder(t, [projectPath("examples/hosted/clock.sh")]);
  const before = Math.floor(Date.now() / 1000);
  assert.ok((await binder.call("clock", "now")) >= before);
});

test("a file that is no kind of binding, or a program that does not speak, is refused", async (t) => {
  const folder = tempFolder(t, { "notes.txt": "" });
  const binder = await embeddedBinder(t);
  await assert.rejects(binder.load(`${folder}/notes.txt`), /name ends in .*\.so, \.py, or it is executable/);
  await assert.rejects(binder.load("/bin/false"), /its process ended with code 1/);
});

test("a call carries the session and its level, and a reply its bytes", async (t) => {
  const { binder, send, next, ask } = await rawGuest(t);
  const client = await clientOf(t, binder, { uuid: "s1", token: "key" });
  await ask({ op: "session", api: "raw", session: "s1", loa: 2 });
  const reply = client.invoke("RAW", "go", { a: 1 });
  const { id, subscriber, ...call } = await next();
  const expected = {
    api: "raw",
    verb: "go",
    calledApi: "RAW",
    data: [{ a: 1 }],
    session: "s1",
    loa: 2,
    token: "key",
  };
  assert.deepEqual(call, { op: "call", ...expected });
  send({ op: "reply", id, data: ["AP8="], types: ["bytes"] });
  assert.equal((await reply).value, "AP8=");
});

test("a reply that is not valid fails its call, and never gives other data", async (t) => {
  const { binder, send, next } = await rawGuest(t);
  for (const wrong of [
    { data: 5 },
    { code: "0" },
    { status: 7 },
    { data: ["no base64!"], types: ["bytes"] },
  ]) {
    const reply = binder.invoke("raw", "go");
    send({ op: "reply", id: (await next()).id, ...wrong });
    assert.equal((await reply).status, "internal-error", JSON.stringify(wrong));
  }
});

test("a wrong message is answered or logged with its cause", async (t) => {
  const { binder, input, send, ask } = await rawGuest(t);
  assert.match((await ask({ op: "subscrbe" })).info, /no such op; did you mean "subscribe"/);
  assert.match((await ask({ op: "verb", api: "raw", name: "x", auht: false })).info, /unknown key "auht"/);
  assert.match((await ask({ op: "api", api: "two", privat: true })).info, /unknown key "privat"/);
  assert.match((await ask({ op: "delete", api: "monitor" })).info, /it has declared no API "monitor"/);
  send({ op: "push", event: 9 });
  input.write("hello\n");
  await logged(binder, /\[binding raw\] "push" failed: no event has the number 9/);
  await logged(binder, /a message was refused: expected a line of JSON, found "hello"/);
});

test("a guest that does not read gets no more than the limit", async (t) => {
  const { binder, host, output, ask } = await rawGuest(t, { maxUnsent: 100_000 });
  await ask({ op: "listen", api: "raw" });
  output.pause();
  const noise = (api) => Array.from({ length: 50 }, () => api.event("noise").broadcast("x".repeat(10_000)));
  await binder.load({ api: "loud", init: noise });
  assert.ok(host.connection.channel.unsent < 120_000);
  await logged(binder, /it does not keep up with its events; 10 lost so far/);
  output.resume();
});

test("no damaged line harms the binder", async (t) => {
  const { binder, input, received, send } = await rawGuest(t);
  const random = seededRandom(10);
  const samples = [
    { op: "api", id: 2, api: "more", aliases: ["m"], requireApi: ["raw"], levels: ["error"] },
    { op: "verb", api: "raw", name: "v*", auth: { loa: 1 }, args: { type: "object" }, timeout: 1 },
    { op: "event", api: "raw", event: 1, name: "e" },
    { op: "push", event: 1, data: ["AA==", 1], types: ["bytes", null] },
    { op: "broadcast", api: "raw", name: "b", data: [1] },
    { op: "call", id: 3, from: "raw", request: 1, session: "s", api: "monitor", verb: "get", data: [{}] },
    { op: "session", id: 4, api: "raw", session: "s", loa: 1, state: 1, opens: true },
    { op: "release", requests: [1, 2] },
    { op: "alias", api: "raw", name: "cooked" },
    { op: "log", api: "raw", level: "info", text: "t" },
  ];
  const oddities = [null, 0, -1.5, "", "raw", true, [], [null], {}, { length: 1e9 }];
  for (let round = 0; round < rounds(1000); round++) {
    const sample = random.pick(samples);
    const odd = { ...sample, [random.pick(Object.keys(sample))]: random.pick(oddities) };
    const line = round % 2 ? random.mutate(JSON.stringify(sample)) : JSON.stringify(odd);
    for (const chunk of random.split(Buffer.concat([Buffer.from(line), Buffer.from("\n")])))
      input.write(chunk);
  }
  send({ op: "ping", id: "last" });
  await until(() => received.some(({ id }) => id === "last"));
  assert.ok((await binder.call("monitor", "describe")).length > 1);
  assert.equal((await binder.invoke("raw", "none")).status, "unknown-verb");
});

test("any bytes as a shared object give an answer or a plain failure", () => {
  const random = seededRandom(11);
  const header = Buffer.concat([
    Buffer.from("\x7fELF\x02\x01"),
    Buffer.alloc(58),
    Buffer.from("afbBindingV4\0"),
  ]);
  const outcomes = new Set();
  for (let round = 0; round < rounds(1000); round++) {
    try {
      outcomes.add(inspectSharedObject(random.mutate(header).subarray(0, 40 + random.below(60))));
    } catch (error) {
      assert.ok(error instanceof Failure, error.stack);
      outcomes.add("refused");
    }
  }
  assert.ok(outcomes.has(false) && outcomes.has("refused"));
});

test("afb-python prints the folder of the module, and names a Python that is missing", async () => {
  assert.equal((await run("afb-python")).stdout, `${projectPath("python")}\n`);
  const { code, stderr } = await run("afb-python", ["--python", "no-such-python", "x.py"]);
  assert.deepEqual([code, stderr], [127, "afb-python: cannot run no-such-python: no such file or folder\n"]);
});
