// WebSocket frames (RFC 6455). Our own codec reads frames in place and lets a writer put many in one
// buffer, which the ws package cannot; that is most of the binder's speed.

export const Opcode = { continuation: 0, text: 1, binary: 2, close: 8, ping: 9, pong: 10 } as const;

export const CloseCode = {
  normal: 1000,
  goingAway: 1001,
  protocolError: 1002,
  unsupported: 1003,
  badText: 1007,
  policy: 1008,
  tooBig: 1009,
} as const;

const FINAL = 0x80;
const MASKED = 0x80;
const EMPTY: Buffer = Buffer.alloc(0);
const KNOWN_OPCODES: number[] = Object.values(Opcode);

/** A breach of the protocol, with the code of the close frame that answers it. */
export class FrameError extends Error {
  constructor(
    readonly closeCode: number,
    reason: string,
  ) {
    super(reason);
  }
}

export function headerLength(payloadLength: number): number {
  return payloadLength < 126 ? 2 : payloadLength < 0x10000 ? 4 : 10;
}

/** Writes the header of a final, unmasked frame, and gives the offset of its payload. */
export function writeHeader(target: Buffer, offset: number, opcode: number, payloadLength: number): number {
  const length = headerLength(payloadLength);
  target[offset] = FINAL | opcode;
  target[offset + 1] = length === 2 ? payloadLength : length === 4 ? 126 : 127;
  if (length === 4) target.writeUInt16BE(payloadLength, offset + 2);
  if (length === 10) target.writeBigUInt64BE(BigInt(payloadLength), offset + 2);
  return offset + length;
}

export function encodeFrame(opcode: number, payload: string | Uint8Array): Buffer {
  const length = Buffer.byteLength(payload);
  const frame = Buffer.allocUnsafe(headerLength(length) + length);
  const start = writeHeader(frame, 0, opcode, length);
  if (typeof payload === "string") frame.write(payload, start);
  else frame.set(payload, start);
  return frame;
}

export function encodeClose(code: number, reason: string = ""): Buffer {
  return encodeFrame(Opcode.close, Buffer.concat([Buffer.of(code >> 8, code & 0xff), Buffer.from(reason)]));
}

/**
 * Cuts a byte stream into messages, however it is split, and joins fragments.
 * It takes unmasked frames too, because the C client and the C binder send those.
 * After `next()` gives true, the message is `data` from `start` to `end`, until the next call.
 */
export class FrameReader {
  opcode = 0;
  data = EMPTY;
  start = 0;
  end = 0;
  private buffer = EMPTY;
  private offset = 0;
  private filled = 0;
  private fragments?: { opcode: number; data: Buffer; length: number };

  constructor(private readonly maxLength: number) {}

  /** Bytes received and not yet taken. */
  get buffered(): number {
    return this.filled - this.offset;
  }

  /** Takes a chunk over: it is unmasked in place. */
  push(chunk: Buffer): void {
    if (this.buffered === 0) [this.buffer, this.offset, this.filled] = [chunk, 0, chunk.length];
    else {
      if (this.filled + chunk.length > this.buffer.length) {
        const kept = this.buffer.subarray(this.offset, this.filled);
        [this.buffer, this.offset, this.filled] = [grown(kept, kept.length + chunk.length), 0, kept.length];
      }
      this.filled += chunk.copy(this.buffer, this.filled);
    }
  }

  /** Moves to the next whole message or control frame. Throws a `FrameError`. */
  next(): boolean {
    while (this.buffered >= 2) {
      const first = this.buffer[this.offset];
      if (!this.readFrame(first)) return false;
      const isWhole = (first & FINAL) !== 0 && this.opcode !== Opcode.continuation;
      if (isWhole || this.addFragment((first & FINAL) !== 0)) return true;
    }
    // An idle connection keeps no buffer alive.
    if (this.buffered === 0) this.buffer = this.data = EMPTY;
    return false;
  }

  private readFrame(first: number): boolean {
    const { buffer, offset } = this;
    const second = buffer[offset + 1];
    let length = second & 0x7f;
    const header = length < 126 ? 2 : length === 126 ? 4 : 10;
    if (this.buffered < header) return false;
    if (header === 4) length = buffer.readUInt16BE(offset + 2);
    if (header === 10) length = Number(buffer.readBigUInt64BE(offset + 2));
    this.check(first, length);
    const start = offset + header + (second & MASKED ? 4 : 0);
    if (start + length > this.filled) return false;
    if (second & MASKED)
      for (let at = 0; at < length; at++) buffer[start + at] ^= buffer[start - 4 + (at & 3)];
    this.opcode = first & 0x0f;
    this.data = buffer;
    this.start = start;
    this.offset = this.end = start + length;
    return true;
  }

  private check(first: number, length: number): void {
    const opcode = first & 0x0f;
    if (first & 0x70 || !KNOWN_OPCODES.includes(opcode)) throw breach("unknown kind of frame");
    if (opcode >= Opcode.close) {
      if (length > 125 || !(first & FINAL)) throw breach("bad control frame");
    } else if ((opcode === Opcode.continuation) !== (this.fragments !== undefined))
      throw breach("bad fragment");
    else if (length + (this.fragments?.length ?? 0) > this.maxLength) {
      throw new FrameError(CloseCode.tooBig, `a message has at most ${this.maxLength} bytes`);
    }
  }

  private addFragment(isLast: boolean): boolean {
    const fragments = this.fragments ?? { opcode: this.opcode, data: EMPTY, length: 0 };
    const length = fragments.length + this.end - this.start;
    if (length > fragments.data.length) fragments.data = grown(fragments.data, length);
    this.data.copy(fragments.data, fragments.length, this.start, this.end);
    fragments.length = length;
    this.fragments = isLast ? undefined : fragments;
    if (isLast)
      [this.opcode, this.data, this.start, this.end] = [fragments.opcode, fragments.data, 0, length];
    return isLast;
  }
}

/** A copy with twice the room needed, so that many small additions take linear time. */
function grown(content: Buffer, needed: number): Buffer {
  const larger = Buffer.allocUnsafe(needed * 2);
  content.copy(larger);
  return larger;
}

function breach(reason: string): FrameError {
  return new FrameError(CloseCode.protocolError, reason);
}
