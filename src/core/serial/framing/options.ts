import type { Crc } from "./checksum.js";

export const FRAMINGS = ["vz", "varint", "cobs", "slip", "lines"] as const;

export type Framing = (typeof FRAMINGS)[number];

export const MAX_FRAME_BYTES = 64 * 1024;

export interface FramingOptions {
  /** The default is `vz`. */
  framing?: Framing;
  /** A checksum after each payload, inside the framing. */
  crc?: Crc;
  /** The largest payload, 64 KiB by default. */
  maxBytes?: number;
}

/** Bytes that were no good frame. */
export interface Skipped {
  /** Counted from the start of the stream. */
  offset: number;
  length: number;
  /** What happened, as one line for the user. */
  message: string;
  /** Whether they were only text, such as a boot message, so that no frame was lost. */
  isText: boolean;
}

/** What the payloads are. The more it can tell, the better a receiver finds frames among noise. */
export interface PayloadFormat<Item> {
  /** Throws a `Failure` for a bad payload. It must not keep `bytes`. */
  read(bytes: Buffer, start: number, end: number): Item;
  /** A `Resemblance`. `end` may lie beyond `bytes`, when the payload is still arriving. */
  resemblance(bytes: Buffer, start: number, end: number): number;
}

export interface DeframerOptions extends FramingOptions {
  onSkip?: (skipped: Skipped) => void;
}
