// Run by links.sh, which names the folder of the captures.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { test } from "node:test";
import { parseJson } from "../../dist/core/io/json.js";
import { decodeWsapi, encodeRpc, encodeWsapi, RpcReader, RpcType } from "../../dist/core/links/index.js";
import { itemsOf } from "../../dist/core/links/rpc/values.js";
import { Reply } from "../../dist/index.js";
import { bareEnd, linksOf, tcpServer } from "../core/links/helpers.js";
import { clientOf, embeddedBinder } from "../helpers/binder.js";
import { until } from "../helpers/index.js";

const stepsOf = (name) => JSON.parse(readFileSync(join(process.env.CAPTURES, `${name}.json`), "utf8")).steps;
const bytesOf = ({ hex }) => Buffer.from(hex, "hex");
const unframed = (frame) => frame.subarray(frame[1] < 126 ? 2 : 4);
const isCall = ({ direction }) => direction === "client>server";

const TYPES = { ...RpcType, stringz: RpcType.string, bytearray: RpcType.bytes };

function valueFrom(value) {
  const isText = ["json", "stringz"].includes(value.type) && value.value !== null;
  return { type: TYPES[value.type] ?? value.type, data: isText ? value.value : bytesOf(value) };
}

/** What a capture says of a message, in the terms of our codecs. */
function messageFrom(decoded) {
  const { op, callid, eventid: event, id, name, kind } = decoded;
  const payload = decoded.values
    ? { values: decoded.values.map(valueFrom) }
    : { json: decoded.args ?? decoded.data };
  const [what, action] = op.split("-");
  if (op === "version-offer") return { op: "offer", versions: decoded.versions };
  if (op === "version-set") return { op: "version", version: decoded.version };
  if (["create", "add"].includes(action))
    return {
      op: "declare",
      kind: kind ?? what,
      id: id ?? event,
      name: name ?? decoded.uuid ?? decoded.token,
    };
  if (["destroy", "del"].includes(action)) return { op: "forget", kind: kind ?? what, id: id ?? event };
  if (op.endsWith("subscribe")) return { op, call: callid, event };
  if (action === "unexpected") return { op: action, event };
  if (action === "push") return { op: action, event, ...payload };
  if (op === "broadcast") return { op, name, relay: { uuid: decoded.uuid, hop: decoded.hop }, ...payload };
  if (op.startsWith("descri"))
    return op === "describe" ? { op, id: decoded.descid } : { op, id: decoded.descid, ...payload };
  const { api, verb, session = 0, token = 0, creds, status, error, info } = decoded;
  if (op === "reply")
    return {
      op,
      id: callid,
      ...payload,
      ...(decoded.values ? { status } : { error: error ?? undefined, info: info ?? undefined }),
    };
  if (verb === 0xffff) return { op: "describe", id: callid, api };
  return { op, id: callid, verb, session, token, credentials: creds, ...payload, ...(api && { api }) };
}

test("every WSAPI message decodes to its meaning, and encodes to its bytes", () => {
  const messages = stepsOf("wsapi").flatMap((step) => step.messages);
  for (const message of messages) {
    assert.deepEqual(decodeWsapi(unframed(bytesOf(message))), messageFrom(message.decoded));
    assert.equal(encodeWsapi(messageFrom(message.decoded)).toString("hex"), message.hex);
  }
  assert.equal(messages.length, 75);
});

for (const [name, count] of [
  ["rpc", 69],
  ["rpc-ws", 6],
]) {
  test(`every message of ${name} decodes to its meaning, a byte at a time, and encodes to its bytes`, () => {
    const messages = stepsOf(name).flatMap((step) => step.messages);
    const readers = {};
    for (const message of messages) {
      const bytes = name === "rpc" ? bytesOf(message) : unframed(bytesOf(message));
      readers[message.link + message.direction] ??= new RpcReader();
      const reader = readers[message.link + message.direction];
      const read = [...bytes].map((byte) => reader.push(Buffer.of(byte)) ?? reader.next()).filter(Boolean);
      assert.deepEqual(read, [messageFrom(message.decoded)]);
      assert.deepEqual(encodeRpc(read[0], message.decoded.seq), bytes);
    }
    assert.equal(messages.length, count);
  });
}

