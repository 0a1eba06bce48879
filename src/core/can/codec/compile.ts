// Compiles the decoder of one message. The code holds only numbers: names, labels and any other text of the
// database stay outside it, and are reached by index.
import { holdsBytes, inSelectionOrder, type Message, type Signal } from "../model.js";
import { bitsOf, bytesNeeded } from "./bits.js";
import { narrow, type Presenter, presenterOf, readBytesValue, type ValueOptions } from "./present.js";
import { type Raw, rawRange, readRaw, scale, scalesExactly } from "./raw.js";

/**
 * Gives the value of each signal, in the order of `message.signals`. One that the payload is too short for,
 * or whose selector has another value, is undefined. The whole is undefined when a `mustEqual` does not hold.
 */
export type MessageReader = (data: Uint8Array) => unknown[] | undefined;

/** What the compiled code calls for one signal. */
interface Helper {
  raw(data: Uint8Array): Raw;
  scale(raw: Raw): number | string;
  bytes(data: Uint8Array): string;
  present: Presenter | undefined;
}

export function compileReader(message: Message, options: ValueOptions = {}): MessageReader {
  const { signals } = message;
  const indexes = new Map(signals.map((signal, index) => [signal, index]));
  const helpers = signals.map((signal) => helperOf(message, signal, options));
  const indexOf = (signal: Signal): number => indexes.get(signal) ?? -1;
  const steps = inSelectionOrder(message)
    .filter(({ size }) => size > 0)
    .map((signal) => stepCode(signal, indexOf, helpers[indexOf(signal)].present !== undefined));
  const selectors = signals.flatMap(({ isSelector }, index) => (isSelector ? `s${index}` : []));
  const code = `"use strict";
    return (data) => {
      ${message.reversed ? "data = Uint8Array.from(data).reverse();" : ""}
      const length = data.length, values = [${signals.map(() => "undefined")}];
      let ${["raw", "value", ...selectors]};
      ${steps.join("\n")}
      return values;
    };`;
  return new Function("helpers", code)(helpers);
}

function helperOf(message: Message, signal: Signal, options: ValueOptions): Helper {
  return {
    raw: (data) => narrow(readRaw(signal, data)),
    scale: (raw) => scale(signal, raw),
    bytes: (data) => readBytesValue(signal, data),
    present: presenterOf(message, signal, options),
  };
}

function stepCode(signal: Signal, indexOf: (signal: Signal) => number, isPresented: boolean): string {
  const index = indexOf(signal);
  const helper = `helpers[${index}]`;
  const { selectedBy, mustEqual, isSelector, factor } = signal;
  const needed = holdsBytes(signal) ? (signal.start >> 3) + 1 : bytesNeeded(signal);
  const selected = selectedBy
    ? `&& (${rangesCode(`s${indexOf(selectedBy.selector)}`, selectedBy.ranges)})`
    : "";
  const condition = `length >= ${literal(needed)} ${selected}`;
  if (holdsBytes(signal)) return `if (${condition}) values[${index}] = ${helper}.bytes(data);`;
  const isInline = fitsInDoubles(signal);
  const statements = [
    `raw = ${isInline ? rawCode(signal) : `${helper}.raw(data)`};`,
    `value = ${isInline ? scaleCode(signal) : `${helper}.scale(raw)`};`,
    isSelector ? `s${index} = raw;` : "",
    mustEqual === undefined
      ? ""
      : `if (!(Math.abs(value - ${literal(mustEqual)}) <= ${literal(Math.abs(factor) / 1000)})) return;`,
    `values[${index}] = ${isPresented ? `${helper}.present(raw, value, data)` : "value"};`,
  ];
  return `if (${condition}) { ${statements.join(" ")} }${mustEqual === undefined || selectedBy ? "" : " else return;"}`;
}

/** Whether plain arithmetic gives the exact raw value, and the exact scaled one where that is an integer. */
function fitsInDoubles(signal: Signal): boolean {
  const { representation, size, factor, offset } = signal;
  if (size > 53 || (representation !== "unsigned" && representation !== "signed")) return false;
  const largest = Math.max(...rawRange(signal).map((raw) => Math.abs(Number(raw))));
  return !scalesExactly(signal) || largest * Math.abs(factor) + Math.abs(offset) <= Number.MAX_SAFE_INTEGER;
}

function rawCode(signal: Signal): string {
  const { size, representation } = signal;
  const terms = bitsOf(signal).map(({ byte, shift, width, weight }) => {
    const isSignRun = representation === "signed" && weight + width === size;
    const source = `data[${literal(byte)}]`;
    const run = isSignRun
      ? `(${source} << ${32 - shift - width} >> ${32 - width})`
      : `(${source} >> ${shift} & ${2 ** width - 1})`;
    return size <= 31 ? `(${run} << ${weight})` : `${run} * ${2 ** weight}`;
  });
  return terms.join(size <= 31 ? " | " : " + ");
}

function scaleCode({ factor, offset }: Signal): string {
  return factor === 1 && offset === 0 ? "raw" : `raw * ${literal(factor)} + ${literal(offset)}`;
}

/** An absent selector is undefined, which is in no range. */
function rangesCode(variable: string, ranges: [number, number][]): string {
  return (
    ranges
      .map(([low, high]) => `${variable} >= ${literal(low)} && ${variable} <= ${literal(high)}`)
      .join(" || ") || "false"
  );
}

/** The one way for a value of the database into the code. */
function literal(value: number): string {
  return `(${Number(value)})`;
}
