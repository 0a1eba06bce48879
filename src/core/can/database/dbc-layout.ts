// The DBC statements that say where the bits are: BO_ and SG_.
import { Failure } from "../../io/errors.js";
import { MAX_EXTENDED_ID, MAX_STANDARD_ID } from "../frame.js";
import { MAX_PAYLOAD_BYTES, type Message, newMessage, newSignal, type Signal } from "../model.js";
import type { Cursor } from "./dbc-cursor.js";

export const EXTENDED_FLAG = 0x80000000;
export const HIGHEST_DBC_ID = 0xffffffff;
/** Stands where a sender or a receiver is needed and there is none. */
export const NO_NODE = "Vector__XXX";
/** The pseudo-message that holds the signals of no message. */
export const UNUSED_SIGNALS = "VECTOR__INDEPENDENT_SIG_MSG";

const MAX_BITS = MAX_PAYLOAD_BYTES * 8;

export interface MessageLine {
  message: Message;
  /** By which other statements refer to it. */
  dbcId: number;
}

export interface SignalLine {
  signal: Signal;
  /** The N of `mN`. */
  selectorValue?: number;
}

/** `BO_ ID NAME: LENGTH SENDER` */
export function readMessage(cursor: Cursor, place: string): MessageLine {
  const dbcId = cursor.integer("an id", HIGHEST_DBC_ID);
  const name = cursor.word("the name of the message");
  cursor.accept(":");
  const length = cursor.integer("a length", MAX_PAYLOAD_BYTES);
  const senders = cursor.words("a sender").filter((sender) => sender !== NO_NODE);
  const id = dbcId & MAX_EXTENDED_ID;
  const extended = dbcId > MAX_STANDARD_ID;
  return { dbcId, message: newMessage({ name, key: name, id, extended, length, senders, place }) };
}

/** `SG_ NAME [MULTIPLEXING] : START|SIZE@ORDER SIGN (FACTOR,OFFSET) [MIN|MAX] "UNIT" RECEIVERS` */
export function readSignal(cursor: Cursor, place: string): SignalLine {
  const name = cursor.word("the name of the signal");
  const isMultiplexed = cursor.peek()?.kind === "word" && !/^\d+$/.test(cursor.peek()?.text ?? "");
  const role = isMultiplexed
    ? cursor.word('":", "M" or "m" with a number', /^(?:M|m\d{0,20}|m\d{1,20}M)$/)
    : "";
  cursor.accept(":");
  const layout = readLayout(cursor);
  const scale = readScale(cursor);
  const range = cursor.accept("[") ? readRange(cursor) : {};
  const unit = cursor.peek()?.kind === "string" ? cursor.string("a unit") : "";
  const receivers = cursor.words("a receiver").filter((receiver) => receiver !== NO_NODE);
  const isSelector = role === "m" || role.endsWith("M");
  return {
    signal: newSignal({ name, key: name, ...layout, ...scale, ...range, unit, receivers, isSelector, place }),
    selectorValue: /\d/.test(role) ? Number.parseInt(role.slice(1), 10) : undefined,
  };
}

function readLayout(cursor: Cursor): Pick<Signal, "start" | "size" | "littleEndian" | "representation"> {
  const start = cursor.integer("a start bit", MAX_BITS);
  cursor.mark("|");
  const size = cursor.integer("a size", MAX_BITS);
  cursor.mark("@");
  const order = cursor.word("a byte order of 0 or 1", /^[01][+-]?$/);
  const sign = order[1] ?? cursor.word('"+" or "-"', /^[+-]$/);
  return {
    start,
    size,
    littleEndian: order[0] === "1",
    representation: sign === "-" ? "signed" : "unsigned",
  };
}

function readScale(cursor: Cursor): Pick<Signal, "factor" | "offset"> {
  cursor.mark("(");
  const factor = cursor.number("a factor");
  cursor.mark(",");
  const offset = cursor.number("an offset");
  cursor.mark(")");
  if (!Number.isFinite(factor) || !Number.isFinite(offset))
    throw new Failure("the factor or offset is too large");
  return { factor, offset };
}

function readRange(cursor: Cursor): Pick<Signal, "min" | "max"> {
  const min = cursor.number("a minimum");
  cursor.mark("|");
  const max = cursor.number("a maximum");
  cursor.mark("]");
  if (min === 0 && max === 0) return {};
  // Tools round the largest double up, and it then reads as infinity.
  return { min: Math.max(min, -Number.MAX_VALUE), max: Math.min(max, Number.MAX_VALUE) };
}
