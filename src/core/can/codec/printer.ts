// The record of one message as a line, put together from pieces that are made once.
import { Failure, reasonOf } from "../../io/errors.js";
import { recordInteger } from "../../io/records.js";
import type { ReceivedFrame } from "../frame.js";
import { type Message, nameOf, valueKeys } from "../model.js";
import { compileReader, type MessageReader } from "./compile.js";
import type { ValueOptions } from "./present.js";

interface Member {
  /** Among the signals of the message. */
  index: number;
  /** `"name":`, and the same after a comma. */
  first: string;
  later: string;
}

export class MessagePrinter {
  private readonly read: MessageReader;
  private readonly members: Member[];
  private readonly head: string;
  private tail = { bus: "", id: -1, text: "" };

  /** With `keeps`, only those signals are printed, and no line when a frame has none of them. */
  constructor(
    message: Message,
    options: ValueOptions,
    private readonly keeps?: (key: string) => boolean,
  ) {
    this.read = compileReader(message, options);
    this.head = `,"name":${JSON.stringify(nameOf(message))},"value":{`;
    this.members = valueKeys(message).flatMap((key, index) => {
      const isKept = message.signals[index].decoder !== "decode_ignore" && (keeps?.(key) ?? true);
      return isKept ? { index, first: `${JSON.stringify(key)}:`, later: `,${JSON.stringify(key)}:` } : [];
    });
  }

  print(payload: Uint8Array, { time, bus }: ReceivedFrame, id: number): string {
    const values = this.keeps && this.members.length === 0 ? undefined : this.read(payload);
    if (!values) return "";
    let text = "";
    for (const { index, first, later } of this.members) {
      const value = values[index];
      if (value !== undefined) text += (text === "" ? first : later) + formatValue(value);
    }
    if (this.keeps && text === "") return "";
    if (bus !== this.tail.bus || id !== this.tail.id)
      this.tail = { bus, id, text: `},"bus":${JSON.stringify(bus)},"id":${id}}\n` };
    return `{"time":${formatValue(time)}${this.head}${text}${this.tail.text}`;
  }
}

function formatValue(value: unknown): string {
  if (typeof value === "number") return Number.isFinite(value) ? `${value}` : "null";
  if (typeof value === "string") return JSON.stringify(value);
  try {
    return (
      JSON.stringify(value, (_key, item) => (typeof item === "bigint" ? recordInteger(item) : item)) ?? "null"
    );
  } catch (cause) {
    throw new Failure(`a decoder gave a value that is no JSON: ${reasonOf(cause).split("\n")[0]}`, { cause });
  }
}
