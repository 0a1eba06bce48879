// The addresses of binders, and the messages that they send to a client.
import { codeOfStatus, Reply, USER_ERROR } from "../binder/reply.js";
import { isObject, type JsonObject, parseJson } from "../io/json.js";
import { MAX_DEPTH } from "../io/limits.js";

export const PROTOCOL = "x-afb-ws-json1";

/** `envelope` is the text as received. */
export type Incoming =
  | { kind: "reply"; id: string; reply: Reply; envelope: string; token?: string; uuid?: string }
  | { kind: "event"; name: string; data: unknown; envelope: string };

const HEAD = /^\s*\[\s*\d\s*,\s*(?:"(?:[^"\\]|\\.)*"|\d+)\s*,\s*/;

/** Reads `HOST:PORT/api`, with or without `ws://`, `wss://`, `http://` or `https://`. */
export function websocketUrl(address: string): URL {
  const url = new URL(address.includes("://") ? address.replace(/^http/i, "ws") : `ws://${address}`);
  if (url.protocol !== "ws:" && url.protocol !== "wss:")
    throw new TypeError(`unknown scheme ${url.protocol}`);
  if (url.pathname === "/" && !/[^/]\/(\?|$)/.test(address)) url.pathname = "/api";
  return url;
}

/** Undefined for a call, which no binder makes. Throws for what is no message. */
export function parseIncoming(text: string): Incoming | undefined {
  const message = parseJson(text, MAX_DEPTH + 3);
  if (!Array.isArray(message) || message.length < 3) throw new TypeError("not a message");
  const [kind, id, body] = message;
  const end = text.lastIndexOf(message.length > 3 ? "," : "]");
  const envelope = text.slice(HEAD.exec(text)?.[0].length, end).trimEnd();
  const members = isObject(body) ? body : {};
  if (kind === 5) return { kind: "event", name: String(id), data: members.data ?? null, envelope };
  if (kind !== 3 && kind !== 4) return undefined;
  const request = isObject(members.request) ? members.request : {};
  const [token, uuid] = [textOf(request.token), textOf(request.uuid)];
  return {
    kind: "reply",
    id: String(id),
    reply: replyOf(kind === 3, request, members.response),
    envelope,
    token,
    uuid,
  };
}

function replyOf(ok: boolean, request: JsonObject, response: unknown): Reply {
  const status = textOf(request.status) ?? (ok ? "success" : "error");
  // The afb-daemon dialect has no code.
  const implied = ok ? 0 : codeOfStatus(status) || USER_ERROR;
  const code = Number.isInteger(request.code) ? (request.code as number) : implied;
  return new Reply({
    code,
    status,
    info: textOf(request.info),
    data: response === undefined ? [] : [response],
  });
}

function textOf(value: unknown): string | undefined {
  return typeof value === "string" ? value : undefined;
}
