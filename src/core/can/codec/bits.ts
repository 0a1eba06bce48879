// Where the bits of a field lie, and the plain way to read and write them at any width.
import { type BitField, holdsBytes, type Signal } from "../model.js";

/** The part of a field that is in one byte. */
export interface BitRun {
  byte: number;
  /** Of its lowest bit, in the byte. */
  shift: number;
  width: number;
  /** Of its lowest bit, in the field. */
  weight: number;
}

export function bitsOf({ start, size, littleEndian }: BitField): BitRun[] {
  const runs: BitRun[] = [];
  for (let done = 0, byte = start >> 3; done < size; byte++) {
    const bit = done === 0 ? start & 7 : littleEndian ? 0 : 7;
    const width = Math.min(littleEndian ? 8 - bit : bit + 1, size - done);
    if (littleEndian) runs.push({ byte, shift: bit, width, weight: done });
    else runs.push({ byte, shift: bit + 1 - width, width, weight: size - done - width });
    done += width;
  }
  return runs;
}

/** The bytes that a signal of bytes covers: whole ones, from that of its start. */
export function byteSpan({ start, size }: BitField): [from: number, to: number] {
  return [start >> 3, (start >> 3) + Math.ceil(size / 8)];
}

/** The length of the shortest payload that holds all of a signal. */
export function bytesNeeded(signal: Signal): number {
  const { start, size, littleEndian, signBit = 0 } = signal;
  if (size === 0) return 0;
  if (holdsBytes(signal)) return byteSpan(signal)[1];
  return Math.max(((littleEndian ? start : start ^ 7) + size - 1) >> 3, signBit >> 3) + 1;
}

export function readBits(data: Uint8Array, runs: readonly BitRun[]): bigint {
  let bits = 0n;
  for (const { byte, shift, width, weight } of runs) {
    bits |= BigInt((data[byte] >> shift) & ((1 << width) - 1)) << BigInt(weight);
  }
  return bits;
}

export function writeBits(data: Uint8Array, runs: readonly BitRun[], bits: bigint): void {
  for (const { byte, shift, width, weight } of runs) {
    const mask = ((1 << width) - 1) << shift;
    data[byte] = (data[byte] & ~mask) | (Number(BigInt.asUintN(width, bits >> BigInt(weight))) << shift);
  }
}
