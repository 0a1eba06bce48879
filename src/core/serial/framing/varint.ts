// Payloads that each follow their length as a varint. There is no marker, so after damage every offset is a
// candidate, and what the bytes look like must decide.
import { Resemblance } from "../../proto/codec/resemblance.js";
import { Writer } from "../../proto/codec/wire.js";
import { isConsoleText } from "../hex.js";
import { CountedDeframer, type GoodFrame, NO_MESSAGE, OVERLAPPED, type Probe } from "./counted.js";
import { CUT_SHORT, SHORT_WAIT_MS, type Urgency } from "./deframer.js";

const LONGEST_LENGTH_BYTES = 5;
/** How many empty frames are looked past for one that tells something. */
const MOST_EMPTY_FRAMES = 16;
const TEXT_SAMPLE_BYTES = 4;
/** How far from its end a frame is searched for the start of another. */
const RIVAL_REACH = 256;

export function frameVarint(payload: Uint8Array): Buffer {
  const writer = new Writer();
  writer.delimited(payload);
  return writer.finish();
}

export class VarintDeframer<Item> extends CountedDeframer<Item> {
  /** Whether `at` follows a good frame, or is the start of the stream. */
  private isAligned = true;
  /** The resemblance that this stream's frames have shown to be normal. */
  private usual: number = Resemblance.close;

  protected step(urgency: Urgency): boolean {
    const frame = this.probe(this.at, this.isAligned);
    if (frame.kind === "bad") return this.hunt(frame.reason);
    if (frame.kind === "incomplete") {
      const lost = this.awaitRest(frame.end, urgency);
      return lost !== false && this.hunt(CUT_SHORT, lost);
    }
    const level = this.resemblance(frame.start, frame.end);
    const isFrame = this.crcSize > 0 || this.judge(frame, level, urgency);
    if (isFrame === undefined) return this.wait(SHORT_WAIT_MS);
    if (!isFrame) return this.hunt(NO_MESSAGE.reason);
    const rival = this.crcSize > 0 ? undefined : this.findRival(frame);
    if (rival === "good") return this.hunt(OVERLAPPED);
    if (rival === "incomplete" && urgency === "flowing") return this.wait(SHORT_WAIT_MS);
    this.isAligned = true;
    if (frame.end > frame.start) this.usual = level;
    return this.deliver(frame.item, frame.end);
  }

  /** The messages nested in a slow frame look like frames too, but not like two in a row. */
  protected findLaterFrame(): number | undefined {
    for (let at = this.at + 1; at < this.bytes.length; at++) {
      const frame = this.probe(at, false);
      if (frame.kind !== "good") continue;
      const level = this.resemblance(frame.start, frame.end);
      const isSure = level === Resemblance.whole || (this.crcSize > 0 && level >= Resemblance.partial);
      const isLast = level === Resemblance.close && frame.end === this.bytes.length && !this.isAligned;
      if (isSure || isLast || (level >= Resemblance.partial && this.levelAt(frame.end) >= level)) return at;
    }
    return undefined;
  }

  private hunt(reason: string, count: number = 1): true {
    this.skip(this.at + count, this.isAligned ? reason : undefined);
    this.isAligned = false;
    return true;
  }

  /** Whether bytes that decode are really a frame. Undefined when what follows them must tell. */
  private judge(frame: GoodFrame<Item>, level: number, urgency: Urgency): boolean | undefined {
    const isClose = level === Resemblance.close;
    if (level === Resemblance.whole || (isClose && this.isAligned)) return true;
    // An empty frame is a lone zero, which is also what a line makes of a reset.
    if (this.isAligned && frame.end > frame.start && level >= this.usual) return true;
    if (this.hidesFrame(frame)) return false;
    let next = frame.end;
    while (this.bytes[next] === 0 && next - frame.end < MOST_EMPTY_FRAMES) next++;
    const follower = this.probe(next, this.isAligned);
    // Unknown fields are the mark of noise, unless the next frame has them too.
    if (follower.kind === "good") return this.isAligned || isClose || this.levelAt(next) === level;
    const sampleEnd = next + TEXT_SAMPLE_BYTES;
    const hasSample = sampleEnd <= this.bytes.length;
    if (isClose && hasSample && isConsoleText(this.bytes, next, sampleEnd)) return true;
    if (follower.kind === "bad" && hasSample) return false;
    if (urgency === "flowing") return undefined;
    return follower.kind === "incomplete" && (this.isAligned || isClose || next === this.bytes.length);
  }

  /** Noise that reads as a long unknown field can swallow frames. Newer firmware puts its unknown fields last. */
  private hidesFrame({ start, end }: GoodFrame<Item>): boolean {
    const opening = this.bytes.subarray(0, start + 2);
    if (this.format.resemblance(opening, start, end) !== Resemblance.vague) return false;
    for (let at = start; at < end; at++) if (this.glance(at) === Resemblance.whole) return true;
    return false;
  }

  /** When no frame follows this one but a sure one starts inside it, it was cut short and has borrowed bytes. */
  private findRival({ start, end }: GoodFrame<Item>): "good" | "incomplete" | undefined {
    if (end === this.bytes.length || this.isFollowed(start, end)) return undefined;
    let doubt: "incomplete" | undefined;
    for (let at = Math.max(start, end - RIVAL_REACH); at < end; at++) {
      const rival = this.probe(at, false);
      if (rival.kind === "good" && rival.end > end && this.glance(at) === Resemblance.whole) return "good";
      if (rival.kind === "incomplete" && this.glance(at) >= Resemblance.close) doubt = "incomplete";
    }
    return doubt;
  }

  /** The mere beginning of a next frame is evidence enough only after a sure one. */
  private isFollowed(start: number, end: number): boolean {
    const next = this.headerAt(end);
    if (!next || this.glance(end) < Resemblance.partial) return false;
    return (
      next.start + next.length <= this.bytes.length || this.resemblance(start, end) === Resemblance.whole
    );
  }

  private levelAt(at: number): number {
    const frame = this.probe(at, false);
    return frame.kind === "good" ? this.resemblance(frame.start, frame.end) : Resemblance.none;
  }

  /** The resemblance of the frame at an offset, without decoding it. */
  private glance(at: number): number {
    const header = this.headerAt(at);
    return header ? this.resemblance(header.start, header.start + header.length) : Resemblance.none;
  }

  /** Among noise, only a frame with a field of the schema is worth decoding or waiting for. */
  private probe(at: number, isExpected: boolean): Probe<Item> {
    const header = this.headerAt(at);
    if (!header) return { kind: "incomplete" };
    const { start, length } = header;
    if (!isExpected) {
      const level =
        length > this.maxBytes + this.crcSize ? Resemblance.none : this.resemblance(start, start + length);
      const isTelling =
        level >= Resemblance.partial || this.crcSize > 0 || start + length > this.bytes.length;
      if (level === Resemblance.none || !isTelling) return NO_MESSAGE;
    }
    return this.probePayload(start, length);
  }

  private headerAt(at: number): { start: number; length: number } | undefined {
    let length = 0;
    for (let index = 0; index < LONGEST_LENGTH_BYTES; index++) {
      if (at + index >= this.bytes.length) return undefined;
      const byte = this.bytes[at + index];
      length += (byte & 0x7f) * 128 ** index;
      // A length that ends in a zero is padded, which no encoder does; read as noise, it would hide a frame.
      if (byte < 0x80 && (byte > 0 || index === 0)) return { start: at + index + 1, length };
      if (byte === 0) break;
    }
    return { start: at + 1, length: Number.MAX_SAFE_INTEGER };
  }
}
