// The framing of stm32-proxy: "VZ", a 32-bit little-endian length, the payload.
import { CountedDeframer, type GoodFrame, OVERLAPPED, type Probe } from "./counted.js";
import { CUT_SHORT, LONG_WAIT_MS, SHORT_WAIT_MS, type Urgency } from "./deframer.js";

const V = 0x56;
const Z = 0x5a;
const HEADER_BYTES = 6;

export function frameVz(payload: Uint8Array): Buffer {
  const frame = Buffer.concat([Buffer.of(V, Z, 0, 0, 0, 0), payload]);
  frame.writeUInt32LE(payload.length, 2);
  return frame;
}

export class VzDeframer<Item> extends CountedDeframer<Item> {
  protected step(urgency: Urgency): boolean {
    const marker = this.nextMarker(this.at, this.bytes.length);
    if (marker !== this.at) return this.skip(marker ?? this.bytes.length);
    const frame = this.probe(marker);
    if (frame.kind === "bad") return this.skip(marker + 1, frame.reason);
    if (frame.kind === "incomplete") {
      const lost = this.awaitRest(frame.end, urgency);
      return lost !== false && this.skip(marker + lost, CUT_SHORT);
    }
    const rival = this.crcSize > 0 ? undefined : this.findRival(frame);
    if (rival?.kind === "good") return this.skip(marker + 1, OVERLAPPED);
    if (rival?.kind === "incomplete" && urgency === "flowing") {
      return this.wait(rival.end === undefined ? SHORT_WAIT_MS : LONG_WAIT_MS);
    }
    return this.deliver(frame.item, frame.end);
  }

  protected findLaterFrame(): number | undefined {
    for (const marker of this.markers(this.at + 1, this.bytes.length)) {
      if (this.probe(marker).kind === "good") return marker;
    }
    return undefined;
  }

  /**
   * A frame that starts inside this one and ends after it. When a board resets in mid-frame, the next frame's
   * first bytes complete the broken one, and a float decodes from any bytes.
   */
  private findRival({ start, end }: GoodFrame<Item>): Probe<Item> | undefined {
    if (this.bytes[end] === V && this.bytes[end + 1] === Z) return undefined;
    let doubt: Probe<Item> | undefined;
    for (const marker of this.markers(start, end)) {
      const rival = this.probe(marker);
      if (rival.kind === "good" && rival.end > end) return rival;
      if (rival.kind === "incomplete") doubt ??= rival;
    }
    return doubt;
  }

  private probe(marker: number): Probe<Item> {
    const start = marker + HEADER_BYTES;
    if (start > this.bytes.length) return { kind: "incomplete" };
    return this.probePayload(start, this.bytes.readUInt32LE(marker + 2));
  }

  private *markers(from: number, to: number): Generator<number> {
    for (let at = this.nextMarker(from, to); at !== undefined; at = this.nextMarker(at + 1, to)) yield at;
  }

  /** A last byte that is a V counts, since its Z may be on the way. */
  private nextMarker(from: number, to: number): number | undefined {
    const { bytes } = this;
    for (let at = from; at < to; at++) {
      if (bytes[at] === V && (at + 1 === bytes.length || bytes[at + 1] === Z)) return at;
    }
    return undefined;
  }
}
