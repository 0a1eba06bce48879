import assert from "node:assert/strict";
import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { test } from "node:test";
import WebSocket from "ws";
import { encodeRpc, RpcReader } from "../../../dist/core/links/index.js";
import { embeddedBinder } from "../../helpers/binder.js";
import { jsonLines, projectPath, run, runProgram, tempFolder, until } from "../../helpers/index.js";
import { bareEnd, exporter, linksOf, PROTOCOLS, service } from "./helpers.js";

for (const protocol of PROTOCOLS) {
  test(`${protocol}: Unix sockets, in a folder and abstract`, async (t) => {
    const path = join(tempFolder(t), "plant");
    for (const address of [`unix:${path}`, `unix:@${path}`]) {
      const server = await embeddedBinder(t, service().binding, { [`${protocol}-server`]: address });
      const gateway = await embeddedBinder(t, [], { [`${protocol}-client`]: address });
      assert.equal((await gateway.call("plant", "who")).uid, process.getuid());
      // The kernel's own list shows a padded name with its padding.
      assert.ok(readFileSync("/proc/net/unix", "utf8").includes(` ${address.slice(5)}\n`));
      await assert.rejects(embeddedBinder(t, service().binding, { "rpc-server": address }), /already in use/);
      await server.stop();
      assert.ok(!existsSync(path));
    }
  });
}

test("a mistake in a link stops the start, and loses no file", async (t) => {
  const folder = tempFolder(t, { plant: "precious", "bad.pem": "no certificate" });
  const pem = join(folder, "bad.pem");
  for (const [options, message] of [
    [{ "ws-server": "127.0.0.1:0/plnat" }, /no API plnat to export; did you mean "plant"/],
    [{ "ws-server": `unix:${folder}/plant` }, /cannot listen on .*already in use/],
    [{ "ws-server": "sd:plant" }, /systemd passed no socket with FileDescriptorName=plant/],
    [{ "rpc-client": `unix:${folder}/plant` }, /"plant" is taken already/],
    [{ "rpc-server": `tls+127.0.0.1:0/plant?cert=${pem}&key=${pem}` }, /not a PEM certificate and its key/],
    [{ "rpc-client": `tls+127.0.0.1:9/mill?trust=${pem}` }, /expected certificates in PEM format/],
    [{ "rpc-client": `nats://127.0.0.1:9/mill?creds=${pem}` }, /expected a user's JWT/],
  ])
    await assert.rejects(embeddedBinder(t, service().binding, options), message);
  assert.equal(readFileSync(join(folder, "plant"), "utf8"), "precious");
});

test("the HTTP port serves RPC, with the public APIs only", async (t) => {
  const server = await embeddedBinder(t, [service().binding, { ...service("vault").binding, private: true }]);
  const gateway = await embeddedBinder(t, [], {
    "rpc-client": [
      `http://127.0.0.1:${server.port}/api/plant,vault`,
      `http://127.0.0.1:${server.port}/wrong/lost`,
    ],
  });
  assert.deepEqual(await gateway.call("plant", "echo", Buffer.of(1)), Buffer.of(1));
  await assert.rejects(gateway.call("vault", "echo"), { status: "unknown-api" });
  await assert.rejects(gateway.call("lost", "echo"), { status: "disconnected", info: /answered 404/ });

  const socket = new WebSocket(`ws://127.0.0.1:${server.port}/api?uuid=ada&token=key`, "x-afb-ws-rpc");
  t.after(() => socket.terminate());
  await once(socket, "open");
  const reader = new RpcReader();
  const exchange = async (message) => {
    socket.send(encodeRpc(message));
    reader.push((await once(socket, "message"))[0]);
    return reader.next();
  };
  assert.equal((await exchange({ op: "offer", versions: [3] })).version, 3);
  const { values } = await exchange({
    op: "call",
    id: 1,
    api: "plant",
    verb: "who",
    session: 0,
    token: 0,
    values: [],
  });
  assert.deepEqual(JSON.parse(values[0].data), { session: "ada", token: "key" });
});

test("an RPC server refuses other versions and other protocols, and takes a call with the offer", async (t) => {
  const { port } = await exporter(t, "rpc");
  const open = () => bareEnd("rpc", connect(port, "127.0.0.1"));
  const [old, stranger, eager] = [open(), open(), open()];
  t.after(() => eager.socket.destroy());
  old.send({ op: "offer", versions: [1, 2] });
  stranger.socket.write("GET / HTTP/1.1\r\n\r\n");
  eager.send({ op: "offer", versions: [3, 0, 0] }, { op: "describe", id: 1 });
  await until(() => old.socket.closed && stranger.socket.closed && eager.messages.length === 2);
  assert.deepEqual([old.messages, stranger.messages], [[{ op: "version", version: 0 }], []]);
});

test("afb-client --direct calls verbs and follows events", async (t) => {
  const ring = (request) => request.api.event("tick").push(request.args);
  const { port, server } = await exporter(t, "ws", { verbs: { ring } });
  const [{ uri }] = await linksOf(server);
  const input = 'who\nwatch\nring {"n":1}\nreply {"status":"dry","info":"no water"}\n';
  const { code, stdout } = await run("afb-client", ["-d", "-s", "-u", "ada", "-t", "key", uri], { input });
  assert.deepEqual(stdout.split("\n"), [
    ...["ON-REPLY 1:who: success ", '{"session":"ada","token":"key"}'],
    ...[
      "ON-EVENT-CREATE: [1:plant/tick]",
      "ON-EVENT-SUBSCRIBE 2:watch: [1]",
      "ON-REPLY 2:watch: success ",
      "null",
    ],
    ...["ON-EVENT-PUSH: [1]", '{"n":1}', "ON-REPLY 3:ring: success ", "1"],
    ...["ON-REPLY 4:reply: dry no water", "null", ""],
  ]);
  assert.equal(code, 1);
  const each = await run("afb-client", ["-d", "--json", "--each", "echo", `127.0.0.1:${port}/plant`], {
    input: "1\n[2]\n",
  });
  assert.deepEqual(
    jsonLines(each.stdout).map(({ name, value }) => [name, value]),
    [
      ["plant/echo", 1],
      ["plant/echo", [2]],
    ],
  );
  await server.stop();
  assert.equal((await run("afb-client", ["-d", uri, "echo", "1"])).code, 5);
});

test("a binder with no links loads no code for them", async (t) => {
  const hooks = `import { writeSync } from "node:fs";
    export const load = (url, context, next) => { writeSync(2, url + "\\n"); return next(url, context); };`;
  const cwd = tempFolder(t, {
    "hooks.mjs": hooks,
    "spy.mjs": 'import { register } from "node:module"; register("./hooks.mjs", import.meta.url);',
  });
  const binder = [projectPath("bin/afb-binder"), "--interface", "tcp:127.0.0.1:0", "--exec", "true"];
  const { stderr } = await runProgram(process.execPath, ["--import", "./spy.mjs", ...binder], { cwd });
  assert.match(stderr, /core\/runtime\/server\.js/);
  assert.doesNotMatch(stderr, /core\/links\/|@nats-io|runtime\/extension/);
});

test("a link may be added to a running binder", async (t) => {
  const address = `unix:${join(tempFolder(t), "plant")}`;
  const [server, gateway] = [await embeddedBinder(t, service().binding), await embeddedBinder(t)];
  await gateway.addLink("rpc-client", address);
  await server.addLink("rpc-server", address);
  assert.equal(await gateway.call("plant", "echo", 1), 1);
});
