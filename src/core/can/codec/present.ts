// What stands for a number in a record: a label, a boolean, bytes, or what a user's decoder makes of it.
import { Failure, reasonOf } from "../../io/errors.js";
import { formatHex } from "../hex.js";
import { isCustomDecoder, type Message, type Signal } from "../model.js";
import { byteSpan } from "./bits.js";
import { findPlugin, type Plugins } from "./plugins.js";
import { type Raw, rawRange, scale } from "./raw.js";

export interface ValueOptions {
  /** Gives the scaled numbers, and never a label, a boolean, null or the result of a user's decoder. */
  numeric?: boolean;
  plugins?: Plugins;
}

/** Gets a raw value as a number when it is a safe one. */
export type Presenter = (raw: Raw, scaled: number | string, data: Uint8Array) => unknown;

/** Gives undefined for a signal whose value is just its number. */
export function presenterOf(message: Message, signal: Signal, options: ValueOptions): Presenter | undefined {
  const { decoder, name } = signal;
  if (options.numeric) return undefined;
  if (decoder === "decode_boolean") return (raw) => Number(raw) !== 0;
  const plugin = isCustomDecoder(decoder) ? findPlugin(options.plugins, decoder) : undefined;
  if (plugin) return (raw, scaled, data) => guard(decoder, () => plugin(scaled, { name, raw, data }));
  const special = new Map<Raw, string | null>();
  const unavailable = unavailableRaw(message, signal);
  if (unavailable !== undefined) special.set(narrow(unavailable), null);
  if (decoder !== "decode_noop") for (const [raw, label] of signal.labels) special.set(narrow(raw), label);
  if (special.size === 0) return undefined;
  return (raw, scaled) => {
    const value = special.get(raw);
    return value === undefined ? scaled : value;
  };
}

/** J1939 sends all ones for "not available". A signal whose limits include that value is taken at its word. */
export function unavailableRaw({ j1939 }: Message, signal: Signal): bigint | undefined {
  if (!j1939 || signal.representation !== "unsigned" || signal.size < 2 || signal.isSelector)
    return undefined;
  const [, allOnes] = rawRange(signal);
  const { min = -Infinity, max, factor } = signal;
  const value = Number(scale(signal, allOnes));
  const slack = Math.abs(factor) / 2;
  return max !== undefined && value >= min - slack && value <= max + slack ? undefined : allOnes;
}

/** The value of `decode_bytes` or `decode_ascii`: as much of it as the payload has. */
export function readBytesValue(signal: Signal, data: Uint8Array): string {
  const bytes = data.subarray(...byteSpan(signal));
  if (signal.decoder === "decode_bytes") return `0x${formatHex(bytes).toLowerCase()}`;
  return Buffer.from(bytes.subarray(0, bytes.findLastIndex((byte) => byte !== 0) + 1)).toString("latin1");
}

/** A raw value as a number, unless that would round it. */
export function narrow(raw: Raw): Raw {
  return Number.isSafeInteger(Number(raw)) ? Number(raw) : raw;
}

/** Runs a user's function, and names it if it throws. */
export function guard(name: string | undefined, job: () => unknown): unknown {
  try {
    return job();
  } catch (cause) {
    throw new Failure(`${name} failed: ${reasonOf(cause)}`, { cause });
  }
}
