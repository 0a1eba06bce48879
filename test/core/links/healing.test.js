import assert from "node:assert/strict";
import { test } from "node:test";
import { VerbError } from "../../../dist/index.js";
import { clientOf, embeddedBinder } from "../../helpers/binder.js";
import { freePort, until } from "../../helpers/index.js";
import { exporter, importer, linked, linksOf, PROTOCOLS, relay, untilState } from "./helpers.js";

const subscribed = (plant, name = "tick") => until(() => plant.api.event(name).subscriberCount > 0);

async function received(client) {
  await client.call("plant", "echo");
  return client.events.splice(0).map(({ data }) => data);
}

for (const [protocol, prefix = ""] of [["ws"], ["rpc"], ["rpc", "ws+"]]) {
  test(`${prefix}${protocol}: the first call after the server has come, or come back, succeeds`, async (t) => {
    const port = await freePort();
    const gateway = await embeddedBinder(t, [], {
      [`${protocol}-client`]: `${prefix}127.0.0.1:${port}/plant`,
    });
    for (const round of [1, 2]) {
      await assert.rejects(gateway.call("plant", "echo"), { status: "disconnected" });
      const [{ state, error }] = await linksOf(gateway);
      assert.deepEqual([state, error], ["connecting", "cannot connect: connection refused"]);
      const { server } = await exporter(t, protocol, { port });
      assert.equal(await gateway.call("plant", "echo", round), round);
      assert.deepEqual(
        (await linksOf(server)).map(({ role, state, clients }) => [role, state, clients]),
        [["export", "listening", 1]],
      );
      await server.stop();
      await untilState(gateway, "connecting");
    }
  });
}

for (const protocol of PROTOCOLS) {
  test(`${protocol}: a binding may call an import from its init before the server is there`, async (t) => {
    const port = await freePort();
    const logs = [];
    const early = {
      api: "early",
      init: async (api) => logs.push(await api.call("plant", "echo", "answered")),
    };
    const starting = importer(t, protocol, port, {
      bindings: early,
      logSink: (_level, text) => logs.push(text),
    });
    await until(() => logs.length > 0);
    await exporter(t, protocol, { port });
    await starting;
    assert.equal(logs.at(-1), "answered");
  });

  test(`${protocol}: a break fails the pending calls, and only subscriptions are repeated`, async (t) => {
    const watchAndHold = (request) => request.subscribe("other") ?? request.defer();
    const { plant, port } = await exporter(t, protocol, { verbs: { watchAndHold } });
    const wire = await relay(t, port);
    const gateway = await importer(t, protocol, wire.port);
    const [ada, bob, eve] = await Promise.all([1, 2, 3].map(() => clientOf(t, gateway)));
    await ada.call("monitor", "subscribe", "disconnected");
    for (const client of [ada, ada, bob, eve]) await client.call("plant", "watch");
    await bob.call("plant", "unwatch");
    eve.close();
    const pending = ["hold", "watchAndHold"].map((verb) => ada.invoke("plant", verb));
    assert.equal(await ada.call("plant", "count"), 1);
    await until(() => gateway.binder.connections.size === 3);
    plant.calls.length = 0;
    wire.cut();
    assert.deepEqual(
      (await Promise.all(pending)).map(({ status }) => status),
      ["disconnected", "disconnected"],
    );
    await until(() => plant.held[0].signal.aborted && plant.calls.length > 0);
    plant.api.event("tick").push(1);
    assert.deepEqual([await received(ada), await received(bob)], [["plant", 1], []]);
    assert.deepEqual(plant.calls, ["watch", "echo", "echo"]);
    assert.equal(await ada.call("plant", "count"), 2);
  });

  test(`${protocol}: subscriptions outlive restarts, also when the server refuses at first`, async (t) => {
    const both = (request) => ["tick", "tock"].map((name) => request.subscribe(name));
    const first = await linked(t, protocol, { verbs: { both } });
    const client = await clientOf(t, first.gateway, { token: "key" });
    await client.call("plant", "both");
    await client.call("plant", "unwatch", "tock");
    let { server } = first;
    for (const refusals of [0, 2]) {
      await server.stop();
      const tokens = [];
      const reluctant = (request) => {
        if (tokens.push(request.token) <= refusals) throw new VerbError("not-available");
        both(request);
      };
      const next = await exporter(t, protocol, { port: first.port, verbs: { both: reluctant } });
      await subscribed(next.plant);
      for (const name of ["tock", "tick"]) next.plant.api.event(name).push(name);
      assert.deepEqual(await received(client), ["tick"]);
      assert.deepEqual(tokens, Array(refusals + 1).fill("key"));
      await until(() => next.plant.api.event("tock").subscriberCount === 0);
      server = next.server;
    }
  });

  test(`${protocol}: events of one name go back to their own subscribers`, async (t) => {
    const filters = new Map();
    const filter = (request) =>
      request.subscribe(filters.set(request.args, request.api.createEvent("value")).get(request.args));
    const { port } = await exporter(t, protocol, { verbs: { filter } });
    const wire = await relay(t, port);
    const gateway = await importer(t, protocol, wire.port);
    const [ada, bob] = [await clientOf(t, gateway), await clientOf(t, gateway)];
    await ada.call("plant", "filter", "low");
    await bob.call("plant", "filter", "high");
    filters.clear();
    wire.cut();
    await until(() => filters.size === 2);
    for (const [name, event] of filters) event.push(name);
    assert.deepEqual([await received(ada), await received(bob)], [["low"], ["high"]]);
  });

  test(`${protocol}: a chain of links heals at either joint`, async (t) => {
    const origin = await exporter(t, protocol);
    const [inner, port] = [await relay(t, origin.port), await freePort()];
    await importer(t, protocol, inner.port, { "rpc-server": `127.0.0.1:${port}/plant` });
    const outer = await relay(t, port);
    const gateway = await importer(t, "rpc", outer.port);
    const client = await clientOf(t, gateway);
    await client.call("plant", "watch");
    for (const wire of [inner, outer, inner]) {
      origin.plant.calls.length = 0;
      wire.cut();
      await until(() => origin.plant.calls.includes("watch"));
      await client.call("plant", "watch");
      origin.plant.api.event("tick").push(1);
      assert.deepEqual(await received(client), [1]);
    }
  });

  test(`${protocol}: a peer that falls silent is noticed`, async (t) => {
    const { plant, port } = await exporter(t, protocol);
    const wire = await relay(t, port);
    const gateway = await importer(t, protocol, wire.port, { query: "?keepalive=0.5" });
    const pending = gateway.invoke("plant", "hold");
    await until(() => plant.held.length > 0);
    wire.freeze();
    assert.equal((await pending).status, "disconnected");
    assert.match(gateway.logs.join("\n"), /no sign of life for 0.5 s/);
    assert.equal(await gateway.call("plant", "echo", 1), 1);
  });
}

test("a peer of the wrong protocol is reported once, however often it is tried", async (t) => {
  for (const [ours, theirs] of [PROTOCOLS, PROTOCOLS.toReversed()]) {
    const gateway = await importer(t, ours, (await exporter(t, theirs)).port);
    for (const _attempt of [1, 2, 3])
      await assert.rejects(gateway.call("plant", "echo"), { status: "disconnected" });
    assert.match(
      gateway.logs.join("\n"),
      /^[^\n]*cannot connect: the peer does not speak (WSAPI|RPC)[^\n]*$/,
    );
  }
});
