// `afb-toolkit/client` in Node.
import type WebSocket from "ws";
import { Failure, reasonOf } from "../io/errors.js";
import { loadDependency } from "../io/package.js";
import { type Channel, type ChannelEvents, Client, type ClientOptions as CommonOptions } from "./client.js";
import { PROTOCOL, websocketUrl } from "./messages.js";

export { Reply, VerbError } from "../binder/reply.js";
export type { Client };

export interface ClientOptions extends CommonOptions {
  /** Certificates in PEM format to trust for `wss://`, in place of the system's. */
  ca?: string | Buffer;
  /** The largest message to accept, in bytes. */
  maxMessage?: number;
}

const HANDSHAKE_MS = 10_000;
const KEEP_ALIVE_MS = 10_000;

/** Connects to a binder at an address such as `localhost:1234/api` or `wss://host/api`. */
export async function connect(address: string, options: ClientOptions = {}): Promise<Client> {
  try {
    return await new Client(
      websocketUrl(address),
      (url, events) => dial(url, events, options),
      options,
    ).open();
  } catch (cause) {
    // The query may hold a token.
    throw new Failure(`connection to ${address.split("?")[0]} failed: ${reasonOf(cause)}`, { cause });
  }
}

function dial(url: URL, events: ChannelEvents, { ca, maxMessage }: ClientOptions): Promise<Channel> {
  const Socket = loadDependency<typeof WebSocket>("ws");
  const limit = maxMessage === undefined ? {} : { maxPayload: maxMessage };
  const socket = new Socket(url, PROTOCOL, {
    ca,
    handshakeTimeout: HANDSHAKE_MS,
    perMessageDeflate: false,
    ...limit,
  });
  return new Promise((resolve, reject) => {
    let failure: string | undefined;
    socket.on("error", (error) => {
      failure = reasonOf(error);
      reject(error);
    });
    socket.on("upgrade", (response) => response.socket.setKeepAlive(true, KEEP_ALIVE_MS));
    socket.on("message", (data) => events.message(data.toString()));
    socket.on("open", () => {
      socket.on("close", (_code, reason) => events.close(failure ?? (reason.toString() || "server hung up")));
      resolve({
        send: (text) => socket.send(text),
        close: () => socket.close(),
        setPaused: (paused) => (paused ? socket.pause() : socket.resume()),
      });
    });
  });
}
