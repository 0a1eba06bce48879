// What VZ and varint frames share: a length that comes first, and that may be false.
import { Resemblance } from "../../proto/codec/resemblance.js";
import { CUT_SHORT, Deframer, type Urgency } from "./deframer.js";

/** What stands at an offset. `start` and `end` enclose the payload and its checksum. */
export type Probe<Item> =
  | { kind: "good"; item: Item; start: number; end: number }
  | { kind: "bad"; reason: string }
  | { kind: "incomplete"; end?: number };

export type GoodFrame<Item> = Extract<Probe<Item>, { kind: "good" }>;

export const NO_MESSAGE = { kind: "bad", reason: "the bytes after the length are not the message" } as const;
export const OVERLAPPED = "the next frame starts inside this one";

export abstract class CountedDeframer<Item> extends Deframer<Item> {
  /** The first offset after `at` where a frame begins beyond reasonable doubt. */
  protected abstract findLaterFrame(): number | undefined;

  protected probePayload(start: number, length: number): Probe<Item> {
    const end = start + length;
    if (length - this.crcSize > this.maxBytes) return { kind: "bad", reason: this.tooLong() };
    if (end > this.bytes.length) {
      return this.resemblance(start, end) === Resemblance.none ? NO_MESSAGE : { kind: "incomplete", end };
    }
    const opened = this.open(this.bytes, start, end);
    if (typeof opened === "string") return { kind: "bad", reason: opened };
    return { kind: "good", item: opened.item, start, end };
  }

  protected resemblance(start: number, end: number): number {
    return this.format.resemblance(this.bytes, start, end - this.crcSize);
  }

  /** A false length must not hold back the good frames that lie within it. */
  protected awaitRest(end: number | undefined, urgency: Urgency): boolean {
    const later = urgency === "flowing" ? undefined : this.findLaterFrame();
    if (later !== undefined || urgency === "ended") return this.skip(later ?? this.bytes.length, CUT_SHORT);
    return end !== undefined && this.waitForFrame(end);
  }
}
