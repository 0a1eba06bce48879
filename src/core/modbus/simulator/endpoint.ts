// Where a simulator waits for requests: a TCP port, a pseudo-terminal, or a real serial port.
import { once } from "node:events";
import { type AddressInfo, createServer, type Socket } from "node:net";
import { resolve } from "node:path";
import { Failure, reasonOf } from "../../io/errors.js";
import {
  type LinkAddress,
  parseAddress,
  type SerialAddress,
  type SocketAddress,
  serialUri,
  socketUri,
} from "../address.js";
import { type Service, serveRtu, serveTcp } from "./serve.js";

export interface Endpoint {
  /** What a client connects to. */
  uri: string;
  close(): Promise<void>;
}

/** `where` is a link's URI, `pty:` or `pty:PATH`. A pseudo-terminal takes the line settings of `like`. */
export function openEndpoint(where: string, like: LinkAddress, service: Service): Promise<Endpoint> {
  if (where.startsWith("pty:")) return openPseudoTerminal(where.slice("pty:".length), like, service);
  const address = parseAddress(where);
  return address.kind === "socket" ? listen(address, service) : openSerialPort(address, service);
}

async function listen({ host, port, framing, uri }: SocketAddress, service: Service): Promise<Endpoint> {
  const sockets = new Set<Socket>();
  const server = createServer({ noDelay: true }, (socket) => {
    sockets.add(socket.once("close", () => sockets.delete(socket)));
    (framing === "tcp" ? serveTcp : serveRtu)(socket, service);
  });
  await once(server.listen(port, host), "listening").catch((cause) => {
    throw new Failure(`cannot listen on ${uri}: ${reasonOf(cause)}`, { cause });
  });
  return {
    uri: socketUri(framing, host, (server.address() as AddressInfo).port),
    async close() {
      for (const socket of sockets) socket.destroy();
      await new Promise((done) => server.close(done));
    },
  };
}

async function openPseudoTerminal(link: string, like: LinkAddress, service: Service): Promise<Endpoint> {
  const { createPseudoTerminal } = await import("../../serial/pseudo-terminal.js");
  const line = (like.kind === "serial" ? like : parseAddress("tty://dev/ptmx")) as SerialAddress;
  const terminal = createPseudoTerminal({ link: link ? resolve(link) : undefined, baudRate: line.baudRate });
  serveRtu(terminal, service, () => terminal.isAttached());
  return { uri: serialUri({ ...line, path: terminal.path }), close: () => terminal.close() };
}

async function openSerialPort(
  { path, baudRate, parity, stopBits, uri }: SerialAddress,
  service: Service,
): Promise<Endpoint> {
  const { openPort } = await import("../../serial/port.js");
  const port = await openPort(path, { baudRate, parity, stopBits });
  serveRtu(port, service);
  port.once("close", () => port.hungUp && service.onLoss?.(new Failure(`${path} is gone`)));
  return { uri, close: () => port.close() };
}
