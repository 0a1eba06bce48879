import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { RpcType } from "../../../dist/core/links/index.js";
import { Reply } from "../../../dist/index.js";
import { clientOf, embeddedBinder } from "../../helpers/binder.js";
import { http } from "../../helpers/http.js";
import { tempFolder, until } from "../../helpers/index.js";
import {
  bareClient,
  bareServer,
  exporter,
  importer,
  json,
  linked,
  linksOf,
  PROTOCOLS,
  service,
} from "./helpers.js";

const outcome = ({ code, status, info, value }) => ({ code, status, info, value });

for (const protocol of PROTOCOLS) {
  test(`${protocol}: a web client gets the same replies through a link as without`, async (t) => {
    const { server, gateway } = await linked(t, protocol);
    const [near, far] = [await clientOf(t, server), await clientOf(t, gateway)];
    const replies = [
      { status: "bad-pump", info: "it is dry", data: [{ level: 0 }] },
      { status: "invalid-request", info: "no rpm" },
      { status: "no-item", data: ["which"] },
      { info: "done", data: [[1, 2]] },
      { data: [1, "two", null] },
      {},
      ...(protocol === "rpc"
        ? [{ code: 7 }, { code: -1005, data: ["why"] }, { code: -7, status: "failed" }]
        : []),
    ];
    const values = [null, 1, 0.1, "null", "é\0", false, 2n ** 64n - 1n, { a: [-(2n ** 63n)] }];
    const calls = [
      ...replies.map((each) => ["reply", each]),
      ...values.map((each) => ["echo", each]),
      ["info"],
      ["absent"],
    ];
    for (const call of calls)
      assert.deepEqual(
        outcome(await far.invoke("plant", ...call)),
        outcome(await near.invoke("plant", ...call)),
      );
  });

  test(`${protocol}: the session and the token of each client cross the link`, async (t) => {
    const { gateway } = await linked(t, protocol);
    const [ada, bob] = [
      await clientOf(t, gateway, { uuid: "ada", token: "secret" }),
      await clientOf(t, gateway),
    ];
    assert.deepEqual(await ada.call("plant", "who"), { session: "ada", token: "secret" });
    assert.equal((await bob.call("plant", "who")).token, undefined);
    assert.deepEqual([await ada.call("plant", "count"), await bob.call("plant", "count")], [1, 1]);
    assert.equal((await http(gateway, "/api/plant/count?uuid=ada")).json.response, 2);
  });

  test(`${protocol}: the verb's schema converts a query string, and nothing else`, async (t) => {
    const start = {
      args: { type: "object", properties: { rpm: { type: "integer" } } },
      run: ({ args }) => args,
    };
    const { gateway } = await linked(t, protocol, { verbs: { start } });
    assert.deepEqual((await http(gateway, "/api/plant/start?rpm=30")).json.response, { rpm: 30 });
    assert.equal((await gateway.invoke("plant", "start", { rpm: "30" })).status, "invalid-request");
  });

  test(`${protocol}: what is too large fails its own call, and no other`, async (t) => {
    const circular = {};
    circular.self = circular;
    const big = "x".repeat(protocol === "ws" ? 1_100_000 : 65_527);
    const { gateway, plant } = await linked(t, protocol, {
      verbs: { big: () => big, circular: () => circular },
    });
    const held = gateway.call("plant", "hold");
    const limit = protocol === "ws" ? /--ws-maxlen is 1048500/ : /65528 bytes, and RPC carries at most 65527/;
    await assert.rejects(gateway.call("plant", "big"), { status: "internal-error", info: limit });
    await assert.rejects(gateway.call("plant", "echo", big), { status: "invalid-request", info: limit });
    await assert.rejects(gateway.call("plant", "circular"), { status: "internal-error" });
    assert.equal(await gateway.call("plant", "echo", big.slice(-65_526)), big.slice(-65_526));
    plant.held[0].reply("still here");
    assert.equal(await held, "still here");
  });

  test(`${protocol}: calls beyond the protocol's window wait for their turn`, async (t) => {
    const { gateway, plant } = await linked(t, protocol);
    const calls = Array.from({ length: 4200 }, (_, index) => gateway.call("plant", "hold", index));
    for (const count of [4095, 105]) {
      await until(() => plant.held.length >= count);
      assert.equal(plant.held.length, count);
      for (const request of plant.held.splice(0).reverse()) request.reply(request.args);
    }
    assert.deepEqual(await Promise.all(calls), [...calls.keys()]);
  });

  test(`${protocol}: a burst above --unsent-max is paced, both ways`, async (t) => {
    const limit = { "unsent-max": 1 << 20 };
    const { gateway } = await linked(t, protocol, limit, limit);
    const text = "x".repeat(60_000);
    const replies = await Promise.all(Array.from({ length: 200 }, () => gateway.call("plant", "echo", text)));
    assert.ok(replies.every((reply) => reply === text));
  });

  test(`${protocol}: the late reply to a call that timed out answers no other`, async (t) => {
    const { gateway, end } = await bareServer(t, protocol, { apitimeout: 0.05 });
    await assert.rejects(gateway.call("plant", "slow"), { status: "timeout" });
    const slow = await end.nextCall();
    gateway.binder.apiTimeout = 0;
    const next = gateway.call("plant", "next");
    const { id } = await end.nextCall();
    end.succeed(slow.id, '"late"');
    end.succeed(id, '"right"');
    assert.equal(await next, "right");
  });

  test(`${protocol}: claimed credentials count only from a Unix user that the policy trusts`, async (t) => {
    const uid = process.getuid();
    const folder = tempFolder(t, { "trusting.json": { trust: [uid] }, "wary.json": { trust: [uid + 1] } });
    const seen = async (policy, isUnix, credentials = "4d2:4d2:10-lbl") => {
      const [path, options] = [join(tempFolder(t), "plant"), { policy: policy && join(folder, policy) }];
      if (isUnix)
        await embeddedBinder(t, service().binding, { [`${protocol}-server`]: `unix:${path}`, ...options });
      const address = isUnix ? { path } : (await exporter(t, protocol, options)).port;
      const reply = await (await bareClient(t, protocol, address)).call({ verb: "who", credentials });
      return JSON.parse(reply.json ?? reply.values[0].data).uid;
    };
    assert.equal(await seen("trusting.json", true), 1234);
    assert.equal(await seen("trusting.json", true, "63:63:0-NoLabel"), undefined);
    assert.equal(await seen("trusting.json", false), undefined);
    assert.equal(await seen("wary.json", true), uid);
    assert.equal(await seen(undefined, true), uid);
  });

  test(`${protocol}: a gateway passes on who its client is`, async (t) => {
    const socketPath = join(tempFolder(t), "web");
    const { gateway, end } = await bareServer(t, protocol, {
      interface: ["tcp:127.0.0.1:0", `unix:${socketPath}`],
    });
    const claimOf = async (calling) => {
      const { id, credentials } = await end.nextCall();
      end.succeed(id);
      await calling;
      return credentials;
    };
    const own = [process.getuid(), process.getgid(), process.pid].map((id) => id.toString(16)).join(":");
    assert.equal(await claimOf(http({}, "/api/plant/who", { socketPath })), `${own}-NoLabel`);
    assert.equal(await claimOf(http(gateway, "/api/plant/who")), "63:63:0-NoLabel");
    assert.equal(await claimOf(gateway.call("plant", "who")), undefined);
  });

  test(`${protocol}: a link's client holds only the permissions that the policy grants`, async (t) => {
    const policy = join(tempFolder(t, { "policy.json": { tokens: { key: ["urn:open"] } } }), "policy.json");
    const open = { auth: { permission: "urn:open" }, run: () => "opened" };
    const { gateway } = await linked(t, protocol, { policy, verbs: { open } });
    await assert.rejects(gateway.call("plant", "open"), { status: "insufficient-scope" });
    assert.equal(await (await clientOf(t, gateway, { token: "key" })).call("plant", "open"), "opened");
  });

  test(`${protocol}: an import is private unless it says otherwise, and the log tells`, async (t) => {
    const { port } = await exporter(t, protocol);
    const link = { [`${protocol}-client`]: `tcp:127.0.0.1:${port}/plant` };
    const gateway = await embeddedBinder(t, [], link);
    const client = await clientOf(t, gateway);
    for (const name of ["plant", "PLANT"])
      await assert.rejects(client.call(name, "echo"), { status: "unknown-api" });
    assert.equal(await gateway.call("plant", "echo", 1), 1);
    assert.equal(
      gateway.logs.filter((line) => /asked for the API plant.*write public:/.test(line)).length,
      1,
    );
    assert.deepEqual(await client.call("monitor", "links"), []);
    const watched = await clientOf(t, await embeddedBinder(t, [], { ...link, monitoring: true }));
    const [{ api, role, uri }] = await watched.call("monitor", "links");
    assert.deepEqual([api, role, uri], ["plant", "import", `tcp:127.0.0.1:${port}/plant`]);
  });

  test(`${protocol}: the sessions of passing clients do not pile up in the peer`, async (t) => {
    const { gateway, server } = await linked(t, protocol, {}, { "session-max": 10 });
    const client = await clientOf(t, gateway);
    await client.call("plant", "count");
    for (let count = 0; count < 40; count++) await http(gateway, "/api/plant/who");
    assert.ok(server.binder.sessions.byId.size <= 10, `${server.binder.sessions.byId.size} sessions`);
    assert.equal(await client.call("plant", "count"), 2);
  });
}

