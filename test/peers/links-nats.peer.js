// Links over Debian's nats-server.
import assert from "node:assert/strict";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { setTimeout as delay } from "node:timers/promises";
import { nkeys } from "@nats-io/transport-node";
import { linksOf, service, suspend, untilState } from "../core/links/helpers.js";
import { makeCertificates } from "../fixtures/links/certificates.js";
import { clientOf, embeddedBinder } from "../helpers/binder.js";
import { http } from "../helpers/http.js";
import { freePort, projectPath, start, startProgram, tempFolder, until } from "../helpers/index.js";

const REPLICA = projectPath("test/fixtures/links/replica.js");

async function startNats(t, args = [], port = undefined) {
  const options = ["--addr", "127.0.0.1", "--port", String(port ?? -1), ...args];
  const node = startProgram(t, "/usr/sbin/nats-server", options);
  const [, bound] = await node.waitFor(/client connections on 127.0.0.1:(\d+)[\s\S]*Server is ready/);
  return Object.assign(node, { port: Number(bound), address: `127.0.0.1:${bound}` });
}

async function startCluster(t) {
  const routes = (await Promise.all([1, 2, 3].map(freePort))).map((port) => `nats://127.0.0.1:${port}`);
  const node = (route) =>
    startNats(t, ["--cluster_name", "test", "--cluster", route, "--routes", routes.join()]);
  return Promise.all(routes.map(node));
}

function startReplica(t, name, address, journal = "") {
  const settings = JSON.stringify({ fleet: { name, journal } });
  const args = ["--no-httpd", "--binding", REPLICA, "--set", settings, "--session-max", "10000"];
  return Object.assign(start(t, "afb-binder", [...args, "--rpc-server", `nats://${address}/fleet`]), {
    name,
  });
}

const untilReplicas = (gateway, count) =>
  until(async () => (await linksOf(gateway))[0].replicas === count, `${count} replicas`);

/** Writes a server's `operator.conf` that trusts one account, and `NAME.creds` for a user of it and of another. */
function writeCredentials(folder) {
  const encode = (bytes) => Buffer.from(bytes).toString("base64url");
  const jwt = (issuer, subject, nats) => {
    const claims = { iss: issuer.getPublicKey(), sub: subject.getPublicKey(), nats: { ...nats, version: 2 } };
    const body = [{ typ: "JWT", alg: "ed25519-nkey" }, claims]
      .map((part) => encode(JSON.stringify(part)))
      .join(".");
    return `${body}.${encode(issuer.sign(Buffer.from(body)))}`;
  };
  const [operator, account] = [nkeys.createOperator(), nkeys.createAccount()];
  const limits = { subs: -1, data: -1, payload: -1 };
  const accountJwt = jwt(operator, account, {
    type: "account",
    limits: { ...limits, conn: -1, wildcards: true },
  });
  const lines = [`operator: "${jwt(operator, operator, { type: "operator" })}"`, "resolver: MEMORY"];
  lines.push(`resolver_preload: { ${account.getPublicKey()}: "${accountJwt}" }`);
  writeFileSync(join(folder, "operator.conf"), lines.join("\n"));
  for (const [name, issuer] of Object.entries({ user: account, stranger: nkeys.createAccount() })) {
    const user = nkeys.createUser();
    const block = (title, text) => `-----BEGIN ${title}-----\n${text}\n------END ${title}------\n`;
    const blocks = [
      block("NATS USER JWT", jwt(issuer, user, { type: "user", ...limits })),
      block("USER NKEY SEED", Buffer.from(user.getSeed())),
    ];
    writeFileSync(join(folder, `${name}.creds`), blocks.join("\n"));
  }
}

test("calls, large values, sessions and events cross NATS, whoever starts first", async (t) => {
  const port = await freePort();
  const link = `nats://127.0.0.1:${port}/plant`;
  const gateway = await embeddedBinder(t, [], { "rpc-client": `public:${link}` });
  await assert.rejects(gateway.call("plant", "echo"), {
    status: "disconnected",
    info: "NATS is out of reach",
  });
  const plant = service();
  const server = await embeddedBinder(t, plant.binding, { "rpc-server": link });
  const node = await startNats(t, [], port);
  await untilState(gateway, "connected");
  const client = await clientOf(t, gateway, { uuid: "ada", token: "key" });
  assert.deepEqual(await client.call("plant", "who"), { session: "ada", token: "key" });
  await assert.rejects(client.call("plant", "reply", { status: "dry", info: "no water" }), {
    status: "dry",
    info: "no water",
  });
  const bytes = Buffer.alloc(3_000_000, "more than one NATS message");
  assert.ok(bytes.equals(await gateway.call("plant", "echo", bytes)));
  await client.call("plant", "watch");
  assert.equal(await client.call("plant", "count"), 1);

  const held = client.invoke("plant", "hold");
  await until(() => plant.held.length > 0);
  plant.calls.length = 0;
  await node.stop("SIGKILL");
  assert.equal((await held).status, "disconnected");
  await startNats(t, [], port);
  await until(() => plant.calls.length > 0);
  plant.api.event("tick").push(1);
  plant.api.event("news").broadcast(2);
  assert.equal(await client.call("plant", "count"), 2);
  assert.deepEqual(
    client.events.map(({ data }) => data),
    [1, 2],
  );
  assert.deepEqual(plant.calls, ["watch", "count"]);

  await server.stop();
  await untilState(gateway, "connecting");
  await assert.rejects(client.call("plant", "echo"), {
    status: "disconnected",
    info: "no replica serves this API",
  });
});