const failure = (what) => ({
  request: { status: "internal-error", code: -1 },
  response: [null, "failed", `${what} error`],
});

/** What a web client must get where the C binder's own was served wrongly. */
const CORRECTED = {
  rpc: {
    ...Object.fromEntries(
      ["subscribe", "subscribe-again", "subscribe-third"].map((step) => [step, failure("subscription")]),
    ),
    unsubscribe: failure("unsubscription"),
    "error-v3": { request: { status: "bad-request", code: -1000 } },
    "success-v3": { request: { status: "success", code: 0 } },
    binary: { request: { status: "success", code: 0 }, response: "AAH+/4A=" },
    "typed-values": {
      request: { status: "success", code: 7 },
      response: ["hé", { a: 1 }, true, -2, 4e9, -5e9, 2n ** 64n - 1n, 1.5],
    },
    "custom-type": { request: { status: "success", code: 0 }, response: "AQACAA==" },
  },
  wsapi: {
    "typed-values": {
      request: { status: "success", code: 0 },
      response: ["hé", { a: 1 }, true, -2, 4e9, -5e9, 18446744073709552000n, 1.5],
    },
  },
};

/** A server that sends the captured bytes. Gives the options of a binder that imports from it, and its ends. */
async function capturedServer(t, name, negotiation) {
  const protocol = name === "rpc" ? "rpc" : "ws";
  const [ends, specs] = [{}, []];
  for (const answer of negotiation.messages.filter((message) => !isCall(message))) {
    const { port } = await tcpServer(t, async (socket) => {
      const end = bareEnd(protocol, socket);
      assert.deepEqual(await end.next(), messageFrom(negotiation.messages[0].decoded));
      socket.write(bytesOf(answer));
      ends[answer.link] = end;
    });
    specs.push(`public:127.0.0.1:${port}/${name === "rpc" ? "hello,probe,tuto-2" : answer.link}?keepalive=0`);
  }
  const gateway = await embeddedBinder(t, [], { [`${protocol}-client`]: specs });
  await until(() => Object.keys(ends).length === specs.length);
  return { gateway, ends };
}

for (const name of ["wsapi", "rpc"]) {
  const [negotiation, ...steps] = stepsOf(name);
  const calls = steps.filter(({ request }) => request);

  test(`${name}: a binder that imports from the captured server gives its clients the right replies`, async (t) => {
    const { gateway, ends } = await capturedServer(t, name, negotiation);
    const [first, second] = [await clientOf(t, gateway), await clientOf(t, gateway, { token: "demo-token" })];
    const pushed = [];
    first.on("*", (data, event) => pushed.push({ jtype: "afb-event", event, data }));
    for (const { name: step, request, messages, seenByWebClient } of calls) {
      const { link, decoded } = messages.find((message) => message.decoded.op === "call");
      if (step === "push-without-listener") second.close();
      const [api, verb] = request.verb.split("/");
      const envelope = new Promise((resolve) =>
        (decoded.token ? second : first).send(api, verb, JSON.stringify(request.args), (_reply, text) =>
          resolve(text),
        ),
      );
      const call = await nextCall(ends[link]);
      assert.deepEqual(
        [call.id, call.verb, call.api, call.token > 0],
        [decoded.callid, verb, decoded.api, decoded.token > 0],
      );
      assert.deepEqual(JSON.parse(call.json ?? call.values[0].data), request.args);
      for (const message of messages) if (!isCall(message)) ends[message.link].socket.write(bytesOf(message));
      const expected = CORRECTED[name][step] ?? seenByWebClient.reply;
      assert.deepEqual(parseJson(await envelope), { jtype: "afb-reply", ...expected }, step);
      const events = seenByWebClient?.events ?? [];
      await until(() => pushed.length >= events.length);
      assert.deepEqual(pushed.splice(0), events, step);
    }
  });

  test(`${name}: a binder that exports answers the captured client as the C binder did`, async (t) => {
    const ends = await capturedClient(t, name);
    const played = [negotiation, ...steps.filter((step) => !UNLIKE[name].includes(step.name))];
    const messages = played.flatMap((step) => step.messages);
    for (const message of messages) {
      const end = ends(message.link);
      const expected = messageFrom(message.decoded);
      if (isCall(message) && expected.op === "unexpected") end.send({ ...expected, event: end.event });
      else if (isCall(message)) end.socket.write(bytesOf(message));
      else {
        const found = await until(() => end.messages.find(({ op }) => op === expected.op), message.meaning);
        end.messages.splice(end.messages.indexOf(found), 1);
        if (found.op === "declare") end.event = found.id;
        assert.deepEqual(gist(found), gist(expected));
      }
    }
    for (const { link } of messages) assert.deepEqual(ends(link).messages, []);
  });
}

