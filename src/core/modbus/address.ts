// The URI of a link.
import { realpathSync } from "node:fs";
import { Failure } from "../io/errors.js";
import { preview } from "../io/json.js";

export interface SocketAddress {
  kind: "socket";
  uri: string;
  framing: "tcp" | "rtu";
  host: string;
  port: number;
  /** Whether every request comes back before its reply. */
  echo: boolean;
}

export interface SerialAddress {
  kind: "serial";
  uri: string;
  framing: "rtu";
  path: string;
  baudRate: number;
  parity: "none" | "even" | "odd";
  stopBits: 1 | 2;
  echo: boolean;
}

export type LinkAddress = SocketAddress | SerialAddress;

const FORMS = "tcp://HOST[:PORT], rtu+tcp://HOST:PORT or tty://PATH[:BAUD][:8E1]";
const MODBUS_PORT = 502;
const DEFAULT_BAUD_RATE = 19200;
const PARITIES = { N: "none", E: "even", O: "odd" } as const;

export function parseAddress(uri: string): LinkAddress {
  const [, scheme, rest, echo] = /^([a-z+]+):\/\/(.+?)(\?echo)?$/i.exec(uri) ?? [];
  const address = parseByScheme(uri, scheme?.toLowerCase(), rest, echo !== undefined);
  if (!address) throw new Failure(`expected ${FORMS}, found ${preview(uri)}`);
  return address;
}

function parseByScheme(uri: string, scheme: string, rest: string, echo: boolean): LinkAddress | undefined {
  if (scheme === "tty") return parseSerial(uri, rest, echo);
  if (scheme === "rtu+tcp") return parseSocket(uri, "rtu", rest, echo);
  return scheme === "tcp" && !echo ? parseSocket(uri, "tcp", rest, echo) : undefined;
}

function parseSocket(
  uri: string,
  framing: "tcp" | "rtu",
  rest: string,
  echo: boolean,
): LinkAddress | undefined {
  const [, bracketed, plain, digits] =
    /^(?:\[([\da-f:.]+(?:%\w+)?)\]|([\w.-]+))(?::(\d{1,5}))?\/?$/i.exec(rest) ?? [];
  const host = bracketed ?? plain;
  const port = digits === undefined ? MODBUS_PORT : Number(digits);
  return host && port <= 0xffff ? { kind: "socket", uri, framing, host, port, echo } : undefined;
}

/** The settings are taken from the end, because the names under /dev/serial/by-path hold colons. */
function parseSerial(uri: string, rest: string, echo: boolean): LinkAddress | undefined {
  const [, name, baud, frame = "8N1"] = /^(.+?)(?::(\d+))?(?::(\d[a-z]\d))?$/i.exec(rest) ?? [];
  const [, parity, stopBits] = /^8([NEO])([12])$/.exec(frame.toUpperCase()) ?? [];
  const baudRate = baud === undefined ? DEFAULT_BAUD_RATE : Number(baud);
  if (!parity || baudRate < 50 || baudRate > 20_000_000 || /[?\0]|:\d+[:,]\w*$|:$/.test(name))
    return undefined;
  return {
    kind: "serial",
    uri,
    framing: "rtu",
    path: /^\.{0,2}\//.test(name) ? name : `/${name}`,
    baudRate,
    parity: PARITIES[parity as keyof typeof PARITIES],
    stopBits: stopBits === "2" ? 2 : 1,
    echo,
  };
}

/** The same for all addresses that lead to one socket or port, which must then share a queue. */
export function placeOf(address: LinkAddress): string {
  if (address.kind === "socket") return `${address.host.toLowerCase()}:${address.port}`;
  try {
    return realpathSync(address.path);
  } catch {
    return address.path;
  }
}

/** What those who share a place must agree on. */
export function settingsOf(address: LinkAddress): string {
  const { framing, echo } = address;
  const line = address.kind === "serial" ? [address.baudRate, address.parity, address.stopBits] : [];
  return [framing, echo, ...line].join(" ");
}

/** The milliseconds that one byte takes on the line; 0 where that is not known. */
export function byteTime(address: LinkAddress): number {
  if (address.kind === "socket") return 0;
  return ((9 + (address.parity === "none" ? 0 : 1) + address.stopBits) * 1000) / address.baudRate;
}

export function socketUri(framing: "tcp" | "rtu", host: string, port: number): string {
  return `${framing === "rtu" ? "rtu+" : ""}tcp://${host.includes(":") ? `[${host}]` : host}:${port}`;
}

export function serialUri({ path, baudRate, parity, stopBits }: SerialAddress): string {
  return `tty://${path.replace(/^\//, "")}:${baudRate}:8${parity[0].toUpperCase()}${stopBits}`;
}
