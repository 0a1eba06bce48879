// Output put together as bytes. Joining strings and turning numbers into them took most of the time of decoding.

/** A text that is written often, as UTF-8 in words of four bytes. */
export interface Piece {
  length: number;
  words: Int32Array;
}

const [MINUS, DOT, ZERO] = [..."-.0"].map((char) => char.charCodeAt(0));
const MILLION = 1_000_000;
const LONGEST_NUMBER = 32;

export function pieceOf(text: string): Piece {
  const bytes = Buffer.from(`${text}\0\0\0`);
  const length = bytes.length - 3;
  return {
    length,
    words: Int32Array.from({ length: Math.ceil(length / 4) }, (_, index) => bytes.readInt32LE(index * 4)),
  };
}

export class LineBuffer {
  /** Lowering it takes back what was written last. */
  length = 0;
  private bytes = Buffer.alloc(4096);
  private view = new DataView(this.bytes.buffer, this.bytes.byteOffset);

  /** Gives all that was written, and starts again. */
  take(): Buffer {
    const taken = Buffer.from(this.bytes.subarray(0, this.length));
    this.length = 0;
    return taken;
  }

  addPiece({ length, words }: Piece): void {
    this.reserve(length + 3);
    const { view, length: start } = this;
    for (let index = 0; index < words.length; index++) view.setInt32(start + index * 4, words[index], true);
    this.length = start + length;
  }

  addText(text: string): void {
    this.reserve(text.length * 3);
    this.length += this.bytes.write(text, this.length);
  }

  /** Writes what `JSON.stringify` would. */
  addNumber(value: number): void {
    this.reserve(LONGEST_NUMBER);
    const size = Math.abs(value);
    const whole = Math.floor(size);
    const millionths = Math.round((size - whole) * MILLION);
    // Below 2^31, doubles lie closer than a millionth, so six decimals that give the value back are its shortest form.
    if (size < 2 ** 31 && (size === whole || (whole * MILLION + millionths) / MILLION === size)) {
      if (value < 0) this.bytes[this.length++] = MINUS;
      this.addDigits(whole | 0, 1);
      if (millionths > 0) this.addFraction(millionths | 0);
    } else this.addAscii(Number.isFinite(value) ? `${value}` : "null");
  }

  private addFraction(millionths: number): void {
    const { bytes } = this;
    bytes[this.length++] = DOT;
    this.addDigits(millionths, 6);
    while (bytes[this.length - 1] === ZERO) this.length--;
  }

  private addDigits(integer: number, fewest: number): void {
    const { bytes, length: start } = this;
    let count = 1;
    for (let limit = 10; limit <= integer || count < fewest; limit *= 10) count++;
    for (let at = start + count - 1, rest = integer; at >= start; at--) {
      const higher = (rest / 10) | 0;
      bytes[at] = ZERO + rest - higher * 10;
      rest = higher;
    }
    this.length = start + count;
  }

  private addAscii(text: string): void {
    const { bytes, length: start } = this;
    for (let index = 0; index < text.length; index++) bytes[start + index] = text.charCodeAt(index);
    this.length = start + text.length;
  }

  private reserve(count: number): void {
    if (this.length + count > this.bytes.length) this.grow(count);
  }

  private grow(count: number): void {
    this.bytes = Buffer.concat([this.bytes], 2 * (this.length + count));
    this.view = new DataView(this.bytes.buffer, this.bytes.byteOffset);
  }
}
