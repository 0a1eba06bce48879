// The handshakes that turn an HTTP request on ROOTAPI into a lasting connection.
import { createHash } from "node:crypto";
import { type IncomingMessage, STATUS_CODES } from "node:http";
import type { Socket } from "node:net";
import type { Identity } from "./identity.js";

export const JSON1_PROTOCOL = "x-afb-ws-json1";
/** RPC, on the raw stream after an upgrade, or in the binary messages of a WebSocket. */
export const RPC_UPGRADE = "x-afb-rpc";
export const RPC_PROTOCOL = "x-afb-ws-rpc";

const WEBSOCKET_GUID = "258EAFA5-E914-47DA-95CA-C5AB0DC85B11";

/** Takes an upgraded socket over, with the duty to release the session. Gives the way to close it. */
export type UpgradeHandler = (socket: Socket, identity: Identity) => () => void;

/** What the binder speaks after an upgrade. */
export class Protocols {
  /** By WebSocket subprotocol, in lower case. */
  readonly websocket = new Map<string, UpgradeHandler>();
  /** By the value of the Upgrade header, for protocols that use the raw stream. */
  readonly raw = new Map<string, UpgradeHandler>();

  /** The handler and the headers that accept a request, or the status and headers that refuse it. */
  negotiate({ headers, method }: IncomingMessage): {
    status: number;
    headers: string[];
    handler?: UpgradeHandler;
  } {
    const upgrade = headers.upgrade?.toLowerCase() ?? "";
    const accepted = ["Connection: Upgrade", `Upgrade: ${upgrade}`];
    if (this.raw.has(upgrade)) return { status: 101, headers: accepted, handler: this.raw.get(upgrade) };
    const key = headers["sec-websocket-key"];
    if (upgrade !== "websocket" || method !== "GET" || !key) return { status: 400, headers: [] };
    if (headers["sec-websocket-version"] !== "13")
      return { status: 426, headers: ["Sec-WebSocket-Version: 13"] };
    const offered = (headers["sec-websocket-protocol"] ?? JSON1_PROTOCOL)
      .split(",")
      .map((name) => name.trim());
    const protocol = offered.find((name) => this.websocket.has(name.toLowerCase()));
    if (protocol === undefined) return { status: 412, headers: [] };
    accepted.push(
      `Sec-WebSocket-Accept: ${createHash("sha1").update(`${key}${WEBSOCKET_GUID}`).digest("base64")}`,
    );
    // Browsers fail a connection whose answer names a protocol that they did not offer.
    if (headers["sec-websocket-protocol"]) accepted.push(`Sec-WebSocket-Protocol: ${protocol}`);
    return { status: 101, headers: accepted, handler: this.websocket.get(protocol.toLowerCase()) };
  }
}

/** Answers on a socket that Node's HTTP server has let go of. Any status but 101 ends it. */
export function answerUpgrade(socket: Socket, status: number, headers: string[] = []): void {
  const closing = status === 101 ? [] : ["Connection: close", "Content-Length: 0"];
  socket.write([`HTTP/1.1 ${status} ${STATUS_CODES[status]}`, ...headers, ...closing, "", ""].join("\r\n"));
  if (status !== 101) socket.destroySoon();
}
