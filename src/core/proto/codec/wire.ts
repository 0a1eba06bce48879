// The protobuf wire format below the level of fields.
import { Failure } from "../../io/errors.js";
import { MAX_DEPTH } from "../../io/limits.js";

export const Wire = { varint: 0, fixed64: 1, bytes: 2, startGroup: 3, endGroup: 4, fixed32: 5 } as const;

/** Each level of messages can take two levels of JSON, and the record takes one. */
export const MAX_MESSAGE_DEPTH = MAX_DEPTH / 2 - 1;

const scratch = new DataView(new ArrayBuffer(8));

/** Reads from `at` up to `end`, and throws a `Failure` rather than go beyond. */
export class Reader {
  /** The upper half of the number that was read last. */
  high = 0;

  constructor(
    readonly bytes: Buffer,
    public at: number,
    public end: number,
  ) {}

  /** The lower 32 bits of a varint, signed. */
  varint(): number {
    this.high = 0;
    return this.at < this.end && this.bytes[this.at] < 0x80 ? this.bytes[this.at++] : this.longVarint();
  }

  private longVarint(): number {
    let low = 0;
    for (let shift = 0; shift < 70; shift += 7) {
      const byte = this.bytes[this.advance(1)];
      if (shift < 32) low |= (byte & 0x7f) << shift;
      if (shift >= 28) this.high |= shift === 28 ? (byte & 0x7f) >> 4 : (byte & 0x7f) << (shift - 32);
      if (byte < 0x80 && (shift < 63 || byte < 2)) return low;
    }
    throw new Failure("a number is longer than 64 bits");
  }

  tag(): number {
    const tag = this.varint() >>> 0;
    if (tag < 8 || this.high !== 0) throw new Failure("a field's number is out of range");
    return tag;
  }

  /** The length of what follows, which is known to be there. */
  length(): number {
    const length = this.varint() >>> 0;
    if (this.high !== 0 || length > this.end - this.at) throw new Failure("it is cut short");
    return length;
  }

  fixed32(): number {
    const { bytes } = this;
    const at = this.advance(4);
    return bytes[at] | (bytes[at + 1] << 8) | (bytes[at + 2] << 16) | (bytes[at + 3] << 24);
  }

  /** The lower half of eight bytes. */
  fixed64(): number {
    const low = this.fixed32();
    this.high = this.fixed32();
    return low;
  }

  float(): number {
    scratch.setInt32(0, this.fixed32());
    return scratch.getFloat32(0);
  }

  double(): number {
    return this.bytes.readDoubleLE(this.advance(8));
  }

  /** Moves past some bytes, and gives the offset of the first. */
  advance(count: number): number {
    if (count > this.end - this.at) throw new Failure("it is cut short");
    this.at += count;
    return this.at - count;
  }

  /** Moves past the value of a field that the schema does not have. */
  skip(tag: number, depth: number): void {
    const wire = tag & 7;
    if (wire === Wire.varint) this.varint();
    else if (wire === Wire.fixed64) this.advance(8);
    else if (wire === Wire.fixed32) this.advance(4);
    else if (wire === Wire.bytes) this.advance(this.length());
    else if (wire === Wire.startGroup && depth < MAX_MESSAGE_DEPTH) {
      for (let inner = this.tag(); inner !== tag + 1; inner = this.tag()) this.skip(inner, depth + 1);
    } else throw new Failure(`field ${tag >>> 3} has the invalid wire type ${wire}`);
  }
}

/** Collects the bytes of one message. */
export class Writer {
  private bytes = Buffer.allocUnsafe(64);
  private length = 0;

  tag(number: number, wire: number): void {
    this.varint(number * 8 + wire);
  }

  /** A negative number takes ten bytes. */
  varint(value: number | bigint): void {
    if (value >= 0 && value <= 0xffffffff) {
      let rest = Number(value);
      for (; rest > 0x7f; rest >>>= 7) this.byte(rest | 0x80);
      this.byte(rest);
    } else {
      let rest = BigInt.asUintN(64, BigInt(value));
      for (; rest > 0x7fn; rest >>= 7n) this.byte(Number(rest & 0x7fn) | 0x80);
      this.byte(Number(rest));
    }
  }

  fixed32(value: number): void {
    this.length = this.room(4).writeInt32LE(value | 0, this.length);
  }

  fixed64(value: bigint): void {
    this.length = this.room(8).writeBigUInt64LE(BigInt.asUintN(64, value), this.length);
  }

  float(value: number): void {
    this.length = this.room(4).writeFloatLE(value, this.length);
  }

  double(value: number): void {
    this.length = this.room(8).writeDoubleLE(value, this.length);
  }

  delimited(bytes: Uint8Array): void {
    this.varint(bytes.length);
    this.room(bytes.length).set(bytes, this.length);
    this.length += bytes.length;
  }

  finish(): Buffer {
    return this.bytes.subarray(0, this.length);
  }

  private byte(value: number): void {
    this.room(1)[this.length++] = value;
  }

  private room(count: number): Buffer {
    const needed = this.length + count;
    if (needed > this.bytes.length) this.bytes = Buffer.concat([this.finish()], needed * 2);
    return this.bytes;
  }
}