test("replicas share the sessions, and each session is found again by another gateway", async (t) => {
  const link = `nats://${(await startNats(t)).address}/plant`;
  const plants = [service(), service(), service()];
  for (const { binding } of plants) await embeddedBinder(t, binding, { "rpc-server": link });
  const uuids = Array.from({ length: 60 }, (_, index) => `session-${index}`);
  for (const expected of [1, 2, 3]) {
    const gateway = await embeddedBinder(t, [], { "rpc-client": `public:${link}` });
    await untilReplicas(gateway, 3);
    const counts = await Promise.all(
      uuids.map(async (uuid) => (await http(gateway, `/api/plant/count?uuid=${uuid}`)).json.response),
    );
    assert.deepEqual(new Set(counts), new Set([expected]));
    if (expected === 2) await gateway.stop();
  }
  for (const { calls } of plants) assert.ok(calls.length >= 9, `${calls.length} of 180 calls`);
  const apart = await embeddedBinder(t, [], { "rpc-client": `${link}?prefix=other.site` });
  await assert.rejects(apart.call("plant", "echo"), /no replica/);
});

test("under load, a cluster loses a node and a replica, and every call gets one reply or one error", async (t) => {
  const nodes = await startCluster(t);
  const journal = join(tempFolder(t, { journal: "" }), "journal");
  const replicas = nodes.map(({ address }, index) => startReplica(t, `replica-${index}`, address, journal));
  const gateway = await embeddedBinder(t, [], { "rpc-client": `public:nats://${nodes[0].address}/fleet` });
  await untilReplicas(gateway, 3);
  const clients = await Promise.all(Array.from({ length: 30 }, () => clientOf(t, gateway)));
  const outcomes = new Map();
  let [sent, running] = [0, true];
  const load = async (client) => {
    client.replies = [];
    await client.call("fleet", "watch");
    while (running && sent < 200_000) {
      const number = ++sent;
      const reply = await client.invoke("fleet", "work", number);
      outcomes.set(number, reply);
      if (reply.ok) client.replies.push({ ...reply.value, time: performance.now() });
      await delay(10);
    }
  };
  const loads = clients.map(load);
  const allAnswered = (since) =>
    until(() => clients.every(({ replies }) => replies.at(-1)?.time > since + 300), "replies");
  const replicasOf = ({ replies }) => [...new Set(replies.map(({ replica }) => replica))];
  await allAnswered(performance.now());
  assert.equal(new Set(clients.flatMap(replicasOf)).size, 3);

  await nodes[0].stop("SIGKILL");
  await allAnswered(performance.now());
  for (const client of clients)
    assert.equal(replicasOf(client).length, 1, "a session stays with its replica");

  const orphans = clients.filter((client) => replicasOf(client)[0] === "replica-1");
  const death = performance.now();
  await replicas[1].stop("SIGKILL");
  await allAnswered(performance.now());
  const moved = Math.max(
    ...orphans.map(({ replies }) => replies.find(({ replica }) => replica !== "replica-1").time),
  );
  t.diagnostic(`the last session moved after ${Math.round(moved - death)} ms`);
  assert.ok(moved - death < 5000, `${moved - death} ms`);
  for (const client of clients) {
    assert.equal(replicasOf(client).length, orphans.includes(client) ? 2 : 1);
    await until(
      () => client.events.at(-1).data === replicasOf(client).at(-1),
      "the events of the new replica",
    );
    assert.deepEqual([...new Set(client.events.map(({ data }) => data))], replicasOf(client));
  }

  running = false;
  await Promise.all(loads);
  const ran = readFileSync(journal, "utf8").split("\n").filter(Boolean).map(Number);
  const ranOnce = new Set(ran);
  assert.equal(ranOnce.size, ran.length, "no call ran twice");
  assert.equal(outcomes.size, sent);
  for (const [number, { ok, value, status }] of outcomes) {
    if (ok) assert.deepEqual([value.args, ranOnce.has(number)], [number, true]);
    else assert.equal(status, "disconnected");
  }
  t.diagnostic(`${sent} calls, of which ${[...outcomes.values()].filter(({ ok }) => !ok).length} failed`);
});

