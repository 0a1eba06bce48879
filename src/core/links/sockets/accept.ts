// Opens the socket of a server.
import { once } from "node:events";
import { createServer, type Server, type Socket } from "node:net";
import { listen } from "../../http/listen.js";
import { Failure, reasonOf } from "../../io/errors.js";
import type { Address } from "../address.js";
import type { LinkSpec } from "../spec.js";

/** The first descriptor that systemd passes. */
const FIRST_DESCRIPTOR = 3;

export interface Acceptor {
  connection(socket: Socket): void;
  /** A client whose TLS handshake failed. */
  refusal(reason: string): void;
}

export async function openServer({ address, tls }: LinkSpec, acceptor: Acceptor): Promise<Server> {
  let server: Server;
  if (tls) {
    const [{ createServer }, { serverTlsOptions }] = await Promise.all([
      import("node:tls"),
      import("./tls.js"),
    ]);
    server = createServer(serverTlsOptions(tls), acceptor.connection);
    server.on("tlsClientError", (error, socket) => {
      acceptor.refusal(String(socket.authorizationError ?? error.reason ?? reasonOf(error)));
      socket.destroy();
    });
  } else server = createServer(acceptor.connection);
  await listenAt(server, address);
  return server;
}

async function listenAt(server: Server, address: Address): Promise<void> {
  if (address.kind === "tcp") {
    const host = address.host === "localhost" ? "127.0.0.1" : address.host;
    await listen(server, { host, port: address.port });
  } else if (address.kind === "unix") await listen(server, { path: address.path });
  else if (address.kind === "abstract") await listen(server, { path: `\0${address.name}` });
  else if (address.kind === "systemd")
    await once(server.listen({ fd: descriptorOf(address.name) }), "listening");
}

function descriptorOf(name: string): number {
  const names = process.env.LISTEN_FDNAMES?.split(":") ?? [];
  if (names.includes(name)) return FIRST_DESCRIPTOR + names.indexOf(name);
  const passed = names.length === 0 ? "none" : `only ${names.join(", ")}`;
  throw new Failure(`systemd passed no socket with FileDescriptorName=${name}; it passed ${passed}`);
}
