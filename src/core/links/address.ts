// The address in a socket specification, and the list of APIs that it ends with.
import { decodeOrKeep } from "../http/query.js";
import { Failure } from "../io/errors.js";

/** Without a host, a server listens on every interface and a client goes to this machine. */
export interface Endpoint {
  host: string | undefined;
  port: number;
}

export type Address =
  | ({ kind: "tcp" } & Endpoint)
  | { kind: "unix" | "char"; path: string }
  | { kind: "abstract" | "systemd"; name: string }
  | ({ kind: "http"; secure: boolean; path: string } & Endpoint)
  | { kind: "nats"; servers: Endpoint[]; user?: string; password?: string };

/** The kernel's limits. Node would cut a longer name short, and so use another socket. */
const LONGEST_PATH = 107;
const LONGEST_ABSTRACT_NAME = 106;

const ENDPOINT = /^(?:\[([\da-f:.]+)\]|([^\s:/@[\]]*))(?::(\d{1,5}))?$/i;
const FORMS =
  "tcp:HOST:PORT/API, unix:PATH, unix:@NAME, sd:NAME, char:PATH, http://HOST/api/API or nats://HOST/API";

/** `hasLists` when the query names the APIs, so that all of an HTTP path is the binder's root. */
export function parseAddress(text: string, hasLists: boolean): { address: Address; apis: string } {
  const [, scheme = "", rest = ""] = /^(tcp|unix|sd|char|https?|nats):(.*)$/s.exec(text) ?? [];
  if (scheme === "nats") return parseNats(rest);
  if (scheme.startsWith("http")) return parseHttp(rest, scheme === "https", hasLists);
  if (scheme === "" || scheme === "tcp") {
    const [authority, apis] = splitAt(scheme === "" ? text : rest.replace(/^\/\//, ""), "/");
    return { address: { kind: "tcp", ...parseEndpoint(authority) }, apis };
  }
  const isAbstract = scheme === "unix" && rest.startsWith("@");
  const name = isAbstract ? rest.slice(1) : rest;
  const longest = isAbstract ? LONGEST_ABSTRACT_NAME : LONGEST_PATH;
  if (name === "" || name.includes("\0")) throw new Failure(`expected a name after "${scheme}:"`);
  if (scheme === "unix" && Buffer.byteLength(name) > longest)
    throw new Failure(`the name of a Unix socket has at most ${longest} bytes`);
  const apis = name.slice(name.lastIndexOf("/") + 1);
  if (isAbstract || scheme === "sd")
    return { address: { kind: isAbstract ? "abstract" : "systemd", name }, apis };
  return { address: { kind: scheme === "char" ? "char" : "unix", path: name }, apis };
}

function parseEndpoint(text: string, defaultPort?: number): Endpoint {
  const match = ENDPOINT.exec(text);
  const port = Number(match?.[3] ?? defaultPort);
  if (!match || !(port <= 65535)) throw new Failure(`expected ${FORMS}`);
  const host = match[1] ?? match[2];
  return { host: host === "*" || host === "" ? undefined : host, port };
}

function parseHttp(rest: string, secure: boolean, hasLists: boolean): { address: Address; apis: string } {
  const [authority, fullPath] = splitAt(rest.replace(/^\/\//, ""), "/");
  const segments = fullPath.split("/").filter(Boolean);
  const apis = hasLists ? "" : (segments.pop() ?? "");
  const path = `/${segments.join("/") || "api"}`;
  return { address: { kind: "http", secure, path, ...parseEndpoint(authority, secure ? 443 : 80) }, apis };
}

function parseNats(rest: string): { address: Address; apis: string } {
  const [authority, apis] = splitAt(rest.replace(/^\/\//, ""), "/");
  const at = authority.lastIndexOf("@");
  const servers = authority
    .slice(at + 1)
    .split(",")
    .map((server) => parseEndpoint(server, 4222));
  if (at < 0) return { address: { kind: "nats", servers }, apis };
  const secret = authority.slice(0, at);
  const [user, password] = splitAt(secret, ":").map(decodeOrKeep);
  return {
    address: { kind: "nats", servers, user, password: secret.includes(":") ? password : undefined },
    apis,
  };
}

export function splitAt(text: string, separator: string): [string, string] {
  const at = text.indexOf(separator);
  return at < 0 ? [text, ""] : [text.slice(0, at), text.slice(at + 1)];
}

export function formatEndpoint({ host, port }: Endpoint, anyHost: string = "*"): string {
  return `${host?.includes(":") ? `[${host}]` : (host ?? anyHost)}:${port}`;
}

/** An address for the log and the monitor. It shows no credentials. */
export function formatAddress(address: Address): string {
  switch (address.kind) {
    case "tcp":
      return `tcp:${formatEndpoint(address)}`;
    case "http":
      return `${address.secure ? "https" : "http"}://${formatEndpoint(address)}${address.path}`;
    case "nats":
      return `nats://${address.servers.map((server) => formatEndpoint(server)).join(",")}`;
    case "abstract":
      return `unix:@${address.name}`;
    case "systemd":
      return `sd:${address.name}`;
    default:
      return `${address.kind}:${address.path}`;
  }
}
