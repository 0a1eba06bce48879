// The JSON lines between the binder and a guest, which is a binding in another process.
// afb-hosted(7) is their manual.
import { typesOfItems } from "../binder/item-types.js";
import { Reply } from "../binder/reply.js";
import type { Rule, SubcallOptions, UploadedFile, VerbDefinition } from "../binder/types.js";
import { Failure, reasonOf } from "../io/errors.js";
import { isObject, type JsonObject, parseJson, preview, stringifyJson } from "../io/json.js";
import { formatSize, MAX_DEPTH, MiB } from "../io/limits.js";
import type { LogLevel } from "../io/log.js";
import type { Credentials } from "../io/native.js";

export const PROTOCOL_VERSION = 1;

/** The variable that tells a guest the descriptor of its socket. */
export const SOCKET_VARIABLE = "AFB_HOST_FD";

/** Room for the largest body, even when each of its characters grows on the way. */
export const MAX_MESSAGE_BYTES = 128 * MiB;

/** Data items as JSON. `types` marks those that are more than JSON: `bytes`, or a type of C. */
export interface Items {
  data?: readonly unknown[];
  types?: readonly (string | null)[];
}

export interface Outcome extends Items {
  code?: number;
  status?: string;
  info?: string;
}

/** The answer to any message that has an `id`. */
export interface ReplyMessage extends Outcome {
  op: "reply";
  id: number;
  /** The guest goes on using the request, until it sends `release`. */
  keep?: boolean;
}

export interface LoadMessage {
  op: "load";
  id: number;
  version: number;
  path: string;
  uid?: string;
  settings: JsonObject;
  levels: LogLevel[];
  /** Seconds that a verb may take; 0 is no limit. */
  timeout: number;
  threads: number;
  rootdir: string;
}

export interface CallMessage extends Items {
  op: "call";
  id: number;
  api: string;
  /** The verb as it was declared; absent for `otherwise`. */
  verb?: string;
  /** The names as the caller wrote them, where they differ. */
  calledApi?: string;
  calledVerb?: string;
  /** The argument with its defaults, for a verb that has a schema. */
  args?: unknown;
  session: string;
  loa?: number;
  rule?: Rule;
  token?: string;
  credentials?: Credentials;
  subscriber?: number;
  files?: readonly UploadedFile[];
  via?: readonly string[];
  /** One of those is the guest's, which may be waiting for this call. */
  own?: boolean;
}

export interface EventMessage extends Items {
  op: "event";
  api?: string;
  name: string;
}

export type ToGuest =
  | LoadMessage
  | CallMessage
  | EventMessage
  | ReplyMessage
  | { op: "init" | "exit" | "feeds"; id: number; api: string }
  | { op: "ping"; id: number }
  | { op: "abort"; request: number; status: string; info?: string }
  | { op: "subscribers"; event: number; count: number }
  | { op: "closed"; state: number }
  | { op: "levels"; api?: string; levels: LogLevel[] }
  | { op: "gone"; subscriber: number };

export interface Needs {
  requireApi?: string[];
  requireClass?: string[];
  provideClass?: string[];
}

export interface ApiMessage extends Needs {
  op: "api";
  api: string;
  info?: string;
  version?: string;
  aliases?: string[];
  private?: boolean;
  /** It was created by another API, and so does not get the binding's configuration. */
  secondary?: boolean;
  /** Its log levels, in place of the binder's. */
  levels?: LogLevel[];
  /** It must not start before the guest has sent `prepared`. */
  preinit?: boolean;
  /** The guest answers `feeds`. */
  feeds?: boolean;
  /** It takes the calls that match no verb. */
  otherwise?: VerbOptions;
  /** The guest checks the `rule` of each call against the level of assurance as it then is. */
  checksLoa?: boolean;
}

/** The answer to `api`. */
export interface ApiFacts {
  settings: JsonObject;
  levels: LogLevel[];
}

export type VerbOptions = Omit<VerbDefinition, "run">;

export interface OutgoingCall extends Items, Omit<SubcallOptions, "params"> {
  op: "call";
  /** The calling API. */
  from?: string;
  /** For a subcall: its request, and the session in which it runs once that request is released. */
  request?: number;
  session?: string;
  api: string;
  verb: string;
}

