// From bits to a signal's raw value and on to its scaled one, and back. A raw value is a bigint unless it is a float.
import { recordInteger } from "../../io/records.js";
import type { Signal } from "../model.js";
import { type BitRun, bitsOf, readBits, writeBits } from "./bits.js";
import { bitsOfFloat, floatOfBits } from "./floats.js";

export type Raw = bigint | number;

const runsBySignal = new WeakMap<Signal, BitRun[]>();

function runsOf(signal: Signal): BitRun[] {
  const runs = runsBySignal.get(signal) ?? bitsOf(signal);
  runsBySignal.set(signal, runs);
  return runs;
}

export function readRaw(signal: Signal, data: Uint8Array): Raw {
  const { representation, size, signBit = 0 } = signal;
  const bits = readBits(data, runsOf(signal));
  if (representation === "unsigned") return bits;
  if (representation === "float") return floatOfBits(bits, size);
  if (representation === "external-sign") return (data[signBit >> 3] >> (signBit & 7)) & 1 ? -bits : bits;
  const signed = BigInt.asIntN(size, bits);
  if (representation === "signed" || signed >= 0n) return signed;
  return representation === "ones-complement" ? signed + 1n : -BigInt.asUintN(size - 1, bits);
}

/** The raw value must be within `rawRange`. */
export function writeRaw(signal: Signal, data: Uint8Array, raw: Raw): void {
  const { representation, size, signBit = 0 } = signal;
  let bits = representation === "float" ? bitsOfFloat(Number(raw), size) : BigInt(raw);
  if (representation === "external-sign") {
    writeBits(data, [{ byte: signBit >> 3, shift: signBit & 7, width: 1, weight: 0 }], raw < 0 ? 1n : 0n);
  }
  if (bits < 0n && representation === "ones-complement") bits -= 1n;
  else if (bits < 0n && representation !== "signed")
    bits = -bits | (representation === "sign-magnitude" ? 1n << BigInt(size - 1) : 0n);
  writeBits(data, runsOf(signal), bits);
}

/** The lowest and the highest raw value of an integer signal. */
export function rawRange({ representation, size }: Signal): [bigint, bigint] {
  const all = (1n << BigInt(size)) - 1n;
  if (representation === "unsigned") return [0n, all];
  if (representation === "external-sign") return [-all, all];
  return [representation === "signed" ? -(all >> 1n) - 1n : -(all >> 1n), all >> 1n];
}

/** Whether its scaled values are all integers, which stay exact at any size. */
export function scalesExactly({ representation, factor, offset }: Signal): boolean {
  return representation !== "float" && Number.isInteger(factor) && Number.isInteger(offset);
}

/** The scaled value as records carry it: an integer beyond 2^53 is a decimal text. */
export function scale(signal: Signal, raw: Raw): number | string {
  const { factor, offset } = signal;
  return scalesExactly(signal)
    ? recordInteger(BigInt(raw) * BigInt(factor) + BigInt(offset))
    : Number(raw) * factor + offset;
}

/** The raw value nearest to a scaled one. It is not finite when there is none. */
export function unscale(signal: Signal, value: number | bigint): Raw {
  const { factor, offset, representation } = signal;
  if (factor === 0) return Number(value) === offset ? 0n : Number.NaN;
  if (scalesExactly(signal) && (typeof value === "bigint" || Number.isInteger(value))) {
    const [difference, step] = [BigInt(value) - BigInt(offset), BigInt(factor)];
    return (2n * difference + (difference < 0n === step < 0n ? step : -step)) / (2n * step);
  }
  const raw = (Number(value) - offset) / factor;
  return representation === "float" || !Number.isFinite(raw)
    ? raw
    : BigInt(Math.sign(raw) * Math.round(Math.abs(raw)));
}

/** Whether a scaled value is within the declared limits, which are rounded more coarsely than it is. */
export function isWithinLimits(
  { min = -Infinity, max = Infinity, factor, representation }: Signal,
  value: number,
): boolean {
  const slack = representation === "float" ? Math.abs(value) * 1e-7 : Math.abs(factor) * 1e-3;
  return value >= min - slack && value <= max + slack;
}
