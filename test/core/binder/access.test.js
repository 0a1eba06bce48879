import assert from "node:assert/strict";
import { join } from "node:path";
import { test } from "node:test";
import { clientOf, embeddedBinder, LOOPBACK, PROBE } from "../../helpers/binder.js";
import { http } from "../../helpers/http.js";
import { tempFolder, until } from "../../helpers/index.js";

const guarded = {
  api: "plant",
  verbs: {
    write: { auth: { permission: "urn:plant:write" }, run: () => "written" },
    either: { auth: { or: [{ permission: "urn:plant:write" }, { loa: 1 }] }, run: () => "granted" },
    relay: (request) => request.subcall("plant", "write", null, { onBehalf: request.args }),
  },
};

test("a level of assurance alone keeps a session over HTTP", async (t) => {
  const binder = await embeddedBinder(t, PROBE);
  const { headers } = await http(binder, "/api/probe/login");
  const cookie = headers["set-cookie"][0].split(";")[0];
  assert.match(cookie, /=[0-9a-f]{8}-[0-9a-f]{4}-4/);
  assert.equal((await http(binder, "/api/probe/guarded", { headers: { cookie } })).json.response, "granted");
  assert.equal((await http(binder, "/api/probe/guarded")).status, 403);
});

test("a full session table and an overlong id get clear errors", async (t) => {
  const binder = await embeddedBinder(t, PROBE, { "session-max": 1 });
  assert.equal((await http(binder, "/api/probe/count?uuid=a")).json.response, 1);
  assert.match((await http(binder, "/api/probe/count?uuid=b")).json.request.info, /--session-max/);
  assert.equal((await http(binder, "/api/probe/echo?uuid=b")).status, 200);
  assert.equal((await http(binder, `/api/probe/count?uuid=${"x".repeat(37)}`)).status, 400);
});

test("a session expires, and its clean-up runs once", async (t) => {
  const closed = [];
  const keep = ({ session }) => {
    session.data = "kept";
    session.onClose((data) => closed.push(data));
  };
  const binder = await embeddedBinder(t, { api: "a", verbs: { keep } }, { cntxtimeout: 0.02 });
  await http(binder, "/api/a/keep");
  await until(() => closed.length > 0);
  await binder.stop();
  assert.deepEqual(closed, ["kept"]);
});

test("a closing verb keeps its session until it replies", async (t) => {
  const verbs = {
    keep: ({ session }) => {
      session.data = "kept";
    },
    read: ({ session }) => session.data,
    close: {
      close: true,
      run(request) {
        request.defer();
        setImmediate(() => request.reply(request.session.data));
      },
    },
  };
  const client = await clientOf(t, await embeddedBinder(t, { api: "a", verbs }));
  await client.call("a", "keep");
  assert.equal(await client.call("a", "close"), "kept");
  assert.equal(await client.call("a", "read"), null);
});

test("with no policy, permissions are granted and a warning names the APIs", async (t) => {
  const binder = await embeddedBinder(t, guarded);
  assert.equal(await (await clientOf(t, binder)).call("plant", "write"), "written");
  assert.match(binder.logs.join("\n"), /no --policy.*plant/);
});

test("a policy grants to tokens and Unix users, and denies the rest", async (t) => {
  const policy = { tokens: { secret: ["urn:plant:*"] }, users: { [process.getuid()]: ["urn:plant:write"] } };
  const folder = tempFolder(t, { "policy.json": policy });
  const socketPath = join(folder, "http.sock");
  const options = { policy: join(folder, "policy.json"), interface: [LOOPBACK, `unix:${socketPath}`] };
  const binder = await embeddedBinder(t, guarded, options);
  const holder = await clientOf(t, binder, { token: "secret" });
  const stranger = await clientOf(t, binder, { token: "guess" });
  assert.equal(await holder.call("plant", "either"), "granted");
  assert.equal(await holder.call("plant", "relay", true), "written");
  await assert.rejects(stranger.call("plant", "write"), { status: "insufficient-scope" });
  await assert.rejects(stranger.call("plant", "relay", true), { status: "insufficient-scope" });
  assert.equal(await stranger.call("plant", "relay", false), "written");
  assert.equal(
    (await http(binder, "/api/plant/write", { headers: { authorization: "Bearer secret" } })).status,
    200,
  );
  assert.equal((await http(binder, "/api/plant/write", { socketPath })).json.response, "written");
});

test("the older dialect trades, refreshes and revokes tokens", async (t) => {
  const binder = await embeddedBinder(t, [], { token: "123456" });
  const get = async (path) => (await http(binder, `/api/auth/${path}`)).json.request;
  const refused = { status: "failed", info: "invalid token's identity", reqid: "7" };
  assert.deepEqual(await get("connect?token=wrong&uuid=s&reqid=7"), refused);
  const { token, uuid } = await get("connect?token=123456");
  assert.deepEqual(await get(`check?token=${token}&uuid=${uuid}`), { status: "success" });
  const next = (await get(`refresh?token=${token}&uuid=${uuid}`)).token;
  assert.equal((await get(`check?token=${token}&uuid=${uuid}`)).status, "failed");
  assert.equal((await get(`logout?token=${next}&uuid=${uuid}`)).status, "success");
  assert.equal((await get(`check?token=${next}&uuid=${uuid}`)).status, "failed");
  const client = await clientOf(t, binder, { token: "123456" });
  await client.call("auth", "connect");
  assert.notEqual(client.token, "123456");
  assert.deepEqual(await client.call("auth", "check"), { isvalid: true });
});

test("tracing needs --monitoring, and shows no token or session id", async (t) => {
  const wanted = { add: { request: "all", session: "all" } };
  const closed = await clientOf(t, await embeddedBinder(t));
  await assert.rejects(closed.call("monitor", "trace", wanted), { status: "insufficient-scope" });
  const binder = await embeddedBinder(t, PROBE, { monitoring: true });
  const tracer = await clientOf(t, binder);
  await tracer.call("monitor", "trace", wanted);
  await http(binder, "/api/probe/echo?token=hush-hush&uuid=0123456789abcdef&mark=seen");
  await tracer.call("monitor", "apis");
  const traces = JSON.stringify(tracer.events);
  assert.match(traces, /seen/);
  assert.doesNotMatch(traces, /hush-hush|0123456789abcdef/);
});

test("monitor reports the log level that is set", async (t) => {
  const binder = await embeddedBinder(t, { api: "a" });
  assert.deepEqual(await binder.call("monitor", "get", { verbosity: "a" }), { verbosity: { a: "warning" } });
  await binder.call("monitor", "set", { verbosity: { a: "info" } });
  assert.deepEqual(await binder.call("monitor", "get", { verbosity: "a" }), { verbosity: { a: "info" } });
});
