// The record of one message as a line, put together from pieces that are made once.
import { Failure, reasonOf } from "../../io/errors.js";
import { recordInteger } from "../../io/records.js";
import type { ReceivedFrame } from "../frame.js";
import { type Message, nameOf, valueKeys } from "../model.js";
import { compileReader, type MessageReader } from "./compile.js";
import { type LineBuffer, type Piece, pieceOf } from "./line-buffer.js";
import type { ValueOptions } from "./present.js";

interface Member {
  /** Among the signals of the message. */
  index: number;
  /** `"name":`, and the same after a comma. */
  first: Piece;
  later: Piece;
}

const [START, END] = ['{"time":', "}\n"].map(pieceOf);
const MOST_CACHED_PIECES = 1000;

export class MessagePrinter {
  private readonly read: MessageReader;
  private readonly members: Member[];
  private readonly head: Piece;
  /** What follows the values, by bus. */
  private readonly tails = new PieceCache((bus) => `},"bus":${JSON.stringify(bus)},"id":`);
  private readonly labels = new PieceCache((text) => JSON.stringify(text));

  /** With `keeps`, only those signals are printed, and no line when a frame has none of them. */
  constructor(
    message: Message,
    options: ValueOptions,
    private readonly lines: LineBuffer,
    private readonly keeps?: (key: string) => boolean,
  ) {
    this.read = compileReader(message, options);
    this.head = pieceOf(`,"name":${JSON.stringify(nameOf(message))},"value":{`);
    this.members = valueKeys(message).flatMap((key, index) => {
      if (message.signals[index].decoder === "decode_ignore" || keeps?.(key) === false) return [];
      return { index, first: pieceOf(`${JSON.stringify(key)}:`), later: pieceOf(`,${JSON.stringify(key)}:`) };
    });
  }

  print(payload: Uint8Array, { time, bus }: ReceivedFrame, id: number): void {
    const { lines, members } = this;
    const values = this.keeps && members.length === 0 ? undefined : this.read(payload);
    if (!values || (this.keeps && members.every(({ index }) => values[index] === undefined))) return;
    lines.addPiece(START);
    lines.addNumber(time);
    lines.addPiece(this.head);
    const empty = lines.length;
    for (const member of members) {
      const value = values[member.index];
      if (value === undefined) continue;
      lines.addPiece(lines.length === empty ? member.first : member.later);
      if (typeof value === "number") lines.addNumber(value);
      else this.addOther(value);
    }
    lines.addPiece(this.tails.get(bus));
    lines.addNumber(id);
    lines.addPiece(END);
  }

  private addOther(value: unknown): void {
    if (typeof value === "string" && this.labels.hasRoomFor(value))
      this.lines.addPiece(this.labels.get(value));
    else this.lines.addText(formatValue(value));
  }
}

class PieceCache {
  private readonly pieces = new Map<string, Piece>();

  constructor(private readonly format: (key: string) => string) {}

  hasRoomFor(key: string): boolean {
    return this.pieces.size < MOST_CACHED_PIECES || this.pieces.has(key);
  }

  get(key: string): Piece {
    const known = this.pieces.get(key);
    if (known) return known;
    const piece = pieceOf(this.format(key));
    if (this.hasRoomFor(key)) this.pieces.set(key, piece);
    return piece;
  }
}

function formatValue(value: unknown): string {
  if (typeof value !== "object" && typeof value !== "bigint") return JSON.stringify(value) ?? "null";
  try {
    return JSON.stringify(value, (_key, item) => (typeof item === "bigint" ? recordInteger(item) : item));
  } catch (cause) {
    throw new Failure(`a decoder gave a value that is no JSON: ${reasonOf(cause).split("\n")[0]}`, { cause });
  }
}
