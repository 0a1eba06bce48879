import assert from "node:assert/strict";
import { once } from "node:events";
import { test } from "node:test";
import { Reply, VerbError } from "../../../dist/index.js";
import { clientOf, embeddedBinder } from "../../helpers/binder.js";
import { http } from "../../helpers/http.js";
import { until } from "../../helpers/index.js";

const never = () => new Promise(() => {});

test("returning replies and throwing fails", async (t) => {
  const verbs = {
    sync: ({ args }) => args,
    async: async ({ args }) => args,
    whole: () => new Reply({ code: 3, info: "two items", data: [1, "b"] }),
    refuse() {
      throw new VerbError("too-hot", "90 degrees", { limit: 80 });
    },
    crash: () => null.member,
    reject: async () => null.member,
    circular() {
      const value = {};
      value.self = value;
      return value;
    },
  };
  const binder = await embeddedBinder(t, { api: "a", verbs });
  const client = await clientOf(t, binder);
  assert.deepEqual(await client.call("a", "sync", { x: [1] }), { x: [1] });
  assert.equal(await client.call("a", "async", false), false);
  const whole = await client.invoke("a", "whole");
  assert.deepEqual([whole.code, whole.info, whole.value], [3, "two items", [1, "b"]]);
  const refusal = { code: -1000, status: "too-hot", info: "90 degrees", data: { limit: 80 } };
  await assert.rejects(client.call("a", "refuse"), refusal);
  for (const verb of ["crash", "reject", "circular"])
    await assert.rejects(client.call("a", verb), { code: -1 });
  assert.match(binder.logs.join("\n"), /verb crash failed.*verbs\.test\.js:\d+/);
  await assert.rejects(client.call("a", "nothing"), { status: "unknown-verb" });
  await assert.rejects(client.call("b", "sync"), { status: "unknown-api" });
});

test("verbs and APIs come and go at run time; names are retried ignoring case", async (t) => {
  let api;
  const verbs = { Go: () => "upper", go: () => "lower", "item/*": ({ verb }) => verb };
  const preinit = (created) => {
    api = created;
  };
  const binder = await embeddedBinder(t, { api: "a", aliases: ["other"], verbs, preinit });
  assert.equal(await binder.call("other", "Go"), "upper");
  assert.equal(await binder.call("A", "go"), "lower");
  assert.equal(await binder.call("a", "item/7"), "item/7");
  api.addVerb("late", () => 1);
  assert.equal(await binder.call("a", "LATE"), 1);
  assert.equal(api.removeVerb("late"), true);
  await assert.rejects(binder.call("a", "late"), { status: "unknown-verb" });
  const second = api.createApi({ api: "b", verbs: { never } });
  const pending = binder.invoke("b", "never");
  await second.delete();
  assert.equal((await pending).ok, false);
  await assert.rejects(binder.call("b", "never"), { status: "unknown-api" });
});

test("a schema names the bad member, fills defaults and coerces a query", async (t) => {
  const properties = { rpm: { type: "integer", maximum: 3000 }, soft: { type: "boolean", default: true } };
  const args = { type: "object", properties, required: ["rpm"], additionalProperties: false };
  const verbs = { start: { args, run: (request) => request.args }, "item/*": () => 1 };
  const binder = await embeddedBinder(t, { api: "pump", verbs });
  assert.deepEqual(await binder.call("pump", "start", { rpm: 5 }), { rpm: 5, soft: true });
  await assert.rejects(binder.call("pump", "start", { rpm: 3001 }), {
    code: -12,
    info: /"rpm" must be <= 3000/,
  });
  await assert.rejects(binder.call("pump", "start", { rpm: "5" }), { info: /"rpm" must be integer/ });
  await assert.rejects(binder.call("pump", "start"), { info: '"rpm" is required' });
  await assert.rejects(binder.call("pump", "start", { rpm: 1, sofy: true }), { info: /did you mean "?soft/ });
  const coerced = await http(binder, "/api/pump/start?rpm=12&soft=false&token=x");
  assert.deepEqual(coerced.json.response, { rpm: 12, soft: false });
  assert.equal((await http(binder, "/api/pump/start?rpm=")).json.request.status, "invalid-request");
  assert.match(JSON.stringify(await binder.call("pump", "info")), /item\/\*/);
  const { json } = await http(binder, "/api/openapi.json");
  assert.match(json.openapi, /^3\./);
  assert.match(JSON.stringify(json.paths), /pump\/start.*"maximum":3000/);
});

test("64-bit integers pass through unchanged", async (t) => {
  const binder = await embeddedBinder(t, { api: "a", verbs: { echo: ({ args }) => args } });
  const body = '{"big":18446744073709551615,"low":-9223372036854775808,"text":"9007199254740993"}';
  const { text } = await http(binder, "/api/a/echo", {
    body,
    headers: { "Content-Type": "application/json" },
  });
  assert.ok(text.includes(body), text);
  assert.equal(await (await clientOf(t, binder)).call("a", "echo", 9007199254740993n), 9007199254740993n);
});

test("a verb that never replies times out and is aborted, unless it opts out", async (t) => {
  const seen = {};
  const hold = (name) => (request) => {
    seen[name] = request;
    request.defer();
  };
  const verbs = { patient: { timeout: 0, run: hold("patient") }, stuck: hold("stuck") };
  const binder = await embeddedBinder(t, { api: "a", verbs }, { apitimeout: 0.02 });
  const patient = binder.call("a", "patient");
  await assert.rejects(binder.call("a", "stuck"), { status: "timeout" });
  assert.equal(seen.stuck.signal.aborted, true);
  seen.patient.reply("at last");
  assert.equal(await patient, "at last");
});

test("a client that hangs up aborts its calls", async (t) => {
  let signal;
  const wait = (request) => {
    signal = request.signal;
    return once(signal, "abort");
  };
  const client = await clientOf(t, await embeddedBinder(t, { api: "a", verbs: { wait } }));
  const reply = client.invoke("a", "wait");
  await until(() => signal);
  client.close();
  assert.equal((await reply).status, "disconnected");
  await until(() => signal.aborted);
});

test("noconcurrency runs one call at a time, and lets an API call itself", async (t) => {
  const steps = [];
  const verbs = {
    inner: () => steps.push("inner"),
    async outer(request) {
      steps.push("begin");
      await new Promise(setImmediate);
      await request.subcall("a", "inner");
      steps.push("end");
    },
  };
  const binder = await embeddedBinder(t, { api: "a", noconcurrency: true, verbs });
  await Promise.all([binder.call("a", "outer"), binder.call("a", "outer")]);
  assert.deepEqual(steps, ["begin", "inner", "end", "begin", "inner", "end"]);
});

test("endless subcalls end in an error", async (t) => {
  const binder = await embeddedBinder(t, {
    api: "a",
    verbs: { loop: (request) => request.subcall("a", "loop") },
  });
  await assert.rejects(binder.call("a", "loop"), { info: /nested deeper/ });
});
