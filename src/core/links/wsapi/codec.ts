// The messages of WSAPI version 1. Each is the payload of one binary WebSocket frame.
import { headerLength, Opcode, writeHeader } from "../../http/frames.js";
import { ByteReader, ByteWriter, ProtocolError } from "../bytes.js";
import {
  type Control,
  type Negotiation,
  type Relay,
  type ResourceKind,
  readOffer,
  readRelay,
  writeOffer,
  writeRelay,
} from "../control.js";

/** `json` is the text as it travels. A session or a token of 0 is none. */
export type WsapiMessage =
  | Negotiation
  | Control
  | {
      op: "call";
      id: number;
      verb: string;
      session: number;
      token: number;
      json: string;
      credentials?: string;
    }
  | { op: "reply"; id: number; error?: string; info?: string; json: string }
  | { op: "push"; event: number; json: string }
  | { op: "broadcast"; name: string; json: string; relay: Relay }
  | { op: "description"; id: number; json: string };

const LONGEST_HEADER = 10;

/** The letter that declares each kind; its lower case forgets. */
const LETTERS: Partial<Record<ResourceKind, string>> = { session: "S", token: "T", event: "E", late: "L" };
const KINDS: Record<string, ResourceKind> = { S: "session", T: "token", E: "event", L: "late" };

const writer = new ByteWriter();

/** A message as a whole frame, unmasked. */
export function encodeWsapi(message: WsapiMessage): Buffer {
  writer.begin().zeros(LONGEST_HEADER);
  writeMessage(message);
  const length = writer.length - LONGEST_HEADER;
  const start = LONGEST_HEADER - headerLength(length);
  writer.patch(start, (target, at) => writeHeader(target, at, Opcode.binary, length));
  return writer.finish(start);
}

function writeMessage(message: WsapiMessage): void {
  switch (message.op) {
    case "call":
      letter("K").u16(message.id);
      writeText(message.verb).u16(message.session).u16(message.token);
      writeText(message.json);
      writeText(message.credentials);
      break;
    case "reply":
      letter("k").u16(message.id);
      writeText(message.error);
      writeText(message.info);
      writeText(message.json);
      break;
    case "push":
      letter("P").u16(message.event);
      writeText(message.json);
      break;
    case "broadcast":
      letter("B");
      writeText(message.name);
      writeRelay(writeText(message.json), message.relay);
      break;
    case "description":
      letter("d").u16(message.id);
      writeText(message.json);
      break;
    default:
      writeControl(message);
  }
}

function writeControl(message: Control | Negotiation): void {
  if (message.op === "offer") writeOffer(writer, message.versions);
  else if (message.op === "version") letter("v").u8(message.version);
  else if (message.op === "describe") letter("D").u16(message.id);
  else if (message.op === "unexpected") letter("U").u16(message.event);
  else if (message.op === "forget") letter(letterOf(message.kind).toLowerCase()).u16(message.id);
  else if (message.op === "declare") {
    letter(letterOf(message.kind)).u16(message.id);
    writeText(message.name);
  } else {
    letter(message.op === "subscribe" ? "X" : "x");
    writer.u16(message.call).u16(message.event);
  }
}

function letter(name: string): ByteWriter {
  return writer.u8(name.charCodeAt(0));
}

function letterOf(kind: ResourceKind): string {
  const name = LETTERS[kind];
  if (!name) throw new ProtocolError(`WSAPI cannot declare a ${kind}`);
  return name;
}

function writeText(text: string | undefined): ByteWriter {
  const offset = writer.length;
  writer.u32(0);
  if (text !== undefined) writer.patchU32(offset, writer.text(text).length - offset - 4);
  return writer;
}

/** Reads the payload of a frame. Gives undefined for an unknown letter, and throws a `ProtocolError`. */
export function decodeWsapi(
  data: Buffer,
  start: number = 0,
  end: number = data.length,
): WsapiMessage | undefined {
  const reader = new ByteReader(data, start, end);
  const name = String.fromCharCode(reader.u8());
  switch (name) {
    case "K":
      return {
        op: "call",
        id: reader.u16(),
        verb: reader.name(reader.u32()),
        session: reader.u16(),
        token: reader.u16(),
        json: readJson(reader),
        credentials: readOptional(reader),
      };
    case "k":
      return {
        op: "reply",
        id: reader.u16(),
        error: readOptional(reader),
        info: readOptional(reader),
        json: readJson(reader),
      };
    case "P":
      return { op: "push", event: reader.u16(), json: readJson(reader) };
    case "B":
      return { op: "broadcast", name: readText(reader), json: readJson(reader), relay: readRelay(reader) };
    case "d":
      return { op: "description", id: reader.u16(), json: readJson(reader) };
    default:
      return readControl(name, reader);
  }
}

function readControl(name: string, reader: ByteReader): Control | Negotiation | undefined {
  if (name === "V") return readOffer(reader);
  if (name === "v") return { op: "version", version: reader.u8() };
  if (name === "D") return { op: "describe", id: reader.u16() };
  if (name === "U") return { op: "unexpected", event: reader.u16() };
  if (name === "X" || name === "x")
    return { op: name === "X" ? "subscribe" : "unsubscribe", call: reader.u16(), event: reader.u16() };
  if (/[STEL]/.test(name))
    return { op: "declare", kind: KINDS[name], id: reader.u16(), name: readText(reader) };
  if (/[ste]/.test(name)) return { op: "forget", kind: KINDS[name.toUpperCase()], id: reader.u16() };
  return undefined;
}

function readText(reader: ByteReader): string {
  return reader.text(reader.u32());
}

function readOptional(reader: ByteReader): string | undefined {
  const length = reader.u32();
  return length === 0 ? undefined : reader.text(length);
}

function readJson(reader: ByteReader): string {
  return readOptional(reader) ?? "null";
}