test("a replica that hangs is left, and one that stops hands its sessions over at once", async (t) => {
  const { address } = await startNats(t);
  const replicas = ["a", "b", "c"].map((name) => startReplica(t, name, address));
  const gateway = await embeddedBinder(t, [], { "rpc-client": `nats://${address}/fleet` });
  await untilReplicas(gateway, 3);
  const current = async () => {
    const { replica } = await gateway.call("fleet", "work");
    return replicas.find(({ name }) => name === replica);
  };
  const first = await current();
  await suspend(first);
  await assert.rejects(current(), { status: "disconnected" });
  const second = await current();
  assert.equal((await second.stop()).code, 0);
  await untilReplicas(gateway, 1);
  const third = await current();
  assert.equal(new Set([first, second, third]).size, 3);
  first.child.kill("SIGCONT");
  await untilReplicas(gateway, 2);
  assert.equal(await current(), third);
});

test("NATS gets its password, token, NKey, JWT or client certificate, and no log shows one", async (t) => {
  const { folder, own, trust, query } = await makeCertificates(t);
  const [user, stranger] = [nkeys.createUser(), nkeys.createUser()];
  writeFileSync(join(folder, "user.nk"), `${Buffer.from(user.getSeed())}\n`);
  writeFileSync(join(folder, "stranger.nk"), stranger.getSeed());
  writeFileSync(join(folder, "nats.conf"), `authorization { users: [{ nkey: ${user.getPublicKey()} }] }`);
  const tls = ["--tlscert", `${folder}/server.pem`, "--tlskey", `${folder}/server.key`];
  writeCredentials(folder);
  const cases = [
    [
      ["--config", `${folder}/operator.conf`],
      `HOST/plant?creds=${folder}/user.creds`,
      `HOST/plant?creds=${folder}/stranger.creds`,
      /authorization/i,
    ],
    [
      ["--user", "ada", "--pass", "hush/@"],
      "ada:hush%2F%40@HOST/plant",
      "ada:hushed@HOST/plant",
      /authorization/i,
    ],
    [["--auth", "hush"], "hush@HOST/plant", "HOST/plant", /authorization/i],
    [
      ["--config", `${folder}/nats.conf`],
      `HOST/plant?nkey=${folder}/user.nk`,
      `HOST/plant?nkey=${folder}/stranger.nk`,
      /authorization/i,
    ],
    [tls, `HOST/plant?${trust}&host=localhost`, `HOST/plant?${trust}`, /does not match/],
    [
      [...tls, "--tlsverify", "--tlscacert", `${folder}/trust/authority.pem`],
      `HOST/plant?${query("client")}&host=localhost`,
      `HOST/plant?${own("stranger")}&${trust}&host=localhost`,
      /cannot connect/,
    ],
    [[], "HOST/plant", `HOST/plant?${trust}`, /tls/i],
  ];
  for (const [args, good, bad, complaint] of cases) {
    const { address } = await startNats(t, args);
    const binder = (option, link, bindings = []) =>
      embeddedBinder(t, bindings, { log: "@debug", [option]: `nats://${link.replace("HOST", address)}` });
    const binders = [
      await binder("rpc-server", good, service().binding),
      await binder("rpc-client", good),
      await binder("rpc-client", bad),
    ];
    await untilState(binders[1], "connected");
    assert.equal(await binders[1].call("plant", "echo", 1), 1);
    assert.match(await until(async () => (await linksOf(binders[2]))[0].error), complaint);
    for (const each of binders) {
      assert.doesNotMatch(JSON.stringify([each.logs, await linksOf(each)]), /hush/);
      await each.stop();
    }
  }
});

test("sessions keep their replicas through a long outage of NATS", async (t) => {
  const node = await startNats(t);
  const link = `nats://${node.address}/plant`;
  for (const { binding } of [service(), service(), service()])
    await embeddedBinder(t, binding, { "rpc-server": link });
  const gateway = await embeddedBinder(t, [], { "rpc-client": `public:${link}` });
  const clients = await Promise.all(Array.from({ length: 20 }, () => clientOf(t, gateway)));
  const counts = async () =>
    new Set(await Promise.all(clients.map((client) => client.call("plant", "count"))));
  assert.deepEqual(await counts(), new Set([1]));
  await node.stop("SIGKILL");
  await untilState(gateway, "connecting");
  await assert.rejects(clients[0].call("plant", "count"), { info: "NATS is out of reach" });
  await startNats(t, [], node.port);
  await untilState(gateway, "connected");
  assert.deepEqual(await counts(), new Set([2]));
});
