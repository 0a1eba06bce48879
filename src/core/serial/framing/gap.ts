import { countBytes, formatHex, isConsoleText } from "../hex.js";
import type { Skipped } from "./options.js";

const TEXT_SHOWN = 200;
const BYTES_SHOWN = 16;
/** Fewer printable bytes than this are as likely the remains of a frame. */
const SHORTEST_TEXT = 4;

/** A run of bytes between two good frames. It keeps only enough of them to report it. */
export class Gap {
  private length = 0;
  private head = Buffer.alloc(0);
  private isPrintable = true;

  constructor(
    readonly offset: number,
    private readonly reason: string = "no frame starts here",
  ) {}

  add(bytes: Buffer, start: number, end: number): void {
    const room = TEXT_SHOWN - this.head.length;
    if (room > 0) this.head = Buffer.concat([this.head, bytes.subarray(start, Math.min(end, start + room))]);
    this.isPrintable &&= isConsoleText(bytes, start, end);
    this.length += end - start;
  }

  /** `isTextHarmless` is false where frames are text themselves. */
  describe(isTextHarmless: boolean): Skipped {
    const { offset, length } = this;
    const text = this.head.toString("latin1");
    const isReadable = this.isPrintable && (length >= SHORTEST_TEXT || text.endsWith("\n"));
    const shown = isReadable ? JSON.stringify(text.trim()) : formatHex(this.head.subarray(0, BYTES_SHOWN));
    const sample = shown + (length > (isReadable ? TEXT_SHOWN : BYTES_SHOWN) ? " ..." : "");
    const isText = isReadable && isTextHarmless;
    const cause = isText ? "text between frames" : `${this.reason}; skipped ${countBytes(length)}`;
    return { offset, length, isText, message: `${cause}: ${sample}` };
  }
}
