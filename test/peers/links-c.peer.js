// Our binder and the C binder, each exporting to the other.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { randomUUID } from "node:crypto";
import { join } from "node:path";
import { test } from "node:test";
import { setTimeout as delay } from "node:timers/promises";
import { service, suspend, untilState } from "../core/links/helpers.js";
import { makeCertificates } from "../fixtures/links/certificates.js";
import { clientOf, embeddedBinder } from "../helpers/binder.js";
import { http } from "../helpers/http.js";
import { freePort, projectPath, run, runProgram, tempFolder, until } from "../helpers/index.js";
import {
  compileForPeer,
  PEER_BINDER,
  PEER_CLIENT,
  startPeerBinder,
  withPeer,
} from "../helpers/peer-binder.js";

const ADDRESSES = {
  TCP: async (api) => `tcp:127.0.0.1:${await freePort()}/${api}`,
  "an abstract socket": (api) => `unix:@afb-${randomUUID()}/${api}`,
};

const gaugeOf = (t) =>
  compileForPeer(projectPath("test/fixtures/links/gauge.c"), join(tempFolder(t), "gauge.so"));
const responseOf = async (binder, path) => JSON.parse((await http(binder, path)).text).response;
const dataOf = (client) => client.events.map(({ data }) => data);

async function importGauge(t, protocol, address, query = "") {
  // With several threads, the C binder now and then repeats an RPC packet and loses a reply.
  const threads = protocol === "rpc" ? ["--threads-max", "1"] : [];
  const args = ["--binding", gaugeOf(t), ...threads, `--${protocol}-server`, address];
  const peer = await startPeerBinder(t, args);
  const gateway = await embeddedBinder(t, [], { [`${protocol}-client`]: `public:${address}${query}` });
  return { peer, gateway, args };
}

async function exportPlant(t, protocol, address, prefix = "", verbs = {}) {
  const plant = service("plant", verbs);
  await embeddedBinder(t, plant.binding, { [`${protocol}-server`]: address });
  return { plant, peer: await startPeerBinder(t, [`--${protocol}-client`, `public:${prefix}${address}`]) };
}

