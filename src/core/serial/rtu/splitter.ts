// Cuts one direction of a Modbus RTU line into frames. The standard's silences do not survive USB adapters and
// pseudo-terminals, so each function's length and the CRC decide, and a silence only ends what they cannot.
import { appendModbusCrc, crc16Modbus } from "../crc.js";
import { formatHex } from "../hex.js";
import { frameLength, type Role } from "./describe.js";

export interface RtuFrame {
  bytes: Buffer;
  role: Role;
  isIntact: boolean;
}

const SHORTEST_FRAME = 4;
const LONGEST_FRAME = 256;

export class RtuSplitter {
  private bytes: Buffer = Buffer.alloc(0);

  /** `role` is what this direction is expected to carry. The frames correct it. */
  constructor(private role: Role) {}

  get isEmpty(): boolean {
    return this.bytes.length === 0;
  }

  push(chunk: Buffer): RtuFrame[] {
    this.bytes = Buffer.concat([this.bytes, chunk]);
    const frames: RtuFrame[] = [];
    for (;;) {
      const length = this.intactLength(0, this.role);
      if (length !== undefined) frames.push(this.cut(length, true));
      else if (this.bytes.length >= 2 * LONGEST_FRAME) frames.push(this.settle());
      else return frames;
    }
  }

  /** Says that the line has fallen silent, and gives what is left. */
  flush(): RtuFrame[] {
    const frames: RtuFrame[] = [];
    while (!this.isEmpty) frames.push(this.settle());
    return frames;
  }

  private settle(): RtuFrame {
    const other = this.role === "request" ? "response" : "request";
    for (const role of [this.role, other] as const) {
      const length = this.intactLength(0, role);
      if (length === undefined) continue;
      this.role = role;
      return this.cut(length, true);
    }
    const most = Math.min(this.bytes.length, LONGEST_FRAME);
    if (most >= SHORTEST_FRAME && crc16Modbus(this.bytes, 0, most) === 0) return this.cut(most, true);
    let next = 1;
    while (next < most && !this.intactLength(next, this.role) && !this.intactLength(next, other)) next++;
    return this.cut(next, false);
  }

  private intactLength(start: number, role: Role): number | undefined {
    const length = frameLength(this.bytes.subarray(start), role) ?? Infinity;
    const isIntact =
      start + length <= this.bytes.length && crc16Modbus(this.bytes, start, start + length) === 0;
    return isIntact ? length : undefined;
  }

  private cut(length: number, isIntact: boolean): RtuFrame {
    const bytes = this.bytes.subarray(0, length);
    this.bytes = this.bytes.subarray(length);
    return { bytes, role: this.role, isIntact };
  }
}

/** Why a frame is not intact. */
export function damageOf(bytes: Buffer): string {
  if (bytes.length < SHORTEST_FRAME) return "too short for a frame";
  const expected = appendModbusCrc(bytes.subarray(0, -2)).subarray(-2);
  return `bad CRC: expected ${formatHex(expected)}, found ${formatHex(bytes.subarray(-2))}`;
}
