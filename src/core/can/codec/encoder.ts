// From records to frames.
import { Failure } from "../../io/errors.js";
import { isObject, type JsonObject, preview } from "../../io/json.js";
import type { DataRecord } from "../../io/records.js";
import { didYouMean } from "../../io/suggest.js";
import { type CanFrame, checkFrame, FD_LENGTHS, MAX_EXTENDED_ID, MAX_STANDARD_ID } from "../frame.js";
import { type Database, type Message, nameOf, valueKeys } from "../model.js";
import { splitIsoTp } from "../protocols/isotp.js";
import { splitJ1939 } from "../protocols/j1939.js";
import { pgnOf } from "../protocols/j1939-id.js";
import { DIAGNOSTICS_NAME, encodeReply, replyAddressOf } from "../protocols/obd.js";
import type { Transmission } from "../protocols/send.js";
import { MessageWriter } from "./encode.js";
import type { WriteOptions } from "./input.js";

/** What an encoder needs of a record. */
export type Encodable = Pick<DataRecord, "name" | "value" | "error"> & { id?: unknown };

const FIRST_REPLY_ID = 0x7e8;

export class FrameEncoder {
  private readonly byName = new Map<string, Message[]>();
  private readonly writers = new Map<Message, MessageWriter>();

  constructor(
    private readonly database: Database,
    private readonly options: WriteOptions = {},
  ) {
    for (const message of database.messages) {
      const name = nameOf(message);
      if (this.byName.has(name)) this.byName.get(name)?.push(message);
      else this.byName.set(name, [message]);
    }
  }

  /** The frames of a record. Fails, and gives none, when any of its values cannot be sent. */
  encode(record: Encodable): CanFrame[] {
    return this.prepare(record).flatMap(({ frames }) => frames);
  }

  /** The same frames, grouped with the protocol that paces them. */
  prepare({ name, value, error, id }: Encodable): Transmission[] {
    if (error !== undefined) throw new Failure(`${name} has an error in place of a value`);
    if (!isObject(value))
      throw new Failure(`expected an object of signals in "value", found ${preview(value)}`);
    if (name === DIAGNOSTICS_NAME && !this.byName.has(name)) return this.prepareReplies(value, id);
    const message = this.find(name, value, id);
    const writer = this.writers.get(message) ?? new MessageWriter(message, this.options);
    this.writers.set(message, writer);
    // A J1939 record keeps the priority and the addresses that it was decoded with.
    return [
      transmissionOf(
        message,
        writer.write(value),
        message.j1939 && hasId(message, id) ? Number(id) : message.id,
      ),
    ];
  }

  private find(name: string, value: JsonObject, id: unknown): Message {
    // A record that has come through a binder is named API/MESSAGE.
    const named = this.byName.get(name) ?? this.byName.get(name.slice(name.lastIndexOf("/") + 1));
    if (!named)
      throw new Failure(`no message is named ${preview(name)}${didYouMean(name, this.byName.keys())}`);
    if (named.length === 1) return named[0];
    const hasSignals = (message: Message): boolean =>
      Object.keys(value).every((key) => valueKeys(message).includes(key));
    const fitting = named.filter(hasSignals);
    const chosen = fitting.length === 1 ? fitting : fitting.filter((message) => hasId(message, id));
    if (chosen.length === 1 || fitting.length === 0) return chosen[0] ?? named[0];
    throw new Failure(`${named.length} messages are named ${name}; say which with "id"`);
  }

  private prepareReplies(values: JsonObject, id: unknown): Transmission[] {
    const { diagnostics } = this.database;
    return Object.entries(values).map(([name, value]) => {
      const listed = diagnostics.find((diagnostic) => diagnostic.name === name);
      const replyId = isId(id) ? id : ((listed && replyAddressOf(listed)?.id) ?? FIRST_REPLY_ID);
      const address = { id: replyId, extended: replyId > MAX_STANDARD_ID };
      return { protocol: "isotp", frames: splitIsoTp(address, encodeReply(name, value, diagnostics)) };
    });
  }
}

/** The frames that carry a payload of a message. */
export function transmissionOf(message: Message, data: Uint8Array, id: number = message.id): Transmission {
  const { extended, fd, isotp, j1939 } = message;
  const brs = Number(message.attributes.get("CANFD_BRS") ?? 1) === 1;
  const address = fd ? { id, extended, fd, brs } : { id, extended };
  if (j1939 && !fd) return { protocol: "j1939", frames: splitJ1939({ id, data }) };
  if (isotp && data.length === 0) throw new Failure("an ISO-TP transfer needs at least one byte");
  if (isotp) return { protocol: "isotp", frames: splitIsoTp(address, data) };
  const padded = new Uint8Array((fd && FD_LENGTHS.find((length) => length >= data.length)) || data.length);
  padded.set(data);
  const frame = { ...address, data: padded };
  checkFrame(frame);
  return { protocol: "plain", frames: [frame] };
}

function isId(id: unknown): id is number {
  return Number.isInteger(id) && Number(id) >= 0 && Number(id) <= MAX_EXTENDED_ID;
}

function hasId(message: Message, id: unknown): boolean {
  return isId(id) && (message.j1939 ? pgnOf(id) === pgnOf(message.id) : id === message.id);
}