for (const protocol of ["ws", "rpc"]) {
  for (const [kind, addressOf] of Object.entries(ADDRESSES)) {
    test(`${protocol} over ${kind}: we import from the C binder`, withPeer, async (t) => {
      const { peer, gateway, args } = await importGauge(t, protocol, await addressOf("gauge"));
      const [ada, bob] = [
        await clientOf(t, gateway, { uuid: "ada", token: "key" }),
        await clientOf(t, gateway),
      ];
      const value = { a: [1, "é/", 2n ** 62n, 0.1] };
      assert.deepEqual(await ada.call("gauge", "echo", value), value);
      await assert.rejects(ada.call("gauge", "absent"), { code: -4 });
      await assert.rejects(ada.call("gauge", "fail"), {
        code: protocol === "rpc" ? -1005 : -1000,
        data: "dry",
      });
      assert.equal((await ada.call("gauge", "who")).uuid, "ada");
      await ada.call("gauge", "login");
      assert.equal((await http(gateway, "/api/gauge/guarded?uuid=ada")).json.request.status, "success");
      await assert.rejects(bob.call("gauge", "guarded"), { status: "insufficient-scope" });

      for (const client of [ada, bob]) await client.call("gauge", "watch");
      await ada.call("gauge", "push", { n: 1 });
      for (const _twice of [1, 2]) await bob.call("gauge", "unwatch");
      await until(
        async () => (await ada.call("gauge", "push", { n: 2 })) && dataOf(ada).some(({ n }) => n === 2),
      );
      assert.deepEqual([dataOf(ada)[0], dataOf(bob)], [{ n: 1 }, [{ n: 1 }]]);
      if (protocol === "ws") {
        await ada.call("gauge", "broadcast", { news: 1 });
        await until(() => dataOf(bob).at(-1).news);
      }

      const held = ada.invoke("gauge", "hold");
      await ada.call("gauge", "echo");
      await peer.stop("SIGKILL");
      assert.equal((await held).status, "disconnected");
      const again = await startPeerBinder(t, args);
      await untilState(gateway, "connected");
      await until(async () => (await bob.call("gauge", "push", { n: 3 })) && dataOf(ada).at(-1).n === 3);
      ada.close();
      await until(async () => !(await responseOf(again, "/api/gauge/push")));
    });

    test(`${protocol} over ${kind}: the C binder imports from us`, withPeer, async (t) => {
      const follow = (request) => {
        request.subscribe("tick");
        setImmediate(() => request.subscribe("late"));
      };
      const { plant, peer } = await exportPlant(t, protocol, await addressOf("plant"), "", { follow });
      const [ada, bob] = [await clientOf(t, peer, { uuid: "ada", token: "key" }), await clientOf(t, peer)];
      const value = { a: [1, "é/", 2n ** 62n, 0.1] };
      assert.deepEqual(await ada.call("plant", "echo", value), value);
      const { session, token } = await ada.call("plant", "who");
      assert.deepEqual([session, token], ["ada", "key"]);
      assert.deepEqual(
        [
          await ada.call("plant", "count"),
          await ada.call("plant", "count"),
          await bob.call("plant", "count"),
        ],
        [1, 2, 1],
      );
      await assert.rejects(ada.call("plant", "absent"), { code: -4 });
      await assert.rejects(ada.call("plant", "reply", { status: "no-item", info: "which" }), {
        code: -13,
        info: "which",
      });
      const items = [0.1 + 0.2, 1234.5678, 1e-300, -7, 2 ** 40, 2n ** 63n + 1n, true, 'a"é\n', null];
      for (const item of items.slice(0, -1))
        assert.deepEqual(await ada.call("plant", "reply", { data: [[item]] }), [item]);
      if (protocol === "rpc")
        for (const item of items) assert.deepEqual(await ada.call("plant", "reply", { data: [item] }), item);

      const tick = plant.api.event("tick");
      await ada.call("plant", "follow");
      await bob.call("plant", "watch", "tick");
      await until(() => plant.api.event("late").subscriberCount > 0);
      plant.api.event("late").push({ n: 0 });
      tick.push({ n: 1 });
      await until(() => ada.events.length === 1 && bob.events.length === 1);
      await bob.call("plant", "unwatch", "tick");
      tick.push({ n: 2 });
      await until(() => ada.events.length === 2);
      plant.api.event("news").broadcast({ n: 3 });
      await until(() => ada.events.length === 3 && bob.events.length === 2);
      assert.deepEqual(dataOf(bob), [{ n: 1 }, { n: 3 }]);
      ada.close();
      await until(async () => (await bob.call("plant", "count")) && tick.push({}) === 0);
    });
  }

  test(
    `${protocol}: an idle link to the C binder stays up, and a stopped one is noticed`,
    withPeer,
    async (t) => {
      const { peer, gateway } = await importGauge(t, protocol, await ADDRESSES.TCP("gauge"), "?keepalive=2");
      await delay(3000);
      assert.deepEqual(gateway.logs, []);
      await suspend(peer);
      await assert.rejects(gateway.call("gauge", "echo"), { status: "disconnected" });
      peer.child.kill("SIGCONT");
      await untilState(gateway, "connected");
    },
  );

  test(`${protocol}: passing clients do not use up the C binder's sessions`, withPeer, async (t) => {
    const { gateway } = await importGauge(t, protocol, await ADDRESSES.TCP("gauge"));
    for (const verb of ["login", "guarded"]) await http(gateway, `/api/gauge/${verb}?uuid=ada`);
    for (let count = 0; count < 450; count++)
      assert.equal((await http(gateway, "/api/gauge/echo")).json.request.code, 0);
    assert.equal((await http(gateway, "/api/gauge/guarded?uuid=ada")).json.request.code, 0);
  });

  test(`${protocol}: thousands of calls of every length pass, each way`, withPeer, async (t) => {
    const { gateway } = await importGauge(t, protocol, await ADDRESSES.TCP("gauge"));
    const { peer } = await exportPlant(t, protocol, await ADDRESSES.TCP("plant"));
    for (const [caller, api] of [
      [gateway, "gauge"],
      [await clientOf(t, peer), "plant"],
    ]) {
      const lane = async (first) => {
        for (let length = first; length < 3000; length += 32) {
          const value = ["x".repeat(length)];
          assert.deepEqual(await caller.call(api, "echo", value), value);
        }
      };
      await Promise.all(Array.from({ length: 32 }, (_, first) => lane(first)));
    }
  });
}

