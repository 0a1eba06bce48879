// A service to export, binders joined by a link, and the two ends of a link in bare messages.
import { once } from "node:events";
import { readdirSync, readFileSync } from "node:fs";
import { connect, createServer } from "node:net";
import { FrameReader } from "../../../dist/core/http/frames.js";
import { decodeWsapi, encodeRpc, encodeWsapi, RpcReader, RpcType } from "../../../dist/core/links/index.js";
import { Reply } from "../../../dist/index.js";
import { embeddedBinder } from "../../helpers/binder.js";
import { until } from "../../helpers/index.js";

export const PROTOCOLS = ["ws", "rpc"];

/** `calls` lists the verbs that ran, and `api` is the running API. */
export function service(name = "plant", moreVerbs = {}) {
  const state = { calls: [], api: undefined, held: [] };
  const verbs = {
    echo: (request) => new Reply({ data: request.params }),
    reply: ({ args }) => new Reply(args),
    who: ({ session, token, credentials }) => ({ session: session.id, token, uid: credentials?.uid }),
    count({ session }) {
      session.data = (session.data ?? 0) + 1;
      return session.data;
    },
    hold(request) {
      request.defer();
      state.held.push(request);
    },
    watch: (request) => request.subscribe(request.args ?? "tick"),
    unwatch: (request) => request.unsubscribe(request.args ?? "tick"),
    ...moreVerbs,
  };
  const counted = Object.entries(verbs).map(([verb, definition]) => {
    const { run = definition } = definition;
    const counting = (request) => state.calls.push(verb) && run(request);
    return [verb, typeof definition === "function" ? counting : { ...definition, run: counting }];
  });
  const init = (api) => {
    state.api = api;
  };
  return Object.assign(state, { binding: { api: name, verbs: Object.fromEntries(counted), init } });
}

export async function linksOf(binder) {
  return binder.call("monitor", "links");
}

export function untilState(binder, state) {
  return until(async () => (await linksOf(binder)).every((link) => link.state === state), `links ${state}`);
}

/** A binder that exports a service on TCP. `port` is that of its link. */
export async function exporter(t, protocol, { port = 0, verbs, query = "", ...options } = {}) {
  const plant = service("plant", verbs);
  const link = { [`${protocol}-server`]: `tcp:127.0.0.1:${port}/plant${query}` };
  const server = await embeddedBinder(t, plant.binding, { ...link, ...options });
  const [{ uri }] = await linksOf(server);
  return { plant, server, port: Number(/:(\d+)\//.exec(uri)[1]) };
}

export function importer(t, protocol, port, { query = "", bindings = [], ...options } = {}) {
  const link = { [`${protocol}-client`]: `public:tcp:127.0.0.1:${port}/plant${query}` };
  return embeddedBinder(t, bindings, { ...link, ...options });
}

export async function linked(t, protocol, serverOptions = {}, gatewayOptions = {}) {
  const exported = await exporter(t, protocol, serverOptions);
  return { ...exported, gateway: await importer(t, protocol, exported.port, gatewayOptions) };
}

/** A TCP server on a free port. `sockets` holds its connections. */
export async function tcpServer(t, onConnection) {
  const sockets = [];
  const server = createServer((socket) => {
    sockets.push(socket.on("error", () => {}));
    onConnection(socket);
  }).listen(0, "127.0.0.1");
  await once(server, "listening");
  t.after(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return { port: server.address().port, sockets };
}

/** Stands between two binders. `cut` breaks the connections, and `freeze` makes them swallow everything. */
export async function relay(t, target) {
  const { port, sockets } = await tcpServer(t, (near) => {
    const far = connect(target, "127.0.0.1").on("error", () => near.destroy());
    near.on("close", () => far.destroy());
    near.on("data", (chunk) => near.frozen || far.write(chunk));
    far.on("data", (chunk) => near.frozen || near.write(chunk)).on("end", () => near.frozen || near.end());
  });
  return {
    port,
    sockets,
    cut: () => sockets.map((socket) => socket.destroy()),
    freeze: () => sockets.map((socket) => Object.assign(socket, { frozen: true })),
  };
}

export const json = (text) => ({ type: RpcType.json, data: text });

/** One end of a link on a socket. `next` gives the following message. */
export function bareEnd(protocol, socket) {
  const messages = [];
  const reader = protocol === "ws" ? new FrameReader(1 << 24) : new RpcReader();
  const decode = ({ opcode, data, start, end }) =>
    opcode === 2 ? decodeWsapi(data, start, end) : { opcode, payload: data.toString("hex", start, end) };
  socket.on("error", () => {});
  socket.on("data", (chunk) => {
    reader.push(chunk);
    for (let found = reader.next(); found; found = reader.next())
      messages.push(protocol === "ws" ? decode(reader) : found);
  });
  const encode = protocol === "ws" ? encodeWsapi : encodeRpc;
  return {
    socket,
    messages,
    send: (...all) => socket.write(Buffer.concat(all.map((message) => encode(message)))),
    next: () => until(() => messages.shift(), "a message"),
  };
}

/** A bare client, once it has negotiated. `call` fills in what a call does not give. */
export async function bareClient(t, protocol, address) {
  const socket = connect(typeof address === "number" ? { port: address, host: "127.0.0.1" } : address);
  t.after(() => socket.destroy());
  const end = bareEnd(protocol, socket);
  end.send({ op: "offer", versions: protocol === "ws" ? [1] : [3] });
  await end.next();
  const defaults = {
    op: "call",
    id: 1,
    api: "plant",
    verb: "echo",
    session: 0,
    token: 0,
    json: "null",
    values: [],
  };
  end.call = (call) => {
    end.send({ ...defaults, ...call });
    return end.next();
  };
  return end;
}

/** A gateway whose peer is a bare server that has negotiated. */
export async function bareServer(t, protocol, gatewayOptions) {
  const ends = [];
  const { port } = await tcpServer(t, async (socket) => {
    const end = bareEnd(protocol, socket);
    await end.next();
    end.send({ op: "version", version: protocol === "ws" ? 1 : 3 });
    end.nextCall = async () => {
      const message = await end.next();
      return message.op === "call" ? message : end.nextCall();
    };
    end.succeed = (id, text = "null") =>
      end.send({ op: "reply", id, status: 0, values: [json(text)], json: text });
    ends.push(end);
  });
  const gateway = await importer(t, protocol, port, { query: "?keepalive=0", ...gatewayOptions });
  return { gateway, end: await until(() => ends[0]) };
}

/** Stops a program as a hung machine would. A signal takes effect a moment after it is sent. */
export async function suspend({ child }) {
  child.kill("SIGSTOP");
  const tasks = `/proc/${child.pid}/task`;
  await until(() =>
    readdirSync(tasks).every((id) => /\) T /.test(readFileSync(`${tasks}/${id}/stat`, "utf8"))),
  );
}
