// How a device's bytes and records stand for each other: a schema, a message type and a framing.
import { Failure } from "../io/errors.js";
import { stringifyJson } from "../io/json.js";
import { type DataRecord, now } from "../io/records.js";
import { createCodec, findMessage, type MessageCodec, messagesNamed } from "../proto/codec/index.js";
import type { Message, Schema } from "../proto/model.js";
import type { Deframer } from "./framing/deframer.js";
import { deframerOf, encodeFrame } from "./framing/index.js";
import type { FramingOptions, PayloadFormat, Skipped } from "./framing/options.js";
import { readFrames } from "./framing/read.js";
import { linePayloads, messagePayloads, type Reading } from "./payloads.js";

export interface ProtocolOptions extends FramingOptions {
  /** Every framing but `lines` needs one. */
  schema?: Schema;
  /** The type of the frames that arrive. The default is `pct`, or the only top-level message. */
  message?: string;
  /** The type of the records to send whose name is no type. */
  sendAs?: string;
  /** The name of the records, in place of the message type or `line`. */
  name?: string;
}

export interface ReadOptions {
  onSkip?: (skipped: Skipped) => void;
  /** Told once of each field that the device sends and the schema lacks. */
  onWarning?: (message: string) => void;
  /** Asked as the first bytes come: whether the device was already sending, so that they may lack their start. */
  startsInMidStream?: () => boolean;
}

export interface Protocol {
  /** The records of a stream of bytes, in batches, as soon as they arrive. */
  read(input: AsyncIterable<Uint8Array>, options?: ReadOptions): AsyncGenerator<DataRecord[]>;
  /** The frame for a record, whose name is its message type. Throws a `Failure` for a bad one. */
  encode(record: { name: string; value?: unknown }): Buffer;
}

const MOST_WARNINGS = 20;

export function createProtocol(options: ProtocolOptions): Protocol {
  const { schema, framing, sendAs } = options;
  if (framing !== "lines" && !schema) throw new Failure("only the framing lines works without a schema");
  const payloadOf = schema && framing !== "lines" ? messageEncoder(schema, sendAs) : encodeLine;
  return {
    read: (input, readOptions = {}) =>
      readRecords(
        input,
        deframerOf(formatOf(options), { ...options, onSkip: readOptions.onSkip }),
        readOptions,
      ),
    encode(record) {
      if (record.value === undefined) throw new Failure("the record has no value to send");
      return encodeFrame(payloadOf(record), options);
    },
  };
}

function formatOf({ schema, message, framing, name }: ProtocolOptions): PayloadFormat<Reading> {
  const type = schema && findMessage(schema, message);
  const recordName = name ?? type?.fullName ?? "line";
  return type && framing !== "lines" ? messagePayloads(type, recordName) : linePayloads(recordName);
}

async function* readRecords(
  input: AsyncIterable<Uint8Array>,
  deframer: Deframer<Reading>,
  { onWarning, startsInMidStream }: ReadOptions,
): AsyncGenerator<DataRecord[]> {
  const warned = new Set<string>();
  const chunks = startsInMidStream
    ? onFirst(input, () => startsInMidStream() && deframer.doubtStart())
    : input;
  for await (const readings of readFrames(chunks, deframer)) {
    const time = now();
    yield readings.map(({ name, value, unknownField, record }) => {
      if (unknownField && !warned.has(unknownField) && warned.size < MOST_WARNINGS) {
        warned.add(unknownField);
        onWarning?.(`${unknownField} is not in the schema, and is left out`);
      }
      return record ? { time, name, ...record } : { time, name, value };
    });
  }
}

async function* onFirst<Item>(items: AsyncIterable<Item>, callback: () => unknown): AsyncGenerator<Item> {
  let isFirst = true;
  for await (const item of items) {
    if (isFirst) callback();
    isFirst = false;
    yield item;
  }
}

function messageEncoder(
  schema: Schema,
  sendAs?: string,
): (record: { name: string; value?: unknown }) => Buffer {
  const fallback = sendAs === undefined ? undefined : findMessage(schema, sendAs);
  let last: { name: string; codec: MessageCodec } | undefined;
  // An event's name, such as pipe/pct, ends in the type.
  const typeOf = (name: string): Message => {
    const ending = name.slice(name.lastIndexOf("/") + 1);
    return fallback && messagesNamed(schema, ending).length === 0 ? fallback : findMessage(schema, ending);
  };
  return ({ name, value }) => {
    if (last?.name !== name) last = { name, codec: createCodec(typeOf(name)) };
    return last.codec.encode(value);
  };
}

function encodeLine({ value }: { value?: unknown }): Buffer {
  return Buffer.from(typeof value === "string" ? value : stringifyJson(value));
}
