// What VZ and varint frames share: a length that comes first, and that may be false.
import { Resemblance } from "../../proto/codec/resemblance.js";
import { Deframer, type Urgency } from "./deframer.js";

/** What stands at an offset. `start` and `end` enclose the payload and its checksum. */
export type Probe<Item> =
  | { kind: "good"; item: Item; start: number; end: number }
  | { kind: "bad"; reason: string }
  | { kind: "incomplete"; end?: number };

export type GoodFrame<Item> = Extract<Probe<Item>, { kind: "good" }>;

export const NO_MESSAGE = { kind: "bad", reason: "the bytes after the length are not the message" } as const;
export const OVERLAPPED = "the next frame starts inside this one";

// Noise can claim a large frame at every few bytes. Beyond a budget those are not tried, so that time stays linear.
const SMALL_FRAME_BYTES = 256;
const TRIES_PER_BYTE = 32;
const TOO_MANY_TRIES = { kind: "bad", reason: "a large frame stands among too many false ones" } as const;

export abstract class CountedDeframer<Item> extends Deframer<Item> {
  /** Where in the stream a frame is known to begin. No frame before it can still be incomplete. */
  private sureOffset = 0;
  private bytesTried = 0;

  /** The first offset after `at` where a frame begins beyond reasonable doubt. */
  protected abstract findLaterFrame(): number | undefined;

  protected probePayload(start: number, length: number): Probe<Item> {
    const end = start + length;
    if (length - this.crcSize > this.maxBytes) return { kind: "bad", reason: this.tooLong() };
    if (end > this.bytes.length) {
      return this.resemblance(start, end) === Resemblance.none ? NO_MESSAGE : { kind: "incomplete", end };
    }
    if (length > SMALL_FRAME_BYTES) {
      if (this.bytesTried > TRIES_PER_BYTE * (this.offset + this.maxBytes)) return TOO_MANY_TRIES;
      this.bytesTried += length;
    }
    const opened = this.open(this.bytes, start, end);
    if (typeof opened === "string") return { kind: "bad", reason: opened };
    return { kind: "good", item: opened.item, start, end };
  }

  protected resemblance(start: number, end: number): number {
    return this.format.resemblance(this.bytes, start, end - this.crcSize);
  }

  /**
   * Waits for the rest of the frame at `at`, or gives the count of bytes to give up. A false length must not hold
   * back the good frames that lie within it.
   */
  protected awaitRest(end: number | undefined, urgency: Urgency): number | false {
    if (urgency !== "flowing" && this.offset >= this.sureOffset) {
      this.sureOffset = this.offset + (this.findLaterFrame() ?? this.at) - this.at;
    }
    if (this.offset < this.sureOffset) return 1;
    if (urgency === "ended") return this.bytes.length - this.at;
    return end !== undefined && this.waitForFrame(end);
  }
}
