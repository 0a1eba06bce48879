// From values to the payload of a message. What cannot be sent as it is asked for fails; nothing wraps or is cut.
import { Failure } from "../../io/errors.js";
import { type JsonObject, preview } from "../../io/json.js";
import { didYouMean } from "../../io/suggest.js";
import { parseHex } from "../hex.js";
import { holdsBytes, inSelectionOrder, type Message, nameOf, type Signal, valueKeys } from "../model.js";
import { byteSpan, bytesNeeded } from "./bits.js";
import { isRepresentable, rawOfValue, type WriteOptions } from "./input.js";
import { type Raw, readRaw, writeRaw } from "./raw.js";

/** Gives the payload in which a signal was last seen. */
export type LastPayloads = (signal: Signal) => Uint8Array | undefined;

/** What is to be written for a signal. */
type Content = Raw | Uint8Array;

export class MessageWriter {
  private readonly byKey: Map<string, Signal>;
  private readonly ordered: Signal[];

  constructor(
    private readonly message: Message,
    private readonly options: WriteOptions = {},
  ) {
    this.byKey = new Map(valueKeys(message).map((key, index) => [key, message.signals[index]]));
    this.ordered = inSelectionOrder(message).filter(({ size }) => size > 0);
  }

  /** A signal without a value keeps its last one, or else has its start value. `base` gives the unused bits. */
  write(values: JsonObject, last: LastPayloads = () => undefined, base?: Uint8Array): Uint8Array {
    const given = new Map(Object.entries(values).map(([key, value]) => this.convert(key, value)));
    for (const signal of given.keys()) inferSelector(signal, given);
    const data = new Uint8Array(this.lengthFor(given)).fill(this.message.j1939 ? 0xff : 0);
    if (base) data.set(this.inDecodingOrder(base).subarray(0, data.length));
    const present = this.select(given, last, data);
    for (const [signal, content] of given) {
      if (!present.has(signal))
        throw this.failure(signal, `it is absent with this value of ${signal.selectedBy?.selector.name}`);
      put(signal, data, content);
    }
    for (const [signal, content] of given) {
      if (!holds(signal, data, content))
        throw this.failure(signal, "it shares bits with a signal whose value disagrees");
    }
    return this.message.reversed ? data.reverse() : data;
  }

  private convert(key: string, value: unknown): [Signal, Content] {
    const signal = this.byKey.get(key);
    if (!signal)
      throw new Failure(
        `${nameOf(this.message)} has no signal ${preview(key)}${didYouMean(key, this.byKey.keys())}`,
      );
    try {
      if (signal.size === 0) throw new Failure("it has no bits");
      return [
        signal,
        holdsBytes(signal)
          ? bytesOfValue(signal, value)
          : rawOfValue(this.message, signal, value, this.options),
      ];
    } catch (error) {
      throw error instanceof Failure ? this.failure(signal, error.message) : error;
    }
  }

  /** Only a transfer can grow beyond its declared length. */
  private lengthFor(given: Map<Signal, Content>): number {
    let { length } = this.message;
    for (const [signal, content] of given) {
      const needed =
        content instanceof Uint8Array ? byteSpan(signal)[0] + content.length : bytesNeeded(signal);
      if (needed > length && !this.message.isotp && !this.message.j1939) {
        throw this.failure(signal, `it lies beyond the ${length} bytes of its message`);
      }
      length = Math.max(length, needed);
    }
    return length;
  }

  /** Fills in the signals that have no value, and gives all those that the selectors make present. */
  private select(given: Map<Signal, Content>, last: LastPayloads, data: Uint8Array): Set<Signal> {
    const present = new Map<Signal, Content | undefined>();
    for (const signal of this.ordered) {
      const { selector, ranges } = signal.selectedBy ?? {};
      if (
        selector &&
        !ranges?.some(
          ([low, high]) => Number(present.get(selector)) >= low && Number(present.get(selector)) <= high,
        )
      )
        continue;
      const content = given.get(signal) ?? this.fallback(signal, last(signal));
      present.set(
        signal,
        content ??
          (signal.isSelector && bytesNeeded(signal) <= data.length ? readRaw(signal, data) : undefined),
      );
      if (content !== undefined && !given.has(signal) && bytesNeeded(signal) <= data.length)
        put(signal, data, content);
    }
    return new Set(present.keys());
  }

  private fallback(signal: Signal, last: Uint8Array | undefined): Content | undefined {
    if (signal.mustEqual !== undefined) return rawOfValue(this.message, signal, signal.mustEqual, {});
    if (last && last.length >= bytesNeeded(signal)) {
      const data = this.inDecodingOrder(last);
      return holdsBytes(signal) ? data.subarray(...byteSpan(signal)) : readRaw(signal, data);
    }
    const start = signal.attributes.get("GenSigStartValue");
    if (typeof start !== "number" || !Number.isFinite(start)) return undefined;
    const raw = signal.representation === "float" ? start : BigInt(Math.round(start));
    return isRepresentable(signal, raw) ? raw : undefined;
  }

  private inDecodingOrder(payload: Uint8Array): Uint8Array {
    return this.message.reversed ? Uint8Array.from(payload).reverse() : payload;
  }

  private failure(signal: Signal, problem: string): Failure {
    return new Failure(`${nameOf(this.message)}.${signal.name}: ${problem}`);
  }
}

/** Gives a selector without a value the first one that makes all its given signals present. */
function inferSelector({ selectedBy }: Signal, given: Map<Signal, Content>): void {
  if (!selectedBy || given.has(selectedBy.selector)) return;
  const { selector } = selectedBy;
  const wanted = [...given.keys()].flatMap((signal) =>
    signal.selectedBy?.selector === selector ? [signal.selectedBy.ranges] : [],
  );
  const candidates = wanted.flat().map(([low]) => low);
  const fitsAll = (value: number): boolean =>
    wanted.every((ranges) => ranges.some(([low, high]) => value >= low && value <= high));
  given.set(selector, BigInt(candidates.find(fitsAll) ?? candidates[0]));
}

function bytesOfValue(signal: Signal, value: unknown): Uint8Array {
  const [from, to] = byteSpan(signal);
  const isHex = signal.decoder === "decode_bytes";
  let bytes: Uint8Array | undefined;
  if (typeof value === "string" && isHex) bytes = /^0x/i.test(value) ? parseHex(value, 2) : undefined;
  else if (typeof value === "string" && !/[\u0100-\uffff]/.test(value)) bytes = Buffer.from(value, "latin1");
  if (bytes && bytes.length <= to - from) return bytes;
  const expected = isHex
    ? `at most ${to - from} bytes, such as "0x01ff"`
    : `a text of at most ${to - from} Latin-1 characters`;
  throw new Failure(`expected ${expected}, found ${preview(value)}`);
}

function put(signal: Signal, data: Uint8Array, content: Content): void {
  if (content instanceof Uint8Array) data.fill(0, ...byteSpan(signal)).set(content, byteSpan(signal)[0]);
  else writeRaw(signal, data, content);
}

/** Whether writing the content again would change nothing. */
function holds(signal: Signal, data: Uint8Array, content: Content): boolean {
  if (typeof content === "bigint" && signal.representation !== "float")
    return readRaw(signal, data) === content;
  const copy = data.slice();
  put(signal, copy, content);
  return copy.every((byte, index) => byte === data[index]);
}
