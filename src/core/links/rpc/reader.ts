import { formatSize, MAX_LINE_BYTES } from "../../io/limits.js";
import { ByteReader, ProtocolError } from "../bytes.js";
import { type Negotiation, OFFER, readOffer, VERSION } from "../control.js";
import { decodePacket } from "./decode.js";
import { HEADER_BYTES, type MalformedPacket, RPC_VERSION, type RpcMessage } from "./packets.js";

export const MAX_PACKET_BYTES = MAX_LINE_BYTES;

const EMPTY: Buffer = Buffer.alloc(0);

/** Cuts one direction of an RPC stream into messages, however it is split. The first is the negotiation. */
export class RpcReader {
  private buffer = EMPTY;
  private offset = 0;
  private filled = 0;
  /** Bytes of the last packet's padding that have not arrived yet. */
  private padding = 0;
  private negotiated = false;

  /** Takes a chunk, which must not change afterwards. */
  push(chunk: Buffer): void {
    const kept = this.filled - this.offset;
    if (kept === 0) [this.buffer, this.offset, this.filled] = [chunk, 0, chunk.length];
    else {
      if (this.filled + chunk.length > this.buffer.length) {
        // Twice the room needed, so that many small chunks take linear time.
        const larger = Buffer.allocUnsafe((kept + chunk.length) * 2);
        this.buffer.copy(larger, 0, this.offset, this.filled);
        [this.buffer, this.offset, this.filled] = [larger, 0, kept];
      }
      this.filled += chunk.copy(this.buffer, this.filled);
    }
  }

  /** The next whole message, if any. Throws a `ProtocolError` when the stream cannot go on. */
  next(): RpcMessage | MalformedPacket | undefined {
    if (!this.negotiated) return this.readNegotiation();
    for (let length = this.nextLength(); length > 0; length = this.nextLength()) {
      const start = this.offset;
      this.offset += length;
      this.padding = -length & 7;
      const packet = decodePacket(this.buffer, start, this.offset);
      if (packet) return packet;
    }
    // An idle connection keeps no buffer alive.
    if (this.offset === this.filled) this.buffer = EMPTY;
    return undefined;
  }

  /** The length of the next packet once it is whole, else 0. */
  private nextLength(): number {
    const skipped = Math.min(this.padding, this.filled - this.offset);
    this.padding -= skipped;
    this.offset += skipped;
    if (this.filled - this.offset < HEADER_BYTES) return 0;
    const length = this.buffer.readUInt32LE(this.offset + 4);
    if (length < HEADER_BYTES || length > MAX_PACKET_BYTES)
      throw new ProtocolError(`a packet has 8 bytes to ${formatSize(MAX_PACKET_BYTES)}, not ${length} bytes`);
    return length <= this.filled - this.offset ? length : 0;
  }

  private readNegotiation(): Negotiation | undefined {
    const bytes = this.buffer.subarray(this.offset, this.filled);
    if (bytes.length === 0) return undefined;
    if (bytes[0] !== OFFER && bytes[0] !== VERSION) throw new ProtocolError("the peer does not speak RPC");
    const length = bytes[0] === OFFER ? 6 + (bytes[5] ?? 0) : bytes[1] >= RPC_VERSION ? 4 : 2;
    if (bytes.length < length) return undefined;
    this.offset += length;
    this.negotiated = true;
    return bytes[0] === OFFER
      ? readOffer(new ByteReader(bytes, 1, length))
      : { op: "version", version: bytes[1] };
  }
}
