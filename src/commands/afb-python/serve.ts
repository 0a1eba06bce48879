// --serve: the binder of a script. The script is its guest, and also tells it what to load and when to start.
import { once } from "node:events";
import { Socket } from "node:net";
import { resolve } from "node:path";
import { BUILTIN_BINDINGS } from "../../bindings/index.js";
import { Reply } from "../../core/binder/reply.js";
import { type BindingEntry, normaliseConfig, withDefaults } from "../../core/config/binder-config.js";
import { Connection, type Operation } from "../../core/hosts/connection.js";
import { Host } from "../../core/hosts/host.js";
import { encodeReply, formatMessage, parseMessage } from "../../core/hosts/protocol.js";
import { Failure, reasonOf } from "../../core/io/errors.js";
import { isObject, type JsonObject, preview } from "../../core/io/json.js";
import { BinderServer } from "../../core/runtime/server.js";
import { stopSignal } from "../cli/stop.js";

interface Opening {
  op: string;
  id: number;
  name?: string;
  config?: JsonObject;
}

const LEVELS_CHECK_MS = 250;

export async function serve(descriptor: number): Promise<number> {
  const socket = openSocket(descriptor);
  let end: (code: number) => void = () => {};
  const ended = new Promise<number>((resolveEnd) => {
    end = resolveEnd;
  });
  socket.on("error", () => {}).on("close", () => end(0));
  stopSignal().addEventListener("abort", () => end(0));
  const opening = await Promise.race([readOpening(socket), ended]);
  if (typeof opening === "number") return opening;
  const answer = (reply: Reply): boolean =>
    socket.write(formatMessage({ op: "reply", id: opening.id, ...encodeReply(reply) }));
  let server: BinderServer;
  try {
    server = createServer(opening, () => end(1));
  } catch (error) {
    answer(Reply.error("invalid-request", reasonOf(error)));
    return 1;
  }
  connect(server, socket, opening.name ?? "script");
  answer(new Reply());
  const code = await ended;
  await server.stop();
  return code;
}

function openSocket(descriptor: number): Socket {
  try {
    return new Socket({ fd: descriptor });
  } catch (cause) {
    throw new Failure(`--serve: the descriptor ${descriptor} is no socket`, { cause });
  }
}

/** The script sends nothing more until this is answered. */
async function readOpening(socket: Socket): Promise<Opening> {
  const chunks: Buffer[] = [];
  const collect = (chunk: Buffer): number => chunks.push(chunk);
  socket.on("data", collect);
  while (!chunks.at(-1)?.includes("\n")) await once(socket, "data");
  socket.off("data", collect);
  return parseMessage(Buffer.concat(chunks).toString());
}

function createServer({ op, config: given = {} }: Opening, fail: () => void): BinderServer {
  if (op !== "binder" || !isObject(given)) {
    throw new Failure(`expected "binder" with an object as "config", found ${preview(op)}`);
  }
  const config = withDefaults(normaliseConfig(given, "the binder's configuration"));
  const onFault = config["trap-faults"] === false ? fail : undefined;
  const server = new BinderServer(config, { builtins: BUILTIN_BINDINGS, onFault });
  const { binder, log } = server;
  process.env.AFB_WORKDIR = process.cwd();
  process.env.AFB_ROOTDIR = resolve(config.rootdir);
  process.removeAllListeners("uncaughtException");
  process.on("uncaughtException", (error) => binder.fault(log, "a binding's callback", error));
  process.on("unhandledRejection", (error) => binder.fault(log, "a binding's promise", error));
  return server;
}

function connect(server: BinderServer, socket: Socket, label: string): void {
  const settingsOf = (api: string): JsonObject => server.loader.settingsFor(api);
  const host = new Host(server.binder, {
    label,
    origin: { isPublic: true, settingsOf },
    configured: settingsOf,
    maxUnsent: server.config["unsent-max"],
  });
  const connection = new Connection(host, socket, operationsOf(server));
  host.connection = connection;
  setInterval(() => connection.tellAllLevels(), LEVELS_CHECK_MS);
  // Ahead of the listener that stops the binder, so that no API's end waits for a script that has gone.
  socket.prependListener("close", () => host.release());
}

function operationsOf(server: BinderServer): Record<string, Operation<never>> {
  return {
    async binding(_, { entry }: { entry: BindingEntry }) {
      await server.loader.load(entry);
      if (server.binder.lifecycle.running) await server.binder.lifecycle.startAll();
    },
    mount(_, { prefix, folder }: { prefix: string; folder: string }) {
      try {
        server.http?.files.mount(prefix, folder, `nothing is served at ${prefix}`);
      } catch (error) {
        // Scripts name the folders of web tools that only some machines have.
        server.log.warning(reasonOf(error));
      }
    },
    link: (_, { option, spec }: { option: "ws-client" | "ws-server"; spec: string }) =>
      server.addLink(option, spec),
    start: () => server.start().then(() => ({ port: server.port })),
    stop: () => server.stop(),
  };
}
