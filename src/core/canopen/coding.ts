// A sensor's format and size, held against what the device really sends and takes.
import { Failure, reasonOf } from "../io/errors.js";
import { BadValue, type Format } from "./formats.js";
import { widen } from "./pdo/bits.js";

export class Coding {
  /** In bytes; 0 when values have any length. */
  readonly size: number;

  constructor(
    readonly name: string,
    readonly format: Format,
    size: number,
  ) {
    this.size = format.anyLength ? 0 : size;
  }

  /** Decodes what an SDO gave. Some devices pad an integer, which is harmless when it changes no value. */
  decode(bytes: Buffer): unknown {
    const { size, format } = this;
    if (size === 0 || bytes.length === size) return format.decode(bytes);
    const own = bytes.subarray(0, size);
    const mayBePadded = format.signed !== undefined && bytes.length > size;
    if (mayBePadded && widen(own, size * 8, bytes.length, format.signed === true).equals(bytes))
      return format.decode(own);
    throw new Failure(`the sensor's size is ${size}, but the device gave ${bytes.length} bytes`);
  }

  /** Decodes what a PDO carried. It may carry only the low bits of an integer. */
  decodeMapped(bytes: Buffer, bits: number): unknown {
    if (this.size === 0 || bits === this.size * 8) return this.format.decode(bytes);
    return this.format.decode(widen(bytes, bits, this.size, this.signInFewerBits(bits)));
  }

  encode(value: unknown, last?: Buffer): Buffer {
    const bytes = this.tryToEncode(value, last);
    if (bytes instanceof Uint8Array && (this.size === 0 || bytes.length === this.size))
      return Buffer.from(bytes);
    throw new Failure(`the format ${this.name} did not give ${this.size || "any"} bytes`);
  }

  /** Fails unless so many bits of a PDO can carry the encoded value. */
  checkMapped(bytes: Buffer, bits: number): void {
    if (bytes.length * 8 === bits) return;
    if (this.size > 0 && widen(bytes, bits, this.size, this.signInFewerBits(bits)).equals(bytes)) return;
    throw new BadValue(`the value does not fit the ${bits} bits that its PDO has for it`);
  }

  /** A plug-in refuses a value with any error. */
  private tryToEncode(value: unknown, last: Buffer | undefined): unknown {
    if (!this.format.encode) throw new BadValue(`the format ${this.name} cannot be written`);
    try {
      return this.format.encode(value, this.size, last);
    } catch (cause) {
      throw new BadValue(reasonOf(cause), { cause });
    }
  }

  private signInFewerBits(bits: number): boolean {
    if (this.format.signed !== undefined && bits < this.size * 8) return this.format.signed;
    throw new Failure(`the sensor's size is ${this.size}, but its PDO carries ${bits} bits`);
  }
}