test("typed values cross RPC in both directions, and through a gateway", withPeer, async (t) => {
  const { gateway } = await importGauge(t, "rpc", await ADDRESSES.TCP("gauge"));
  const { code, data } = await gateway.invoke("gauge", "typed");
  assert.deepEqual(
    [code, ...data],
    [5, "é", true, -3, 3e9, -(2n ** 63n), 2n ** 64n - 1n, 0.1, Buffer.of(0, 255)],
  );
  const types = ["#stringz", "#bool", "#i32", "#u32", "#i64", "#u64", "#double", "#bytearray"];
  assert.deepEqual(await gateway.call("gauge", "types", null, { params: data }), types);
  assert.deepEqual(
    await gateway.call("gauge", "types", null, { params: [...data] }),
    types.with(3, "#i64").with(6, "#json"),
  );
  assert.deepEqual((await gateway.invoke("gauge", "echo", null, { params: [...data] })).data, data);
});

test("the C binder imports through ws+, and we through its HTTP port", withPeer, async (t) => {
  const { peer } = await exportPlant(t, "rpc", await ADDRESSES.TCP("plant"), "ws+");
  assert.deepEqual(await responseOf(peer, "/api/plant/echo?a=1"), { a: "1" });
  const gateway = await embeddedBinder(t, [], { "rpc-client": `http://127.0.0.1:${peer.port}/api/plant` });
  assert.deepEqual(await gateway.call("plant", "echo", { b: 2 }), { b: 2 });
});

/** TLS is an option of the C binder's build. */
const withTlsPeer = {
  skip:
    withPeer.skip ||
    (!execFileSync(PEER_BINDER, ["--version"]).includes("+TLS") && "the C binder has no TLS"),
};

test("mutual TLS joins the two binders, in both roles", withTlsPeer, async (t) => {
  const { query } = await makeCertificates(t);
  const [gauge, plant] = await Promise.all(
    ["gauge", "plant"].map(async (api) => `mtls+tcp:localhost:${await freePort()}/${api}`),
  );
  const links = { "rpc-server": `${plant}?${query("server")}`, "rpc-client": `${gauge}?${query("client")}` };
  const ours = await embeddedBinder(t, service().binding, links);
  await startPeerBinder(t, ["--binding", gaugeOf(t), "--rpc-server", `${gauge}?${query("server")}`]);
  assert.deepEqual(await ours.call("gauge", "echo", [1]), [1]);
  const peer = await startPeerBinder(t, ["--rpc-client", `public:${plant}?${query("client")}`]);
  assert.deepEqual(await responseOf(peer, "/api/plant/echo?a=1"), { a: "1" });
});

test("afb-client -d prints what the C client prints, for either binder", withPeer, async (t) => {
  const [gauge, plant] = ["gauge", "plant"].map(ADDRESSES["an abstract socket"]);
  await startPeerBinder(t, ["--binding", gaugeOf(t), "--ws-server", gauge]);
  const ring = (request) => ["push", "broadcast"].map((how) => request.api.event("tick")[how](request.args));
  await embeddedBinder(t, service("plant", { ring }).binding, { "ws-server": plant });
  for (const [address, input] of [
    [gauge, 'echo {"a":[1,{}]}\necho word\nfail\n'],
    [plant, 'who\nwatch\nring {"n":1}\nunwatch\nreply {"status":"dry","info":"no water"}\n'],
  ]) {
    for (const flags of [[], ["-H"], ["-q"], ["-e"]]) {
      const args = ["-d", "-s", "-u", "ada", "-t", "key", ...flags, address];
      assert.deepEqual(
        await run("afb-client", args, { input }),
        await runProgram(PEER_CLIENT, args, { input }),
      );
    }
  }
});