test("RPC carries bytes and several values; WSAPI carries them as JSON", async (t) => {
  const params = [Buffer.of(0, 255), ...Array.from({ length: 63 }, (_, index) => `${index}`.padEnd(42))];
  const { gateway } = await linked(t, "rpc");
  assert.deepEqual((await gateway.invoke("plant", "echo", null, { params })).data, params);
  await assert.rejects(gateway.call("plant", "echo", null, { params: [...params, 1] }), /at most 64 values/);
  assert.equal(await (await linked(t, "ws")).gateway.call("plant", "echo", params[0]), "AP8=");
});

test("with large, RPC carries values above the protocol's limit", async (t) => {
  const { gateway } = await linked(t, "rpc", { query: "?large" }, { query: "?large=yes" });
  const bytes = Buffer.alloc(3_000_000, "pattern");
  assert.ok(bytes.equals(await gateway.call("plant", "echo", bytes)));
});

test("RPC answers a bad call with an error, and goes on", async (t) => {
  const client = await bareClient(t, "rpc", (await exporter(t, "rpc")).port);
  const deep = json("[".repeat(300) + "]".repeat(300));
  for (const [call, status] of [
    [{ api: "monitor" }, -3],
    [{ api: undefined }, -3],
    [{ session: 9 }, -12],
    [{ token: 9 }, -12],
    [{ values: [{ type: 18, data: Buffer.of(1) }] }, -12],
    [{ values: [deep] }, -12],
  ])
    assert.equal((await client.call(call)).status, status);
  const tooMany = Buffer.from("ffff01001000000001004100" + "00000000", "hex");
  client.socket.write(tooMany);
  assert.match((await client.next()).values[0].data, /at most 64 values, not 65/);
  client.send({ op: "declare", kind: "type", id: 18, name: "point" });
  const echoed = await client.call({ values: [{ type: 18, data: Buffer.of(1) }] });
  assert.deepEqual(echoed.values, [{ type: RpcType.bytes, data: Buffer.of(1) }]);
  client.send({ op: "describe", id: 5, api: "plant" });
  assert.deepEqual(await client.next(), {
    op: "reply",
    id: 5,
    status: 0,
    values: [{ type: 0, data: Buffer.alloc(0) }],
  });
});

