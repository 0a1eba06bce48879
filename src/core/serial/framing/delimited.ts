// COBS and SLIP frames, which each end with a delimiter.
import { Resemblance } from "../../proto/codec/resemblance.js";
import { isConsoleText } from "../hex.js";
import { CUT_SHORT, Deframer, type Urgency } from "./deframer.js";
import type { DeframerOptions, PayloadFormat } from "./options.js";
import type { Stuffing } from "./stuffing.js";

const LF = 10;
const TEXT_SAMPLE_BYTES = 4;
/** How many starts are tried at each end of a bad run, and after its line ends. It keeps the time linear. */
const MOST_STARTS = 256;

export const DOUBTFUL_START = "the port was opened in the middle of a frame";

interface Tail<Item> {
  item: Item;
  start: number;
  isSure: boolean;
}

export class DelimitedDeframer<Item> extends Deframer<Item> {
  private payload = Buffer.alloc(0);
  /** How many bytes from `at` are known to hold no delimiter. */
  private searched = 0;
  private hasOverflowed = false;

  constructor(
    private readonly stuffing: Stuffing,
    format: PayloadFormat<Item>,
    options: DeframerOptions,
  ) {
    super(format, options);
  }

  protected step(urgency: Urgency): boolean {
    const end = this.bytes.indexOf(this.stuffing.delimiter, this.at + this.searched);
    if (end < 0) return urgency === "ended" ? this.skip(this.bytes.length, CUT_SHORT) : this.trim();
    if (end > this.at) this.take(end);
    this.closeGap();
    this.at = end + 1;
    this.searched = 0;
    this.hasOverflowed = false;
    this.isStartDoubtful = false;
    return true;
  }

  /** Keeps only as much of an endless run as the largest frame takes, since one may stand at its end. */
  private trim(): false {
    const oldest = this.bytes.length - 2 * (this.maxBytes + this.crcSize + 1);
    if (oldest > this.at) {
      this.skip(oldest, this.hasOverflowed ? undefined : this.tooLong());
      this.hasOverflowed = true;
    }
    this.searched = this.bytes.length - this.at;
    return false;
  }

  private take(end: number): true {
    if (this.payload.length < end - this.at) this.payload = Buffer.allocUnsafe(2 * (end - this.at));
    const whole = this.hasOverflowed ? undefined : this.openWhole(end);
    if (typeof whole === "object" && whole.isSure) return this.deliver(whole.item, end);
    // A boot message, or a frame that a reset cut short, has no delimiter and so joins the next frame.
    const tail = this.findTail(end);
    const isOneFrame = tail && typeof whole === "object" && this.isForeignHead(tail.start, end);
    if (tail && !isOneFrame) {
      this.skip(tail.start, this.hasOverflowed ? undefined : CUT_SHORT);
      return this.deliver(tail.item, end);
    }
    return typeof whole === "object" ? this.deliver(whole.item, end) : this.skip(end, whole);
  }

  /** The earliest frame that ends a run. One with unknown fields gives way to a sure one. */
  private findTail(end: number): Tail<Item> | undefined {
    let doubtful: Tail<Item> | undefined;
    for (const start of this.laterStarts(end)) {
      const tail = this.openTail(start, end);
      if (tail?.isSure) return tail;
      doubtful ??= tail;
    }
    return doubtful;
  }

  private openWhole(end: number): { item: Item; isSure: boolean } | string {
    const length = this.stuffing.unstuff(this.bytes, this.at, end, this.payload);
    const opened = length < 0 ? this.stuffing.fault : this.open(this.payload, 0, length);
    if (typeof opened === "string") return opened;
    if (this.crcSize > 0) return { item: opened.item, isSure: true };
    const level = this.format.resemblance(this.payload, 0, length);
    if (this.isStartDoubtful && level < Resemblance.whole) return DOUBTFUL_START;
    if (level >= Resemblance.close) return { item: opened.item, isSure: true };
    const isOnlyText = this.isAfterText(end) && isConsoleText(this.bytes, this.at, end);
    return isOnlyText ? "it is text" : { item: opened.item, isSure: false };
  }

  /** The end of a damaged frame can be a message that lacks its first fields, so a tail needs good evidence. */
  private openTail(start: number, end: number): Tail<Item> | undefined {
    const length = this.stuffing.unstuff(this.bytes, start, end, this.payload);
    if (length < this.crcSize) return undefined;
    const level = this.format.resemblance(this.payload, 0, length - this.crcSize);
    const isAfterText = this.isAfterText(start);
    const isLikely =
      level >= Resemblance.partial ? isAfterText || this.crcSize > 0 : isAfterText && length === this.crcSize;
    const opened = level === Resemblance.whole || isLikely ? this.open(this.payload, 0, length) : undefined;
    const isSure = this.crcSize > 0 || level >= Resemblance.close;
    return typeof opened === "object" ? { item: opened.item, start, isSure } : undefined;
  }

  /**
   * Whether the run is one good frame: fields that the schema lacks, and then the very bytes of the tail. They
   * differ when noise happens to be a COBS code that leaps over the tail's own codes.
   */
  private isForeignHead(tailStart: number, end: number): boolean {
    if (this.isAfterText(tailStart)) return false;
    const tailLength = this.stuffing.unstuff(this.bytes, tailStart, end, this.payload);
    const tail = Buffer.from(this.payload.subarray(0, tailLength));
    const length = this.stuffing.unstuff(this.bytes, this.at, end, this.payload) - tailLength;
    if (length <= 0 || !tail.equals(this.payload.subarray(length, length + tailLength))) return false;
    return this.format.resemblance(this.payload, 0, length) === Resemblance.vague;
  }

  /** The offsets where a frame may start in a run, the earliest first. */
  private laterStarts(end: number): number[] {
    const starts: number[] = [];
    let lineStarts = 0;
    for (let start = end - 1; start > this.at; start--) {
      const isNearEdge = start - this.at <= MOST_STARTS || end - start <= MOST_STARTS;
      if (isNearEdge || (this.isAfterText(start) && lineStarts++ < MOST_STARTS)) starts.push(start);
    }
    return starts.reverse();
  }

  private isAfterText(start: number): boolean {
    const sample = start - TEXT_SAMPLE_BYTES;
    return this.bytes[start - 1] === LF && sample >= this.at && isConsoleText(this.bytes, sample, start);
  }
}
