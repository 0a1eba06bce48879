// The messages that carry no data. Both protocols have them, each in its own bytes.
import { type ByteReader, type ByteWriter, ProtocolError } from "./bytes.js";

/** What one side names once, and then cites by a 16-bit id. Only RPC has types; late.ts tells of `late`. */
export type ResourceKind = "session" | "token" | "event" | "type" | "late";

export type Control =
  | { op: "declare"; kind: ResourceKind; id: number; name: string }
  | { op: "forget"; kind: ResourceKind; id: number }
  /** Attaches the author of a pending call to an event, or detaches it. */
  | { op: "subscribe" | "unsubscribe"; call: number; event: number }
  /** Nobody listens to this event any longer. */
  | { op: "unexpected"; event: number }
  | { op: "describe"; id: number; api?: string };

/** A client offers versions, and the server picks one, or 0. */
export type Negotiation = { op: "offer"; versions: number[] } | { op: "version"; version: number };

/** What lets binders relay a broadcast without loops: an identity in hexadecimal, and the relays left. */
export interface Relay {
  uuid: string;
  hop: number;
}

export const OFFER = 0x56;
export const VERSION = 0x76;
export const LAST_ID = 0xffff;

const MAGIC = 0x174c1409;

export function writeOffer(writer: ByteWriter, versions: number[]): void {
  writer.u8(OFFER).u32(MAGIC).u8(versions.length).bytes(Uint8Array.from(versions));
}

/** Reads what follows the first byte of an offer. */
export function readOffer(reader: ByteReader): Negotiation {
  if (reader.u32() !== MAGIC) throw new ProtocolError("the offer of versions has the wrong magic number");
  return { op: "offer", versions: [...reader.bytes(reader.u8())] };
}

export function writeRelay(writer: ByteWriter, { uuid, hop }: Relay): void {
  const bytes = Buffer.from(uuid, "hex");
  if (bytes.length !== 16) throw new ProtocolError("the uuid of a broadcast has 32 hexadecimal digits");
  writer.bytes(bytes).u8(hop);
}

export function readRelay(reader: ByteReader): Relay {
  return { uuid: reader.bytes(16).toString("hex"), hop: reader.u8() };
}
