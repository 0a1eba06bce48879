import assert from "node:assert/strict";
import { test } from "node:test";
import { clientOf, embeddedBinder } from "../../helpers/binder.js";
import { until } from "../../helpers/index.js";

test("APIs start in the order of their needs and exit in the reverse", async (t) => {
  const steps = [];
  const api = (name, more) => ({
    api: name,
    init: async () => steps.push(`init ${name}`),
    exit: () => steps.push(`exit ${name}`),
    ...more,
  });
  const binder = await embeddedBinder(t, [
    api("top", { requireApi: ["middle"] }),
    api("middle", { requireClass: ["bus"] }),
    api("bottom", { provideClass: ["bus"] }),
  ]);
  await binder.stop();
  assert.equal(steps.join(), "init bottom,init middle,init top,exit top,exit middle,exit bottom");
});

test("a cycle, a missing API, a duplicate and a failing init are named", async (t) => {
  const needs = (api, other) => ({ api, requireApi: [other] });
  await assert.rejects(embeddedBinder(t, [needs("a", "b"), needs("b", "a")]), /a.*b.*a/);
  await assert.rejects(embeddedBinder(t, needs("a", "absent")), /absent/);
  await assert.rejects(embeddedBinder(t, [{ api: "twin" }, { api: "twin" }]), /twin/);
  const init = () => Promise.reject(new Error("no device"));
  await assert.rejects(embeddedBinder(t, { api: "a", init }), /no device/);
});

test("timers and jobs end with their API", async (t) => {
  const counts = { a: 0, b: 0 };
  const apis = {};
  const ticking = (name) => ({
    api: name,
    init(api) {
      apis[name] = api;
      api.every(1, () => counts[name]++);
    },
  });
  await embeddedBinder(t, [ticking("a"), ticking("b")]);
  await until(() => counts.a > 1);
  await apis.a.delete();
  apis.a.queue(() => counts.a++);
  const atEnd = { ...counts };
  await until(() => counts.b > atEnd.b + 5);
  assert.equal(counts.a, atEnd.a);
  assert.equal(apis.a.signal.aborted, true);
});

test("push counts the subscribers, and a broadcast reaches everyone", async (t) => {
  const watched = [];
  const heard = [];
  const verbs = {
    subscribe: (request) => request.subscribe("e"),
    push: ({ api, args }) => api.event("e").push(args),
    broadcast: ({ api, args }) => api.event("news").broadcast(args),
  };
  const binder = await embeddedBinder(t, [
    { api: "a", verbs, init: (api) => api.event("e").watch((count) => watched.push(count)) },
    { api: "b", init: (api) => api.on("a/n*", (data, name) => heard.push([name, data])) },
  ]);
  const [subscriber, bystander] = [await clientOf(t, binder), await clientOf(t, binder)];
  assert.equal(await binder.call("a", "push", 0), 0);
  await subscriber.call("a", "subscribe");
  await subscriber.call("a", "subscribe");
  assert.equal(await binder.call("a", "push", 1), 1);
  await binder.call("a", "broadcast", 2);
  await until(() => subscriber.events.length === 2 && bystander.events.length === 1);
  const news = { name: "a/news", data: 2 };
  assert.deepEqual(subscriber.events, [{ name: "a/e", data: 1 }, news]);
  assert.deepEqual(bystander.events, [news]);
  assert.deepEqual(heard, [["a/news", 2]]);
  subscriber.close();
  await until(() => watched.length === 2);
  assert.deepEqual(watched, [1, 0]);
});

test("a private API is hidden from web clients, with its broadcasts", async (t) => {
  const verbs = { shout: ({ api }) => api.event("secret").broadcast(1) };
  const binder = await embeddedBinder(t, { api: "inner", private: true, verbs });
  const client = await clientOf(t, binder);
  await binder.call("inner", "shout");
  await assert.rejects(client.call("inner", "shout"), { status: "unknown-api" });
  assert.deepEqual(await client.call("monitor", "get", { apis: true }), { apis: { monitor: true } });
  assert.deepEqual(client.events, []);
});
