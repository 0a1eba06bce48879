import { ByteWriter, ProtocolError } from "../bytes.js";
import { VERSION, writeOffer, writeRelay } from "../control.js";
import {
  DESCRIBE,
  Kind,
  MAX_VALUE_BYTES,
  MAX_VALUES,
  Operation,
  RPC_VERSION,
  type RpcCall,
  type RpcMessage,
  type RpcPacket,
  RpcType,
  type RpcValue,
  Tag,
} from "./packets.js";

const writer = new ByteWriter();

/**
 * A message with its final padding. Throws a `ProtocolError` for what RPC cannot carry.
 * `large` lifts the limit on a value, in a form that the C binder does not read.
 */
export function encodeRpc(message: RpcMessage, sequence: number = 0, large: boolean = false): Buffer {
  writer.begin();
  if (message.op === "offer") writeOffer(writer, message.versions);
  else if (message.op === "version") {
    writer.u8(VERSION).u8(message.version);
    if (message.version >= RPC_VERSION) writer.u16(4);
  } else {
    writer.u16(Operation[message.op === "describe" ? "call" : message.op]);
    writer.u16(sequence).u32(0);
    writeBody(message);
    if ("values" in message) writeValues(message.values, large);
    writer.patchU32(4, writer.length);
    align(8, 0);
  }
  return writer.finish();
}

function writeBody(packet: RpcPacket): void {
  switch (packet.op) {
    case "call":
      writeCall(packet);
      break;
    case "reply":
      writer.u16(packet.id).u16(packet.values.length).u32(packet.status);
      break;
    case "push":
      writer.u16(packet.event).u16(packet.values.length);
      break;
    case "broadcast":
      writer.u16(packet.values.length).u16(checkedLength(packet.name, "the name of an event"));
      writeRelay(writer, packet.relay);
      writer.text(packet.name);
      break;
    case "describe":
      writer.u16(packet.id).u16(0);
      writeName(Kind.api, packet.api);
      writeId(Kind.verb, DESCRIBE);
      break;
    case "declare":
      writer.u16(Kind[packet.kind]).u16(packet.id).text(packet.name);
      break;
    case "forget":
      writer.u16(Kind[packet.kind]).u16(packet.id);
      break;
    case "unexpected":
      writer.u16(packet.event);
      break;
    default:
      writer.u16(packet.call).u16(packet.event);
  }
}

function writeCall(call: RpcCall): void {
  writer.u16(call.id).u16(call.values.length);
  writeName(Kind.api, call.api);
  writeName(Kind.verb, call.verb);
  writeId(Kind.session, call.session);
  writeId(Kind.token, call.token);
  writeName(Kind.credentials, call.credentials);
}

function writeName(kind: number, name: string | undefined): void {
  if (name === undefined) return;
  const length = checkedLength(name, "a name");
  align(8, 2).u16(Tag.text);
  writer.u16(6 + length);
  writer.u16(kind).text(name);
}

function writeId(kind: number, id: number): void {
  if (id !== 0) align(2, 0).u16(Tag.id).u16(8).u16(kind).u16(id);
}

function writeValues(values: RpcValue[], large: boolean): void {
  if (values.length > MAX_VALUES)
    throw new ProtocolError(`RPC carries at most ${MAX_VALUES} values, not ${values.length}`);
  for (const value of values) writeValue(value, large);
}

function writeValue({ type, data }: RpcValue, large: boolean): void {
  // A character has at most three bytes, so that most values need no counting.
  const mayBeLarge = data.length >= MAX_VALUE_BYTES / 3;
  if (mayBeLarge && !large) checkedLength(data, "a value");
  if (mayBeLarge && lengthOf(data) > MAX_VALUE_BYTES) {
    align(8, 6).u16(Tag.large).u16(10).u16(type).u32(lengthOf(data));
    writeData(data);
    return;
  }
  const start = align(8, type === RpcType.untyped ? 4 : 2).length;
  if (type === RpcType.untyped) writer.u16(Tag.untyped).u16(0);
  else writer.u16(Tag.typed).u16(0).u16(type);
  writer.patchU16(start + 2, writeData(data).length - start);
}

function writeData(data: Uint8Array | string): ByteWriter {
  return typeof data === "string" ? writer.text(data) : writer.bytes(data);
}

function lengthOf(data: Uint8Array | string): number {
  return typeof data === "string" ? Buffer.byteLength(data) + 1 : data.length;
}

function checkedLength(data: Uint8Array | string, what: string): number {
  const length = lengthOf(data);
  if (length <= MAX_VALUE_BYTES) return length;
  throw new ProtocolError(`${what} has ${length} bytes, and RPC carries at most ${MAX_VALUE_BYTES}`);
}

/** Pads until the offset in the packet is `rest` more than a multiple of `step`. */
function align(step: number, rest: number): ByteWriter {
  return writer.zeros((rest - writer.length) & (step - 1));
}
