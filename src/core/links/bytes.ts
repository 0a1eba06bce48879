// Little-endian fields, as both protocols lay them out.

/** Bytes that break the protocol, or a message that it cannot carry. */
export class ProtocolError extends Error {
  override name = "ProtocolError";
}

const SLAB_BYTES = 64 * 1024;
const NAME_SLOTS = 256;
const LONGEST_RECENT_NAME = 48;

const recentNames: string[] = Array(NAME_SLOTS).fill("");

/** Reads the fields of one message, and never past its end. */
export class ByteReader {
  constructor(
    readonly data: Buffer,
    public at: number,
    readonly end: number,
  ) {}

  get remaining(): number {
    return this.end - this.at;
  }

  /** Passes over some bytes, and gives the offset of the first. */
  skip(length: number): number {
    if (length < 0 || length > this.end - this.at) throw new ProtocolError("a message is cut short");
    this.at += length;
    return this.at - length;
  }

  u8(): number {
    return this.data[this.skip(1)];
  }

  u16(): number {
    const at = this.skip(2);
    return this.data[at] | (this.data[at + 1] << 8);
  }

  u32(): number {
    return this.data.readUInt32LE(this.skip(4));
  }

  /** A copy, so that it keeps no input buffer alive. */
  bytes(length: number): Buffer {
    return Buffer.from(this.data.subarray(this.skip(length), this.at));
  }

  /** A text whose length counts its final NUL. */
  text(length: number): string {
    const start = this.skip(length);
    if (length === 0 || this.data[this.at - 1] !== 0) throw new ProtocolError("a text lacks its final NUL");
    return this.data.toString("utf8", start, this.at - 1);
  }

  /** Like `text`, for the few short names that come with every call: comparing is cheaper than decoding. */
  name(length: number): string {
    const { data, at } = this;
    const slot = (length * 31 + data[at] * 7 + data[at + length - 2]) & (NAME_SLOTS - 1);
    const known = recentNames[slot];
    if (known.length === length - 1 && length <= this.remaining && spells(data, at, known)) {
      this.at += length;
      return known;
    }
    const name = this.text(length);
    if (length <= LONGEST_RECENT_NAME) recentNames[slot] = name;
    return name;
  }
}

/** Whether the bytes at an offset are an ASCII text and a NUL. */
function spells(data: Buffer, at: number, text: string): boolean {
  for (let index = 0; index < text.length; index++) {
    const byte = data[at + index];
    if (byte > 0x7f || byte !== text.charCodeAt(index)) return false;
  }
  return data[at + text.length] === 0;
}

/** Writes messages one after the other into large buffers, which spares an allocation for each. */
export class ByteWriter {
  private slab = Buffer.alloc(0);
  private start = 0;
  private at = 0;

  /** The bytes of the current message so far. */
  get length(): number {
    return this.at - this.start;
  }

  /** Starts a message, and drops what a failed one left behind. */
  begin(): this {
    this.at = this.start;
    return this;
  }

  /** Gives the message, less its first bytes if they were only room for a header. */
  finish(skipped: number = 0): Buffer {
    const message = this.slab.subarray(this.start + skipped, this.at);
    this.start = this.at;
    // The buffer of one large message is not worth keeping.
    if (this.slab.length > SLAB_BYTES) [this.slab, this.start, this.at] = [Buffer.alloc(0), 0, 0];
    return message;
  }

  u8(value: number): this {
    this.reserve(1);
    this.slab[this.at++] = value;
    return this;
  }

  u16(value: number): this {
    this.reserve(2);
    this.slab[this.at++] = value;
    this.slab[this.at++] = value >> 8;
    return this;
  }

  u32(value: number): this {
    return this.u16(value & 0xffff).u16(value >>> 16);
  }

  bytes(bytes: Uint8Array): this {
    this.reserve(bytes.length);
    this.slab.set(bytes, this.at);
    this.at += bytes.length;
    return this;
  }

  /** Writes a text and its final NUL. */
  text(text: string): this {
    this.reserve(text.length < 1024 ? text.length * 3 : Buffer.byteLength(text));
    this.at += this.slab.write(text, this.at);
    return this.u8(0);
  }

  zeros(count: number): this {
    this.reserve(count);
    for (let left = count; left > 0; left--) this.slab[this.at++] = 0;
    return this;
  }

  /** Fills in a field that was written before its value was known. */
  patchU16(offset: number, value: number): void {
    this.slab[this.start + offset] = value;
    this.slab[this.start + offset + 1] = value >> 8;
  }

  /** Lets another encoder fill in the bytes from an offset on. */
  patch(offset: number, fill: (target: Buffer, at: number) => unknown): void {
    fill(this.slab, this.start + offset);
  }

  patchU32(offset: number, value: number): void {
    this.slab.writeUInt32LE(value, this.start + offset);
  }

  private reserve(count: number): void {
    if (this.at + count <= this.slab.length) return;
    const { length } = this;
    const slab = Buffer.allocUnsafe(Math.max(SLAB_BYTES, length * 2 + count + 256));
    this.slab.copy(slab, 0, this.start, this.at);
    [this.slab, this.start, this.at] = [slab, 0, length];
  }
}
