import { isUtf8 } from "node:buffer";
import { ByteReader, ProtocolError } from "../bytes.js";
import { readRelay } from "../control.js";
import {
  DESCRIBE,
  HEADER_BYTES,
  Kind,
  MAX_VALUES,
  type MalformedPacket,
  Operation,
  RESOURCE_KINDS,
  type RpcPacket,
  RpcType,
  type RpcValue,
  Tag,
} from "./packets.js";

/** The parameters of a packet. Only a call has more than values. */
interface Parameters {
  api: string | undefined;
  verb: string | number | undefined;
  session: number;
  token: number;
  credentials: string | undefined;
  values: RpcValue[];
}

/** Reads one packet, header included. Gives undefined for an operation or a resource that is unknown. */
export function decodePacket(
  data: Buffer,
  start: number,
  end: number,
): RpcPacket | MalformedPacket | undefined {
  const operation = data[start] | (data[start + 1] << 8);
  const reader = new ByteReader(data, start + HEADER_BYTES, end);
  try {
    return readBody(operation, reader, start);
  } catch (error) {
    if (!(error instanceof ProtocolError)) throw error;
    const id = end - start >= HEADER_BYTES + 2 ? data.readUInt16LE(start + HEADER_BYTES) : undefined;
    const idIf = (wanted: number): number | undefined => (operation === wanted ? id : undefined);
    return {
      op: "malformed",
      reason: error.message,
      call: idIf(Operation.call),
      reply: idIf(Operation.reply),
    };
  }
}

function readBody(operation: number, reader: ByteReader, start: number): RpcPacket | undefined {
  switch (operation) {
    case Operation.call:
      return callOf(reader.u16(), readParameters(reader, start, reader.u16()));
    case Operation.reply: {
      const id = reader.u16();
      const count = reader.u16();
      return {
        op: "reply",
        id,
        status: reader.u32() | 0,
        values: readParameters(reader, start, count).values,
      };
    }
    case Operation.push:
      return { op: "push", event: reader.u16(), values: readParameters(reader, start, reader.u16()).values };
    case Operation.broadcast: {
      const [count, length, relay] = [reader.u16(), reader.u16(), readRelay(reader)];
      const name = reader.text(length);
      return { op: "broadcast", name, relay, values: readParameters(reader, start, count).values };
    }
    case Operation.subscribe:
      return { op: "subscribe", call: reader.u16(), event: reader.u16() };
    case Operation.unsubscribe:
      return { op: "unsubscribe", call: reader.u16(), event: reader.u16() };
    case Operation.unexpected:
      return { op: "unexpected", event: reader.u16() };
    case Operation.declare:
    case Operation.forget:
      return readResource(operation, reader);
    default:
      return undefined;
  }
}

function readResource(operation: number, reader: ByteReader): RpcPacket | undefined {
  const [number, id] = [reader.u16(), reader.u16()];
  const kind = RESOURCE_KINDS.find((name) => Kind[name] === number);
  if (!kind) return undefined;
  if (operation === Operation.forget) return { op: "forget", kind, id };
  return { op: "declare", kind, id, name: reader.text(reader.remaining) };
}

function callOf(id: number, { api, verb, session, token, credentials, values }: Parameters): RpcPacket {
  if (verb === DESCRIBE) return { op: "describe", id, api };
  if (typeof verb !== "string") throw new ProtocolError("a call names no verb");
  return { op: "call", id, api, verb, session, token, credentials, values };
}

function readParameters(reader: ByteReader, start: number, count: number): Parameters {
  if (count > MAX_VALUES) throw new ProtocolError(`RPC carries at most ${MAX_VALUES} values, not ${count}`);
  const values: RpcValue[] = [];
  const found: Parameters = {
    api: undefined,
    verb: undefined,
    session: 0,
    token: 0,
    credentials: undefined,
    values,
  };
  while (reader.remaining > 1 && values.length <= count) {
    if ((reader.at - start) & 1) reader.skip(1);
    else readParameter(reader, found);
  }
  if (values.length !== count)
    throw new ProtocolError(`a packet does not hold the ${count} values it announces`);
  return found;
}

function readParameter(reader: ByteReader, found: Parameters): void {
  const tag = reader.u16();
  if (tag === 0) return;
  const length = reader.u16();
  if (tag === Tag.typed) found.values.push(readValue(reader, reader.u16(), length - 6));
  else if (tag === Tag.text) {
    const kind = reader.u16();
    const text = reader.name(length - 6);
    if (kind === Kind.verb) found.verb = text;
    else if (kind === Kind.api) found.api = text;
    else if (kind === Kind.credentials) found.credentials = text;
  } else if (tag === Tag.id) {
    const kind = reader.u16();
    const id = reader.u16();
    if (kind === Kind.session) found.session = id;
    else if (kind === Kind.token) found.token = id;
    else if (kind === Kind.verb) found.verb = id;
  } else if (tag === Tag.untyped) found.values.push(readValue(reader, RpcType.untyped, length - 4));
  else if (tag === Tag.large) found.values.push(readValue(reader, reader.u16(), reader.u32()));
  else if (tag === Tag.dataId) throw new ProtocolError("a value given by its id is not supported");
  else reader.skip(length - 4);
}

/** What claims to be text and is no UTF-8 stays bytes. */
function readValue(reader: ByteReader, type: number, length: number): RpcValue {
  const { data, at } = reader;
  const isText = type === RpcType.json || type === RpcType.string;
  if (isText && length > 0 && data[at + length - 1] === 0) {
    const text = reader.text(length);
    if (!text.includes("\uFFFD") || isUtf8(data.subarray(at, reader.at))) return { type, data: text };
    reader.at = at;
  }
  return { type, data: reader.bytes(length) };
}
