// Links under random use, and fed random bytes.
import assert from "node:assert/strict";
import { once } from "node:events";
import { connect } from "node:net";
import { test } from "node:test";
import { encodeRpc, encodeWsapi, RpcType } from "../../../dist/core/links/index.js";
import { clientOf } from "../../helpers/binder.js";
import { rounds, seededRandom, until } from "../../helpers/index.js";
import { exporter, importer, json, PROTOCOLS, relay, tcpServer } from "./helpers.js";

const NAMES = ["a", "b", "c"];

/** Well-formed messages whose ids often meet, in no sensible order. */
function noise(random, protocol) {
  const id = () => random.below(4);
  const kinds = ["session", "token", "event", "late", ...(protocol === "rpc" ? ["type"] : [])];
  const data = () => ({
    json: random.pick(['"a"', "null", "{"]),
    values: [
      random.pick([
        json('"a"'),
        { type: id(), data: random.bytes(2) },
        { type: RpcType.i32, data: random.bytes(id() + 1) },
      ]),
    ],
  });
  const makers = [
    () => ({
      op: "call",
      id: id(),
      api: "plant",
      verb: random.pick(["watch", "unwatch", "count", "hold"]),
      session: id(),
      token: id(),
      ...data(),
    }),
    () => ({ op: "reply", id: id(), status: -id(), ...data() }),
    () => ({
      op: random.pick(["declare", "forget"]),
      kind: random.pick(kinds),
      id: id(),
      name: random.pick(["", "+1:1", "x".repeat(40)]),
    }),
    () => ({
      op: random.pick(["subscribe", "unsubscribe", "unexpected", "push"]),
      call: id(),
      event: id(),
      ...data(),
    }),
    () => ({
      op: "broadcast",
      name: "plant/a",
      relay: { uuid: random.bytes(16).toString("hex"), hop: 255 },
      ...data(),
    }),
  ];
  const encode = protocol === "ws" ? encodeWsapi : encodeRpc;
  const bytes = Buffer.concat(Array.from({ length: 30 }, () => encode(random.pick(makers)())));
  return (opening) => Buffer.concat([encode(opening), random.below(2) ? bytes : random.mutate(bytes)]);
}

for (const protocol of PROTOCOLS) {
  const version = protocol === "ws" ? 1 : 3;

  test(`${protocol}: an exporter outlives any client, and keeps nothing of it`, async (t) => {
    const random = seededRandom(1);
    const { server, plant, port } = await exporter(t, protocol, {
      verbs: { watch: (request) => request.subscribe("a"), count() {} },
    });
    for (let round = 0; round < rounds(30); round++) {
      const socket = connect(port, "127.0.0.1").on("error", () => {});
      await new Promise((resolve) =>
        socket
          .end(noise(random, protocol)({ op: "offer", versions: [version] }))
          .resume()
          .on("close", resolve),
      );
    }
    const { binder } = server;
    await until(() => binder.connections.size === 1);
    assert.ok(plant.calls.includes("watch"));
    assert.deepEqual(
      [binder.sessions.byId.size, plant.api.pending.size, plant.api.event("a").subscriberCount],
      [1, 0, 0],
    );
  });

  test(`${protocol}: an importer answers each call, whatever its server sends`, async (t) => {
    const random = seededRandom(2);
    const { port } = await tcpServer(t, async (socket) => {
      await once(socket, "data").catch(() => {});
      socket.end(noise(random, protocol)({ op: "version", version }));
    });
    const gateway = await importer(t, protocol, port);
    const statuses = new Set();
    for (let round = 0; round < rounds(30); round++)
      statuses.add((await gateway.invoke("plant", "watch")).status);
    assert.ok(statuses.has("disconnected") && !statuses.has("timeout"), [...statuses].join());
  });

  test(`${protocol}: after any mix of subscriptions and breaks, each client hears what it asked for, once`, async (t) => {
    const random = seededRandom(3);
    const { plant, port } = await exporter(t, protocol);
    const wire = await relay(t, port);
    const gateway = await importer(t, protocol, wire.port);
    const join = async () =>
      Object.assign(await clientOf(t, gateway, { uuid: random.pick(["x", "y"]) }), { wanted: new Set() });
    const clients = await Promise.all([1, 2, 3, 4].map(join));
    const act = async (client, index) => {
      const [action, name] = [random.pick(["watch", "watch", "unwatch", "leave"]), random.pick(NAMES)];
      if (action === "leave") clients[index] = client.close() ?? (await join());
      else await client.call("plant", action, name);
      if (action === "watch") client.wanted.add(name);
      else client.wanted.delete(name);
    };
    const isSettled = async () => {
      const echoes = await Promise.all(clients.map((client) => client.invoke("plant", "echo")));
      const isHeard = (name) =>
        plant.api.event(name).subscriberCount === Number(clients.some(({ wanted }) => wanted.has(name)));
      if (!echoes.every(({ ok }) => ok) || !NAMES.every(isHeard)) return false;
      for (const name of NAMES) plant.api.event(name).push(name);
      await Promise.all(clients.map((client) => client.invoke("plant", "echo")));
      const heard = clients.map(({ events }) => events.splice(0).map(({ data }) => data));
      for (const [index, names] of heard.entries())
        assert.deepEqual(
          names,
          NAMES.filter((name) => names.includes(name) && clients[index].wanted.has(name)),
        );
      return heard.every((names, index) => names.length === clients[index].wanted.size);
    };
    for (let round = 0; round < rounds(20); round++) {
      await Promise.all(clients.map(act));
      if (random.below(3) === 0) wire.cut();
      await until(isSettled, `round ${round}`, 20_000);
    }
  });
}
