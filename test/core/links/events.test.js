import assert from "node:assert/strict";
import { test } from "node:test";
import { clientOf, embeddedBinder } from "../../helpers/binder.js";
import { http } from "../../helpers/http.js";
import { freePort, until } from "../../helpers/index.js";
import { bareClient, bareServer, exporter, json, linked, PROTOCOLS, service, untilState } from "./helpers.js";

/** What a client has received once everything sent so far has arrived. */
async function heard(client) {
  await client.call("plant", "echo");
  return client.events.splice(0).map(({ name, data }) => `${name} ${JSON.stringify(data)}`);
}

for (const protocol of PROTOCOLS) {
  test(`${protocol}: one push serves each subscriber once, until it unsubscribes`, async (t) => {
    const { gateway, plant } = await linked(t, protocol);
    const tick = plant.api.event("tick");
    // They share a session, as the tabs of a browser do.
    const [ada, bob, eve] = await Promise.all([1, 2, 3].map(() => clientOf(t, gateway, { uuid: "shared" })));
    for (const client of [ada, ada, bob]) await client.call("plant", "watch");
    await eve.call("plant", "unwatch");
    assert.equal(tick.push({ n: 1 }), 1);
    await ada.call("plant", "unwatch");
    tick.push(2, "more");
    assert.deepEqual(await heard(ada), ['plant/tick {"n":1}']);
    assert.deepEqual(await heard(bob), ['plant/tick {"n":1}', 'plant/tick [2,"more"]']);
    assert.deepEqual(await heard(eve), []);
    await bob.call("plant", "unwatch");
    await until(() => tick.subscriberCount === 0);
    assert.equal(plant.calls.filter((verb) => verb === "watch").length, 3);
  });

  test(`${protocol}: the owner of an event learns when nobody is left to listen`, async (t) => {
    const { gateway, plant } = await linked(t, protocol);
    const client = await clientOf(t, gateway);
    await client.call("plant", "watch");
    assert.equal(plant.api.event("tick").subscriberCount, 1);
    client.close();
    await http(gateway, "/api/plant/watch");
    await until(() => plant.api.event("tick").subscriberCount === 0);
  });

  test(`${protocol}: a dropped event ends its subscriptions`, async (t) => {
    const { gateway, plant } = await linked(t, protocol);
    const client = await clientOf(t, gateway);
    await client.call("plant", "watch");
    plant.api.event("tick").drop();
    assert.deepEqual(await heard(client), []);
    assert.equal(plant.api.event("tick").push(1), 0);
    await client.call("plant", "watch");
    plant.api.event("tick").push(2);
    assert.deepEqual(await heard(client), ["plant/tick 2"]);
  });

  test(`${protocol}: a verb may change its caller's subscriptions after it has replied`, async (t) => {
    const requests = [];
    const follow = (request) => requests.push(request) && request.subscribe("tick");
    const { gateway, plant } = await linked(t, protocol, { verbs: { follow } });
    const [ada, bob] = [await clientOf(t, gateway), await clientOf(t, gateway)];
    for (const client of [ada, bob]) await client.call("plant", "follow");
    requests[0].subscribe("new");
    plant.api.event("new").push(1);
    requests[0].unsubscribe("new");
    plant.api.event("new").push(2);
    assert.deepEqual([await heard(ada), await heard(bob)], [["plant/new 1"], []]);
  });

  test(`${protocol}: a binding catches the events of an imported API, and passes them on`, async (t) => {
    const caught = [];
    const options = { catchEvents: true, passEvents: true };
    const front = {
      api: "front",
      init: (api) => api.on("plant/*", (data) => caught.push(data)),
      verbs: { watch: (request) => request.subcall("plant", "watch", null, options) },
    };
    const { gateway, plant } = await linked(t, protocol, {}, { bindings: front });
    const clients = [await clientOf(t, gateway), await clientOf(t, gateway)];
    for (const client of clients) await client.call("front", "watch");
    plant.api.event("tick").push(1);
    for (const client of clients) assert.deepEqual(await heard(client), ["plant/tick 1"]);
    assert.deepEqual(caught, [1]);
  });

  test(`${protocol}: a broadcast arrives once over several links, and a private one stays private`, async (t) => {
    const [plant, mill, vault] = ["plant", "mill", "vault"].map((name) => service(name));
    const [first, second] = [`127.0.0.1:${await freePort()}/mill`, `127.0.0.1:${await freePort()}/plant`];
    const bindings = [plant.binding, mill.binding, { ...vault.binding, private: true }];
    await embeddedBinder(t, bindings, { [`${protocol}-server`]: [first, second] });
    const gateway = await embeddedBinder(t, [], { [`${protocol}-client`]: [first, `public:${second}`] });
    const [client, inside] = [await clientOf(t, gateway), []];
    gateway.on("*", (_data, name) => inside.push(name));
    for (const { api } of [plant, mill, vault]) api.event("news").broadcast(1);
    await gateway.call("mill", "echo");
    assert.deepEqual(await heard(client), ["plant/news 1"]);
    assert.deepEqual(inside.sort(), ["mill/news", "plant/news"]);
  });

  test(`${protocol}: a broadcast goes round a ring once`, async (t) => {
    const ports = [await freePort(), await freePort(), await freePort()];
    const address = (index) => `127.0.0.1:${ports[index % 3]}/n${index % 3}`;
    const nodes = [0, 1, 2].map((index) => service(`n${index}`));
    const links = (index) => ({
      [`${protocol}-server`]: address(index),
      [`${protocol}-client`]: address(index + 1),
    });
    const binders = await Promise.all(
      nodes.map(({ binding }, index) => embeddedBinder(t, binding, links(index))),
    );
    const round = async () => {
      for (const index of [2, 1, 0]) await binders[index].call(`n${(index + 1) % 3}`, "echo");
    };
    await round();
    const counts = [0, 0, 0];
    for (const [index, binder] of binders.entries()) binder.on("n0/news", () => counts[index]++);
    nodes[0].api.event("news").broadcast();
    await round();
    await round();
    assert.deepEqual(counts, [1, 1, 1]);
  });

  test(`${protocol}: a broadcast starts with 9 hops, and one with none left is not relayed`, async (t) => {
    const port = await freePort();
    const own = service("own");
    const { end } = await bareServer(t, protocol, {
      bindings: own.binding,
      [`${protocol}-server`]: `127.0.0.1:${port}/own`,
    });
    const next = await bareClient(t, protocol, port);
    await next.call({ api: "own" });
    own.api.event("news").broadcast(1);
    assert.equal((await next.next()).relay.hop, 9);
    for (const hop of [0, 4])
      end.send({
        op: "broadcast",
        name: "plant/news",
        relay: { uuid: `${hop}`.repeat(32), hop },
        json: "1",
        values: [],
      });
    assert.deepEqual((await next.next()).relay, { uuid: "4".repeat(32), hop: 3 });
  });

  test(`${protocol}: a peer that deletes an event for one client's sake loses no other's subscription`, async (t) => {
    const { gateway, end } = await bareServer(t, protocol);
    const [ada, bob] = [await clientOf(t, gateway), await clientOf(t, gateway)];
    const answer = async (...messagesOf) => {
      const { id, verb } = await end.nextCall();
      end.send(...messagesOf.map((message) => ({ ...message, call: id })));
      end.succeed(id);
      return verb;
    };
    const [declare, forget] = ["declare", "forget"].map((op) => ({
      op,
      kind: "event",
      id: 5,
      name: "plant/tick",
    }));
    const [subscribe, unsubscribe] = ["subscribe", "unsubscribe"].map((op) => ({ op, event: 5 }));
    await Promise.all([ada.call("plant", "watch"), answer(declare, subscribe)]);
    for (const order of [
      [unsubscribe, forget],
      [forget, unsubscribe],
    ]) {
      await Promise.all([bob.call("plant", "unwatch"), answer(...order)]);
      assert.equal(await answer(declare, subscribe), "watch");
    }
    end.send({ op: "push", event: 5, json: "7", values: [json("7")] });
    await until(() => ada.events.length > 0);
    assert.deepEqual([ada.events, bob.events], [[{ name: "plant/tick", data: 7 }], []]);
    ada.close();
    assert.deepEqual(await end.next(), { op: "unexpected", event: 5 });
  });

  test(`${protocol}: an event that is too large is reported, and the link goes on`, async (t) => {
    const { gateway, server, plant } = await linked(t, protocol, { "ws-maxlen": 60_000 });
    const client = await clientOf(t, gateway);
    await client.call("plant", "watch");
    for (const data of ["x".repeat(70_000), "x".repeat(70_000), 1]) plant.api.event("tick").push(data);
    assert.deepEqual(await heard(client), ["plant/tick 1"]);
    assert.equal(server.logs.filter((line) => /an event plant\/tick was not sent/.test(line)).length, 1);
  });
}

test("an RPC client that never calls gets broadcasts", async (t) => {
  const { gateway, plant } = await linked(t, "rpc");
  await untilState(gateway, "connected");
  const client = await clientOf(t, gateway);
  plant.api.event("news").broadcast(Buffer.of(255));
  assert.deepEqual(await until(() => client.events[0]), { name: "plant/news", data: "/w==" });
});

test("subscribing and unsubscribing send what the C binder sends", async (t) => {
  const client = await bareClient(t, "ws", (await exporter(t, "ws")).port);
  const exchange = async (verb) =>
    [await client.call({ verb }), await client.next(), await client.next()].map(({ op }) => op);
  assert.deepEqual(await exchange("watch"), ["declare", "subscribe", "reply"]);
  assert.deepEqual(await exchange("unwatch"), ["unsubscribe", "forget", "reply"]);
});