test("RPC unpacks the reply of an older binding", async (t) => {
  const { gateway, end } = await bareServer(t, "rpc");
  const calling = gateway.invoke("plant", "login");
  const texts = ["bad-request", Buffer.alloc(0), "legacy-tag"].map((data) => ({
    type: RpcType.string,
    data,
  }));
  end.send({ op: "reply", id: (await end.nextCall()).id, status: -1000, values: [json("null"), ...texts] });
  assert.deepEqual(await calling, new Reply({ status: "bad-request" }));
});

test("WSAPI takes frames as they come, and refuses what it cannot read", async (t) => {
  const { port } = await exporter(t, "ws", { "ws-maxlen": 1000 });
  const client = await bareClient(t, "ws", port);
  assert.equal((await client.call({ json: "null" })).json, "null");
  assert.equal((await client.call({ json: "1", token: 9 })).json, "1");
  assert.equal((await client.call({ json: "no JSON" })).json, '"no JSON"');
  assert.equal((await client.call({ session: 9 })).error, "invalid-request");
  // An unknown letter, a ping, and a describe in two fragments of which one is masked.
  client.socket.write(Buffer.from(["82015a", "890141", "02024407", "80810101010101"].join(""), "hex"));
  assert.deepEqual(await client.next(), { opcode: 10, payload: "41" });
  assert.deepEqual(await client.next(), { op: "description", id: 7, json: "null" });
  for (const [bytes, payload] of [
    ["810141", "03eb"],
    ["827e03e9", "03f1"],
    ["8800", ""],
    ["82075609144c170102"],
    ["82024b01"],
  ]) {
    const other = await bareClient(t, "ws", port);
    other.socket.write(Buffer.from(bytes, "hex"));
    await until(() => other.socket.closed);
    assert.deepEqual(other.messages, payload === undefined ? [] : [{ opcode: 8, payload }]);
  }
});

test("API lists rename, and calls flow both ways on one connection", async (t) => {
  const bindings = ["a", "b", "c"].map((api) => ({ api, verbs: { name: () => api } }));
  const server = await embeddedBinder(t, bindings, {
    "rpc-server": "tcp:127.0.0.1:0?export=a,b@wire,c@&import=plant",
  });
  await assert.rejects(server.call("plant", "echo"), { status: "disconnected" });
  const address = (await linksOf(server))[0].uri.split("/")[0];
  const links = [`${address}?import=a,x@wire,y@,b&export=plant`];
  const client = await embeddedBinder(t, service().binding, { "rpc-client": links });
  const names = await Promise.all(["a", "x", "y", "b"].map((api) => client.invoke(api, "name")));
  assert.deepEqual(
    names.map(({ value, status }) => value ?? status),
    ["a", "b", "c", "unknown-api"],
  );
  assert.equal(await server.call("plant", "echo", 5), 5);
});

test("as-api renames an import and keeps the name on the wire", async (t) => {
  const gateway = await importer(t, "rpc", (await exporter(t, "rpc")).port, { query: "?as-api=mill" });
  assert.equal(await gateway.call("mill", "echo", 1), 1);
});
