// From what a user gives for a signal to its raw value.
import { Failure } from "../../io/errors.js";
import { parseNumber, preview } from "../../io/json.js";
import { didYouMean } from "../../io/suggest.js";
import type { Message, Signal } from "../model.js";
import { bitsOfFloat, floatOfBits } from "./floats.js";
import { findPlugin, type Plugins } from "./plugins.js";
import { guard, unavailableRaw } from "./present.js";
import { isWithinLimits, type Raw, rawRange, scale, scalesExactly, unscale } from "./raw.js";

export interface WriteOptions {
  /** Accepts any value that the bits can hold, also outside the signal's minimum and maximum. */
  ignoreLimits?: boolean;
  plugins?: Plugins;
}

const MOST_LABELS_SHOWN = 8;

export function rawOfValue(message: Message, signal: Signal, given: unknown, options: WriteOptions): Raw {
  const value = applyEncoder(signal, given, options.plugins);
  if (value === null) return rawOfNull(message, signal);
  if (typeof value === "boolean" && (signal.decoder === "decode_boolean" || signal.size === 1)) {
    return value ? (rawRange(signal)[1] > 0n ? 1n : -1n) : 0n;
  }
  const labelled = typeof value === "string" ? findLabel(signal, value) : undefined;
  if (labelled !== undefined) return labelled;
  const number = typeof value === "string" ? parseNumeral(value) : value;
  if (typeof number === "bigint" || Number.isFinite(number))
    return rawOfNumber(signal, number as number | bigint, options);
  throw new Failure(describeExpected(signal, value));
}

export function isRepresentable(signal: Signal, raw: Raw): boolean {
  if (signal.representation === "float")
    return Number.isFinite(floatOfBits(bitsOfFloat(Number(raw), signal.size), signal.size));
  const [lowest, highest] = rawRange(signal);
  return raw >= lowest && raw <= highest;
}

function applyEncoder({ encoder, name }: Signal, value: unknown, plugins: Plugins | undefined): unknown {
  if (encoder === undefined) return value;
  const plugin = findPlugin(plugins, encoder);
  if (!plugin) throw new Failure(`no module gives its encoder ${encoder}`);
  return guard(encoder, () => plugin(value, { name }));
}

/** Null is what decoding gives for a float's NaN and for J1939's "not available". */
function rawOfNull(message: Message, signal: Signal): Raw {
  const raw = signal.representation === "float" ? Number.NaN : unavailableRaw(message, signal);
  if (raw === undefined) throw new Failure(describeExpected(signal, null));
  return raw;
}

/** An exact match wins over one in another case, and the lowest raw value over others of the same label. */
function findLabel(signal: Signal, text: string): bigint | undefined {
  const usable = [...signal.labels]
    .filter(([raw]) => isRepresentable(signal, raw))
    .sort(([a], [b]) => Number(a - b));
  const lower = text.toLowerCase();
  return (usable.find(([, label]) => label === text) ??
    usable.find(([, label]) => label.toLowerCase() === lower))?.[0];
}

function parseNumeral(text: string): number | bigint | undefined {
  return /^-?\d{1,10000}$/.test(text) ? BigInt(text) : parseNumber(text);
}

function rawOfNumber(signal: Signal, value: number | bigint, { ignoreLimits }: WriteOptions): Raw {
  const { min, max, mustEqual } = signal;
  let raw = unscale(signal, value);
  if (mustEqual !== undefined && raw !== unscale(signal, mustEqual))
    throw new Failure(`expected ${mustEqual}, found ${value}`);
  const hasLabel = typeof raw === "bigint" && signal.labels.has(raw);
  if (!ignoreLimits && !hasLabel && !isWithinLimits(signal, Number(value))) {
    const range =
      max === undefined ? `${min} or more` : min === undefined ? `at most ${max}` : `${min} to ${max}`;
    throw new Failure(`${preview(value)} is out of range: expected ${range}`);
  }
  if (signal.representation === "float") {
    if (isRepresentable(signal, raw)) return raw;
    throw new Failure(`${preview(value)} is out of range for a float of ${signal.size} bits`);
  }
  const ends = rawRange(signal);
  // At either end of a wide field, the nearest double can lie just outside it.
  if (!scalesExactly(signal)) raw = ends.find((end) => scale(signal, end) === Number(value)) ?? raw;
  if (isRepresentable(signal, raw)) return raw;
  const [low, high] = (signal.factor < 0 ? ends.toReversed() : ends).map((end) => scale(signal, end));
  throw new Failure(`${preview(value)} is out of range: its ${signal.size} bits hold ${low} to ${high}`);
}

function describeExpected(signal: Signal, value: unknown): string {
  const labels = [...new Set(signal.labels.values())];
  if (labels.length === 0 || typeof value !== "string") {
    return `expected ${signal.decoder === "decode_boolean" ? "true or false" : "a number"}, found ${preview(value)}`;
  }
  const shown =
    labels.slice(0, MOST_LABELS_SHOWN).map(preview).join(", ") +
    (labels.length > MOST_LABELS_SHOWN ? ", ..." : "");
  return `unknown label ${preview(value)}${didYouMean(value, labels) || `; expected one of ${shown}`}`;
}
