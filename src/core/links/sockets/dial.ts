// Opens the stream of a client.
import { once } from "node:events";
import { closeSync, constants, fstatSync, openSync } from "node:fs";
import { connect, Socket } from "node:net";
import { Duplex } from "node:stream";
import type { ConnectionOptions } from "node:tls";
import { RPC_UPGRADE } from "../../http/upgrade.js";
import { Failure } from "../../io/errors.js";
import type { Address } from "../address.js";
import type { LinkSpec } from "../spec.js";
import { abstractSocket } from "./abstract.js";

const CONNECT_MS = 5000;
const KERNEL_KEEPALIVE_MS = 10_000;

/** Rejects when no connection can be made, or when the signal aborts. */
export type Dialer = (signal?: AbortSignal) => Promise<Duplex>;

/** Reads the certificates now, so that a mistake in them stops the start. */
export async function createDialer({ address, tls }: Pick<LinkSpec, "address" | "tls">): Promise<Dialer> {
  const name = ("host" in address && address.host) || "localhost";
  const secure = tls && (await import("./tls.js")).clientTlsOptions(tls, [name]);
  return async (stop) => {
    if (address.kind === "char") return openDevice(address.path);
    let socket = openSocket(address);
    const giveUp = (): void => void socket.destroy(new Failure("timed out"));
    const timer = setTimeout(giveUp, CONNECT_MS);
    stop?.addEventListener("abort", giveUp);
    try {
      if (socket.connecting) await once(socket, "connect");
      tune(socket);
      if (secure) {
        socket = await startTls(socket, secure);
        await once(socket, "secureConnect");
      }
      if (address.kind === "http") await upgrade(socket, name, address.path);
      return socket;
    } catch (error) {
      socket.destroy();
      throw error;
    } finally {
      clearTimeout(timer);
      stop?.removeEventListener("abort", giveUp);
    }
  };
}

/** Calls leave at once, and the kernel notices a peer that has vanished. */
export function tune(socket: Socket): void {
  socket.setNoDelay(true).setKeepAlive(true, KERNEL_KEEPALIVE_MS);
}

function openSocket(address: Address): Socket {
  const socket = newSocket(address);
  // An error between two steps must not end the process; the next step finds the socket destroyed.
  return socket.on("error", () => {});
}

function newSocket(address: Address): Socket {
  if ("port" in address) {
    // "localhost" may resolve to ::1 alone, where the C binder never listens.
    const host = address.host === undefined || address.host === "localhost" ? "127.0.0.1" : address.host;
    return connect({ host, port: address.port });
  }
  if (address.kind === "unix") return connect({ path: address.path });
  if (address.kind !== "abstract") throw new Failure(`cannot connect to a ${address.kind} address`);
  const target = abstractSocket("connect", address.name);
  return "fd" in target ? new Socket({ ...target, readable: true, writable: true }) : connect(target);
}

async function startTls(socket: Socket, options: ConnectionOptions): Promise<Socket> {
  return (await import("node:tls")).connect({ ...options, socket }).on("error", () => {});
}

/** Asks a binder's HTTP port for RPC. The server says nothing more until it has our offer. */
async function upgrade(socket: Socket, host: string, path: string): Promise<void> {
  const name = host.includes(":") ? `[${host}]` : host;
  const head = [
    `GET ${encodeURI(path)} HTTP/1.1`,
    `Host: ${name}`,
    "Connection: Upgrade",
    `Upgrade: ${RPC_UPGRADE}`,
  ];
  socket.write(`${head.join("\r\n")}\r\n\r\n`);
  let answer = "";
  for await (const chunk of socket.iterator({ destroyOnReturn: false })) {
    answer += chunk.toString("latin1");
    if (answer.includes("\r\n\r\n") || answer.length > 16_384) break;
  }
  const status = /^HTTP\/1\.\d (\d{3})/.exec(answer)?.[1];
  if (status !== "101") throw new Failure(`the server answered ${status ?? "no HTTP"} to the upgrade`);
}

/** A terminal keeps the line settings that it was given, as with the C binder. */
async function openDevice(path: string): Promise<Duplex> {
  const [{ isatty, ReadStream }, fs] = await Promise.all([import("node:tty"), import("node:fs")]);
  const fd = openSync(path, constants.O_RDWR | constants.O_NOCTTY);
  if (isatty(fd)) return new ReadStream(fd, { writable: true });
  if (!fstatSync(fd).isCharacterDevice()) {
    closeSync(fd);
    throw new Failure("not a character device");
  }
  const writable = fs.createWriteStream("", { fd, autoClose: false });
  return Duplex.from({ readable: fs.createReadStream("", { fd }), writable });
}
