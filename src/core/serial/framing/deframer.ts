// What the receivers of all framings share: the unread bytes, the checksum, and the account of what is skipped.
import { Failure } from "../../io/errors.js";
import { formatSize } from "../../io/limits.js";
import { CHECKSUMS, hasChecksum } from "./checksum.js";
import { Gap } from "./gap.js";
import { type DeframerOptions, MAX_FRAME_BYTES, type PayloadFormat } from "./options.js";

/** Whether more bytes may be waited for: yes, not for this decision, or never again. */
export type Urgency = "flowing" | "waited" | "ended";

/** For the few bytes that would settle a doubt about a complete frame. */
export const SHORT_WAIT_MS = 200;
/** For the rest of a frame whose length may be false. */
export const LONG_WAIT_MS = 1000;

export const CUT_SHORT = "the frame is cut short";

/** Finds frames in a stream of bytes, wherever its chunks are split. */
export abstract class Deframer<Item> {
  protected bytes: Buffer = Buffer.alloc(0);
  /** The first byte that is neither delivered nor skipped. */
  protected at = 0;
  protected readonly maxBytes: number;
  protected readonly crcSize: number;
  /** Whether the stream may have begun inside a frame, with no way to tell from the bytes. */
  protected isStartDoubtful = false;
  private store: Buffer = this.bytes;
  /** The offset in the stream of `bytes[0]`. */
  private base = 0;
  private items: Item[] = [];
  private gap: Gap | undefined;
  private waitMs: number | undefined;
  private needed = 0;

  constructor(
    protected readonly format: PayloadFormat<Item>,
    protected readonly options: DeframerOptions,
  ) {
    this.maxBytes = options.maxBytes ?? MAX_FRAME_BYTES;
    this.crcSize = options.crc ? CHECKSUMS[options.crc].size : 0;
  }

  /** Takes bytes, and gives the frames that they complete. */
  push(chunk: Uint8Array): Item[] {
    this.append(chunk);
    if (this.bytes.length - this.at >= this.needed) return this.run("flowing");
    this.waitMs = LONG_WAIT_MS;
    return [];
  }

  /** Set while something is held back: call `release` once `offset` has stayed the same for `ms`. */
  get holding(): { offset: number; ms: number } | undefined {
    const ms = this.waitMs ?? (this.gap && SHORT_WAIT_MS);
    return ms === undefined ? undefined : { offset: this.gap?.offset ?? this.offset, ms };
  }

  /** Decides what was in doubt from the bytes that have come. A frame that is only slow is kept. */
  release(): Item[] {
    return this.run("waited");
  }

  /** Says that the stream has ended, and gives its last frames. */
  end(): Item[] {
    return this.run("ended");
  }

  /** Says, before the first bytes, that the device was already sending when we began to listen. */
  doubtStart(): void {
    this.isStartDoubtful = true;
  }

  /** Where `at` is in the stream. */
  protected get offset(): number {
    return this.base + this.at;
  }

  /** Delivers or skips what stands at `at`. False when it must wait for more bytes. */
  protected abstract step(urgency: Urgency): boolean;

  /** Checks and reads a payload that its checksum follows, up to `end`. A text says why it is bad. */
  protected open(bytes: Buffer, start: number, end: number): { item: Item } | string {
    const { crc } = this.options;
    const payloadEnd = end - this.crcSize;
    if (payloadEnd < start) return "the frame is too short for its CRC";
    if (payloadEnd - start > this.maxBytes) return this.tooLong();
    if (crc && !hasChecksum(bytes, start, payloadEnd, crc)) return "the CRC is wrong";
    try {
      return { item: this.format.read(bytes, start, payloadEnd) };
    } catch (error) {
      if (error instanceof Failure) return error.message;
      throw error;
    }
  }

  protected tooLong(): string {
    return `the frame is longer than the limit of ${formatSize(this.maxBytes)}`;
  }

  protected deliver(item: Item, end: number): true {
    this.closeGap();
    this.items.push(item);
    this.at = end;
    return true;
  }

  /** Gives up the bytes before `end`. A reason starts a new report; without one they join the last. */
  protected skip(end: number, reason?: string): true {
    if (reason !== undefined) this.closeGap();
    this.gap ??= new Gap(this.offset, reason);
    this.gap.add(this.bytes, this.at, end);
    this.at = end;
    return true;
  }

  /** Holds back what stands at `at`, until more bytes come or the time is over. */
  protected wait(ms: number): false {
    this.waitMs = ms;
    return false;
  }

  /** Like `wait`, for a frame that ends at `end`. Looking at a long one for each new byte would be quadratic. */
  protected waitForFrame(end: number): false {
    this.needed = Math.min(end - this.at, (this.bytes.length - this.at) * 1.125);
    return this.wait(LONG_WAIT_MS);
  }

  protected closeGap(): void {
    if (this.gap) this.options.onSkip?.(this.gap.describe(this.options.framing !== "lines"));
    this.gap = undefined;
  }

  private run(urgency: Urgency): Item[] {
    this.needed = 0;
    this.waitMs = undefined;
    let hasMoved = false;
    const later = urgency === "ended" ? urgency : "flowing";
    while (this.at < this.bytes.length && this.step(hasMoved ? later : urgency)) hasMoved = true;
    if (urgency !== "flowing") this.closeGap();
    // Only new bytes can change a decision that time did not.
    if (urgency !== "flowing" && !hasMoved) this.waitMs = undefined;
    const { items } = this;
    this.items = [];
    return items;
  }

  private append(chunk: Uint8Array): void {
    if (this.bytes.length + chunk.length > this.store.length) {
      const rest = this.bytes.subarray(this.at);
      const size = (rest.length + chunk.length) * 2;
      if (size > this.store.length) this.store = Buffer.allocUnsafe(size);
      this.bytes = this.store.subarray(0, rest.copy(this.store));
      this.base += this.at;
      this.at = 0;
    }
    this.store.set(chunk, this.bytes.length);
    this.bytes = this.store.subarray(0, this.bytes.length + chunk.length);
  }
}
