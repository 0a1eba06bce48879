import type { Words } from "../protocol.js";

/** Converts one value. Its registers are in the order ABCD. */
export interface Converter {
  /** Undefined means that there is nothing to report yet; null, that the device has no value. */
  decode(words: Words): unknown;
  /** Absent when the format is read-only. It throws a refusal for a value that does not fit. */
  encode?(value: unknown, current: Words): Words;
  /** The nearest value that `encode` takes, for a number that is computed rather than given. */
  nearest?(value: number): unknown;
}

/** How the registers of a sensor stand for its values. */
export interface Format {
  name: string;
  /** The addresses that one value takes. */
  width: number;
  /** What `info` says about the data of a write. */
  dataType?: string;
  /** Whether the value is only some bits of its registers, so that a write must read the others first. */
  isField?: boolean;
  /** Whether one value may be an array. */
  isCompound?: boolean;
  /** Whether each value is news even when it equals the last, as the growth of a counter is. */
  increments?: boolean;
  /** A converter may remember earlier readings, so each stream of readings has its own. */
  converter(): Converter;
}
