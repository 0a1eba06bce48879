// The addresses that the HTTP service listens on.
import { once } from "node:events";
import { lstatSync, rmSync } from "node:fs";
import { connect, type Server } from "node:net";
import type { BinderConfig } from "../config/binder-config.js";
import { errorCode, Failure, reasonOf } from "../io/errors.js";
import { preview } from "../io/json.js";

/** Without a host, a TCP address is every interface. */
export type Address = { host?: string; port: number } | { path: string };

export function addressesOf(config: BinderConfig): Address[] {
  const addresses = (config.interface ?? []).map(parseInterface);
  const { port } = config;
  const isNamed = addresses.some((address) => "port" in address && address.port === port);
  return port === undefined || isNamed ? addresses : [{ port }, ...addresses];
}

function parseInterface(spec: string): Address {
  if (spec.startsWith("unix:")) return { path: spec.slice(5).replace(/^@/, "\0") };
  const match = /^(?:tcp:)?(?:\[([^\]]*)\]|([^:]*)):(\d{1,5})\/?$/.exec(spec);
  if (!match || Number(match[3]) > 65535) {
    throw new Failure(`--interface: expected tcp:HOST:PORT or unix:PATH, found ${preview(spec)}`);
  }
  const host = match[1] ?? match[2];
  // "localhost" may resolve to ::1 alone, which clients of 127.0.0.1 would miss.
  return {
    host: host === "localhost" ? "127.0.0.1" : host === "*" ? undefined : host || undefined,
    port: Number(match[3]),
  };
}

export async function listen(server: Server, address: Address): Promise<void> {
  try {
    if ("path" in address) await removeStaleSocket(address.path);
    const isAbstract = "path" in address && address.path.startsWith("\0");
    const target = isAbstract
      ? (await import("../links/sockets/abstract.js")).abstractSocket("bind", address.path.slice(1))
      : address;
    await once(server.listen({ ...target, backlog: 4096 }), "listening");
  } catch (error) {
    const name =
      "path" in address ? address.path.replace("\0", "@") : `${address.host ?? "*"}:${address.port}`;
    throw new Failure(`cannot listen on ${name}: ${reasonOf(error)}`, { cause: error });
  }
}

/** Removes the socket file of a process that was killed, and never anything else. */
async function removeStaleSocket(path: string): Promise<void> {
  if (path.startsWith("\0") || !lstatSync(path, { throwIfNoEntry: false })?.isSocket()) return;
  const probe = connect(path);
  try {
    await once(probe, "connect");
  } catch (error) {
    if (errorCode(error) === "ECONNREFUSED") rmSync(path);
  }
  probe.destroy();
}
