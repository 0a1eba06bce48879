// Calls to an exported API, 64 in flight over a Unix socket, beside the C binder when AFB_PEER names it.
import { once } from "node:events";
import { existsSync } from "node:fs";
import { connect } from "node:net";
import { join } from "node:path";
import { FrameReader } from "../dist/core/http/frames.js";
import { decodeWsapi, encodeRpc, encodeWsapi, RpcReader, RpcType } from "../dist/core/links/index.js";
import { PROBE, startBinder } from "../test/helpers/binder.js";
import { tempFolder, until } from "../test/helpers/index.js";
import { compileForPeer, PEER_BINDER, startPeerBinder } from "../test/helpers/peer-binder.js";
import { inTurns, report, scoped, sharedPath } from "./helpers.js";

const SECONDS = 2;
const ARGS = '{"data":{"speed":1250,"gear":"D"}}';
const CALL = { op: "call", api: "probe", verb: "echo", session: 1, token: 0 };
const SESSION = { op: "declare", kind: "session", id: 1, name: "bench" };

const PROTOCOLS = {
  ws: {
    name: "WSAPI",
    versions: [1],
    encode: (message) => encodeWsapi({ ...message, json: ARGS }),
    open() {
      const frames = new FrameReader(1 << 20);
      const next = () => frames.next() && decodeWsapi(frames.data, frames.start, frames.end);
      return { push: (chunk) => frames.push(chunk), next };
    },
    isEcho: ({ error, json }) => error === undefined && json === ARGS,
  },
  rpc: {
    name: "RPC",
    versions: [3, 0, 0],
    encode: (message) =>
      encodeRpc(
        message.op === "call" ? { ...message, values: [{ type: RpcType.json, data: ARGS }] } : message,
      ),
    open: () => new RpcReader(),
    isEcho: ({ status, values }) => status === 0 && values[0].data === ARGS,
  },
};

/** Keeps `depth` calls in flight and checks every reply. Gives the calls in a second. */
async function load({ versions, encode, open, isEcho }, path, depth) {
  const calls = Array.from({ length: depth }, (_, index) => encode({ ...CALL, id: index + 1 }));
  const [socket, reader] = [connect(path), open()];
  socket.write(encode({ op: "offer", versions }));
  reader.push((await once(socket, "data"))[0]);
  reader.next();
  const start = performance.now();
  let [answered, pending] = [0, depth];
  socket.on("data", (chunk) => {
    const next = [];
    reader.push(chunk);
    for (let reply = reader.next(); reply; reply = reader.next()) {
      if (!isEcho(reply)) throw new Error(`a wrong reply: ${JSON.stringify(reply)}`);
      next.push(calls[reply.id - 1]);
    }
    answered += next.length;
    if (performance.now() - start < SECONDS * 1000) socket.write(Buffer.concat(next));
    else pending -= next.length;
    if (pending === 0) socket.destroy();
  });
  socket.write(Buffer.concat([encode(SESSION), ...calls]));
  await once(socket, "close");
  if (pending > 0) throw new Error(`the server hung up on ${pending} calls`);
  return answered / ((performance.now() - start) / 1000);
}

/** Starts a binder with both protocols. Gives the folder of its sockets. */
async function serve(t, start, args) {
  const folder = tempFolder(t);
  const links = Object.keys(PROTOCOLS).flatMap((name) => [
    `--${name}-server`,
    `unix:${folder}/${name}?as-api=probe`,
  ]);
  await start(t, [...args, ...links]);
  await until(() => existsSync(join(folder, "rpc")));
  return folder;
}

await scoped(async (t) => {
  const servers = [await serve(t, startBinder, ["--binding", PROBE])];
  if (PEER_BINDER) {
    const probe = compileForPeer(sharedPath("conformance/binder/probe.c"), join(tempFolder(t), "probe.so"));
    for (const threads of ["5", "1"])
      servers.push(await serve(t, startPeerBinder, ["--binding", probe, "--threads-max", threads]));
  }
  for (const [option, protocol] of Object.entries(PROTOCOLS)) {
    for (const [depth, target] of [[64, 2], [1]]) {
      const [ours, ...peers] = await inTurns(
        servers.map((folder) => () => load(protocol, join(folder, option), depth)),
      );
      const work = `${protocol.name} over a Unix socket, ${depth} in flight`;
      if (!PEER_BINDER) console.log(`${work}: ${Math.round(ours)} calls/s; set AFB_PEER for a ratio`);
      else report({ work, unit: "calls/s", ours, peer: Math.max(...peers), peerName: "C binder", target });
    }
  }
});
