// Cuts the requests out of the bytes of an RTU line.
import { crc16Modbus } from "../../serial/crc.js";

const SHORTEST_FRAME = 4;
const LONGEST_FRAME = 256;

/** The length of a request by its function code, where that is fixed. */
const FIXED_LENGTHS: Record<number, number> = {
  ...{ 1: 8, 2: 8, 3: 8, 4: 8, 5: 8, 6: 8, 7: 4, 8: 8 },
  ...{ 11: 4, 12: 4, 17: 4, 22: 10, 24: 6 },
};
/** Else where the count of its remaining data bytes stands. */
const COUNT_OFFSETS: Record<number, number> = { 15: 6, 16: 6, 20: 2, 21: 2, 23: 10 };

export class RtuRequestSplitter {
  private bytes: Buffer = Buffer.alloc(0);

  get hasRest(): boolean {
    return this.bytes.length > 0;
  }

  /** Gives the frames that are now whole, and whose CRC is right. */
  push(chunk: Buffer): Buffer[] {
    this.bytes = Buffer.concat([this.bytes, chunk]);
    return this.split(false);
  }

  /** Call it when the line has fallen silent: what is unfinished then is noise, or of an unknown function. */
  flush(): Buffer[] {
    return this.split(true);
  }

  private split(isFinal: boolean): Buffer[] {
    const frames: Buffer[] = [];
    while (this.bytes.length >= SHORTEST_FRAME) {
      const known = lengthOf(this.bytes);
      if (!isFinal && (known ?? LONGEST_FRAME + 1) > this.bytes.length) return frames;
      const length = known ?? this.bytes.length;
      const fits = length <= Math.min(this.bytes.length, LONGEST_FRAME);
      const isFrame = fits && crc16Modbus(this.bytes, 0, length) === 0;
      if (isFrame) frames.push(this.bytes.subarray(0, length));
      this.bytes = this.bytes.subarray(isFrame ? length : 1);
    }
    if (isFinal) this.bytes = Buffer.alloc(0);
    return frames;
  }
}

function lengthOf(bytes: Buffer): number | undefined {
  const offset = COUNT_OFFSETS[bytes[1]];
  return offset === undefined ? FIXED_LENGTHS[bytes[1]] : offset + 1 + (bytes[offset] ?? 0) + 2;
}