/** An absent `api` is the binding itself, which can call, listen and log, though none can call it. */
export type ToBinder = { id?: number } & (
  | ReplyMessage
  | ApiMessage
  | OutgoingCall
  | ({ op: "prepared"; api: string; error?: string; specification?: unknown } & Needs)
  | ({ op: "verb"; api: string; name: string } & VerbOptions)
  | { op: "unverb"; api: string; name: string }
  | { op: "alias"; api: string; name: string }
  | { op: "delete"; api: string }
  | { op: "require"; api?: string; name: string; started?: boolean }
  | { op: "unshare" | "listen"; api?: string }
  | { op: "event"; api?: string; event: number; name: string; shared?: boolean }
  | ({ op: "push"; event: number } & Items)
  | ({ op: "broadcast"; event?: number; api?: string; name?: string } & Items)
  | { op: "drop"; event: number; forget?: boolean }
  | { op: "subscribe" | "unsubscribe"; request: number; event: number }
  | { op: "permission"; request: number; permission: string }
  | { op: "session"; api: string; session: string; loa: number; state?: number; opens?: boolean }
  | { op: "close"; api: string; session: string }
  | { op: "release"; requests: number[] }
  | { op: "log"; api?: string; level: LogLevel; text: string; announce?: boolean }
  | { op: "fault"; api?: string; what: string; text: string; stack?: string }
  | { op: "hung"; what: string }
  | { op: "ping" | "running" }
);

/** The member of a union of messages that has this `op`. */
export type WithOp<Message, Op> = Message extends { op: infer Own }
  ? Op extends Own
    ? Message
    : never
  : never;

export function formatMessage(message: object): string {
  const line = stringifyJson(message);
  if (line.length * 3 > MAX_MESSAGE_BYTES && Buffer.byteLength(line) > MAX_MESSAGE_BYTES) {
    throw new Failure(`a message is longer than the limit of ${formatSize(MAX_MESSAGE_BYTES)}`);
  }
  return `${line}\n`;
}

export function parseMessage<Message>(line: string): Message {
  let message: unknown;
  try {
    // The message and its list of items are two levels of their own.
    message = parseJson(line, MAX_DEPTH + 2);
  } catch (error) {
    throw new Failure(`expected a line of JSON, found ${preview(line)}: ${reasonOf(error)}`);
  }
  if (isObject(message) && typeof message.op === "string") return message as Message;
  throw new Failure(`expected an object with "op", found ${preview(message)}`);
}

export function encodeItems(items: readonly unknown[]): Items {
  const known = typesOfItems.get(items);
  if (!items.some(isBytes)) return { data: items, types: known };
  return {
    data: items.map((item) => (isBytes(item) ? base64Of(item) : item)),
    types: items.map((item, at) => known?.[at] ?? (isBytes(item) ? "bytes" : null)),
  };
}

export function decodeItems({ data = [], types }: Items): readonly unknown[] {
  if (!Array.isArray(data)) throw new Failure(`"data": expected a list of items, found ${preview(data)}`);
  if (!types) return data;
  const items = data.map((item, at) => (types[at]?.startsWith("bytes") ? bytesOf(item) : item));
  typesOfItems.set(items, types);
  return items;
}

export function encodeReply({ code, status, info, data }: Reply): Outcome {
  return code === 0 && status === "success" && info === undefined
    ? encodeItems(data)
    : { code, status, info, ...encodeItems(data) };
}

export function decodeReply(outcome: Outcome): Reply {
  const { code, status, info } = outcome;
  return new Reply({
    code,
    status: optionalText(status),
    info: optionalText(info),
    data: decodeItems(outcome),
  });
}

function optionalText(text: unknown): string | undefined {
  if (text === undefined || text === null) return undefined;
  if (typeof text === "string") return text;
  throw new Failure(`expected a text, found ${preview(text)}`);
}

function isBytes(item: unknown): item is Uint8Array {
  return item instanceof Uint8Array;
}

function base64Of(bytes: Uint8Array): string {
  return Buffer.from(bytes.buffer, bytes.byteOffset, bytes.length).toString("base64");
}

/** Node passes over what is no base64, which would give other bytes than were meant. */
function bytesOf(item: unknown): Buffer {
  if (typeof item === "string" && !/[^\w+/=-]/.test(item)) return Buffer.from(item, "base64");
  throw new Failure(`expected bytes in base64, found ${preview(item)}`);
}
