// Turns the payloads of one database into samples, keeps the last of each source, and offers them to its channels.
import { compileReader, type MessageReader } from "../../core/can/codec/compile.js";
import type { Plugins } from "../../core/can/codec/plugins.js";
import { isWithinLimits } from "../../core/can/codec/raw.js";
import type { ReceivedFrame } from "../../core/can/frame.js";
import type { ObdReply } from "../../core/can/protocols/obd.js";
import type { DiagnosticSource, MessageSource, Part, Sample, Source } from "./sources.js";

export class MessageReceiver {
  private readonly read: MessageReader;
  private readNumbers?: MessageReader;
  /** A signals file means its limits as a filter. In DBC they only describe, and are often wrong. */
  private readonly enforcesLimits: boolean;

  constructor(
    private readonly source: MessageSource,
    plugins: Plugins,
  ) {
    this.read = compileReader(source.message, { plugins });
    this.enforcesLimits = !source.database.qualifiedNames;
  }

  receive(payload: Uint8Array, { time }: ReceivedFrame): void {
    const values = this.read(payload);
    if (!values) return;
    const timestamp = Math.round(time * 1e6);
    const parts: Part[] | undefined = this.source.channels.length > 0 ? [] : undefined;
    let numbers: unknown[] | undefined;
    this.source.lastPayload = payload;
    for (const [index, source] of this.source.signals.entries()) {
      const value = values[index];
      if (value === undefined) continue;
      const { signal } = source;
      const isPlain = typeof value === "number" && signal.decoder === undefined;
      if (!isPlain) numbers ??= this.numbersOf(payload);
      const scaled = isPlain ? value : Number(numbers?.[index]);
      if (this.enforcesLimits && typeof value === "number" && !isWithinLimits(signal, scaled)) continue;
      source.last = { value, number: numberFor(value, scaled), timestamp, payload };
      if (signal.decoder === "decode_ignore") continue;
      offer(source, source.last);
      parts?.push({ name: source.name, value, unit: source.unit });
    }
    if (parts?.length) offer(this.source, { value: parts, number: Number.NaN, timestamp });
  }

  private numbersOf(payload: Uint8Array): unknown[] | undefined {
    this.readNumbers ??= compileReader(this.source.message, { numeric: true });
    return this.readNumbers(payload);
  }
}

export function receiveReply(
  { readings }: ObdReply,
  { time }: ReceivedFrame,
  sources: DiagnosticSource[],
): void {
  for (const { diagnostic, value } of readings) {
    const source = sources.find((candidate) => candidate.diagnostic === diagnostic);
    if (!source) continue;
    source.last = { value, number: numberFor(value, Number.NaN), timestamp: Math.round(time * 1e6) };
    offer(source, source.last);
  }
}

function numberFor(value: unknown, scaled: number): number {
  if (typeof value === "number" || typeof value === "boolean") return Number(value);
  return value === null ? Number.NaN : scaled;
}

function offer({ channels }: Source, sample: Sample): void {
  for (const channel of channels) channel.offer(sample);
}