/** The steps where we send otherwise: base64 for bytes that were lost, our own types, and the broadcast. */
const UNLIKE = {
  wsapi: ["binary", "typed-values", "custom-type", "info-verb"],
  rpc: ["typed-values", "custom-type", "broadcast", "info-verb"],
};

/** A message without what differs from run to run, and with its JSON read. */
function gist({ op, id, event, relay, json, values, ...rest }) {
  const items = values && itemsOf(values);
  const data = items ?? (json && JSON.parse(json));
  return { op, id: op === "reply" ? id : undefined, hop: relay?.hop, data, ...rest };
}

/** Bindings that reply what those of the captures did. */
function capturedBindings(name) {
  let event;
  const failed = (text) => new Reply({ code: name === "rpc" ? -1 : -1000, data: [null, "failed", text] });
  const hello = {
    ping: ({ args }) => new Reply({ data: [args, null, "ping count=1"] }),
    success() {},
    eventadd({ api, args }) {
      event = api.event(args.name);
    },
    eventsub: (request) =>
      request.subscribe(event) ?? (name === "rpc" ? failed("subscription error") : undefined),
    eventunsub: (request) => request.unsubscribe(event) ?? failed("unsubscription error"),
    eventpush: ({ args }) => void event.push(args.data),
    eventdel: () => event.drop(),
    broadcast: ({ api, args }) => api.event(args.name).broadcast(args.data),
  };
  const probe = {
    echo: ({ args }) => args,
    usererr: () => new Reply({ code: -1005, data: ["why"] }),
    bin: () => Buffer.from("0001feff80", "hex"),
  };
  const legacySuccess = name === "rpc" ? new Reply({ data: [null, null, null, "legacy-tag"] }) : undefined;
  const tuto = {
    login: ({ args }) => (args.user ? legacySuccess : Reply.error("bad-request")),
    action: { auth: { loa: 1 }, run() {} },
  };
  return Object.entries({ hello, probe, "tuto-2": tuto }).map(([api, verbs]) => ({ api, verbs }));
}

/** Gives the connection for each link of a capture. */
async function capturedClient(t, name) {
  const protocol = name === "rpc" ? "rpc" : "ws";
  const lists = name === "rpc" ? ["hello,probe,tuto-2"] : ["hello", "probe", "tuto-2"];
  const server = await embeddedBinder(t, capturedBindings(name), {
    [`${protocol}-server`]: lists.map((list) => `127.0.0.1:0/${list}`),
  });
  const links = await linksOf(server);
  const ends = {};
  return (link) => {
    const { uri } = links.find(({ api }) => api === link) ?? links[0];
    ends[link] ??= bareEnd(protocol, connect(Number(/:(\d+)\//.exec(uri)[1]), "127.0.0.1"));
    return ends[link];
  };
}

async function nextCall(end) {
  const message = await end.next();
  return message.op === "call" ? message : nextCall(end);
}
