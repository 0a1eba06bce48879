// Lines of text, which end with LF, CR or both.
import { Resemblance } from "../../proto/codec/resemblance.js";
import { CUT_SHORT, Deframer, type Urgency } from "./deframer.js";
import { DOUBTFUL_START } from "./delimited.js";

const LF = 10;
const CR = 13;
const BRACE = 0x7b;
const COLON = 0x3a;
const MOST_STARTS = 16;

export class LineDeframer<Item> extends Deframer<Item> {
  /** How many bytes from `at` are known to hold no line end. */
  private searched = 0;
  private hasOverflowed = false;

  protected step(urgency: Urgency): boolean {
    const { bytes } = this;
    let end = this.at + this.searched;
    while (end < bytes.length && bytes[end] !== LF && bytes[end] !== CR) end++;
    if (end === bytes.length && urgency !== "ended") return this.trim();
    if (this.hasOverflowed) this.skip(end);
    else if (end > this.at) this.take(end);
    this.closeGap();
    this.at = Math.min(end + 1, bytes.length);
    this.searched = 0;
    this.hasOverflowed = false;
    this.isStartDoubtful = false;
    return true;
  }

  private trim(): false {
    if (this.hasOverflowed || this.bytes.length - this.at > this.maxBytes) {
      this.skip(this.bytes.length, this.hasOverflowed ? undefined : this.tooLong());
      this.hasOverflowed = true;
    }
    this.searched = this.bytes.length - this.at;
    return false;
  }

  private take(end: number): void {
    // Without its start or its end, "21.5" is still a number, and a wrong one.
    const doubt = this.isStartDoubtful ? DOUBTFUL_START : end === this.bytes.length ? CUT_SHORT : undefined;
    const whole = doubt && !this.isWhole(this.at, end) ? doubt : this.open(this.bytes, this.at, end);
    if (typeof whole === "object") {
      this.deliver(whole.item, end);
      return;
    }
    const start = this.findObject(end);
    const tail = start === undefined ? whole : this.open(this.bytes, start, end);
    this.skip(typeof tail === "object" ? (start ?? end) : end, whole);
    if (typeof tail === "object") this.deliver(tail.item, end);
  }

  /** A JSON object that ends a bad line, as after a reset in mid-line. One after a colon may be only a member. */
  private findObject(end: number): number | undefined {
    let tries = 0;
    for (let start = this.at + 1; start < end && tries < MOST_STARTS; start++) {
      if (
        this.bytes[start] !== BRACE ||
        this.bytes.subarray(this.at, start).findLast((byte) => byte !== 32) === COLON
      )
        continue;
      if (this.isWhole(start, end)) return start;
      tries++;
    }
    return undefined;
  }

  private isWhole(start: number, end: number): boolean {
    return this.format.resemblance(this.bytes, start, end) === Resemblance.whole;
  }
}
