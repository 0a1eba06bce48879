// The run-time codec between protobuf bytes and the values of records.
import { Failure } from "../../io/errors.js";
import { type JsonObject, preview } from "../../io/json.js";
import { didYouMean } from "../../io/suggest.js";
import type { Message, Schema } from "../model.js";
import { Decoder } from "./decode.js";
import { encodeMessage } from "./encode.js";
import { layoutOf } from "./layout.js";

/** The message that stm32-proxy always decodes. */
const USUAL_MESSAGE = "pct";
const MOST_NAMES_LISTED = 12;

export interface MessageCodec {
  /** Throws a `Failure` for bytes that are not this message. */
  decode(bytes: Uint8Array): JsonObject;
  /** Throws a `Failure` for a value that does not match the schema. */
  encode(value: unknown): Buffer;
}

export function createCodec(message: Message): MessageCodec {
  const layout = layoutOf(message);
  return {
    decode: ({ buffer, byteOffset, length }) =>
      new Decoder(Buffer.from(buffer, byteOffset, length), 0, length).decode(layout),
    encode: (value) => encodeMessage(layout, value),
  };
}

/** A message by its full name or by the end of it. Without a name, it is `pct` or the only top-level message. */
export function findMessage(schema: Schema, name?: string): Message {
  const topLevel = schema.roots.flatMap((file) => file.messages);
  if (name === undefined) {
    const usual = topLevel.length === 1 ? topLevel[0] : topLevel.find(({ name }) => name === USUAL_MESSAGE);
    if (usual) return usual;
    throw new Failure(topLevel.length === 0 ? "it has no message" : `choose one of ${listNames(topLevel)}`);
  }
  const matches = messagesNamed(schema, name);
  if (matches.length === 1) return matches[0];
  if (matches.length > 1) throw new Failure(`${preview(name)} could be any of ${listNames(matches)}`);
  const names = [...schema.messages.values()].flatMap((message) => [message.name, message.fullName]);
  const hint = didYouMean(name, names) || (topLevel.length > 0 ? `; expected ${listNames(topLevel)}` : "");
  throw new Failure(`there is no message ${preview(name)}${hint}`);
}

/** The messages that a name can mean. Those of the files that were asked for hide the imported ones. */
export function messagesNamed(schema: Schema, name: string): Message[] {
  const exact = schema.messages.get(name.replace(/^\./, ""));
  if (exact) return [exact];
  const matches = [...schema.messages.values()].filter(({ fullName }) => fullName.endsWith(`.${name}`));
  const own = matches.filter(({ file, parent }) => !parent && schema.roots.includes(file));
  return own.length > 0 ? own : matches;
}

function listNames(messages: Message[]): string {
  const names = messages.slice(0, MOST_NAMES_LISTED).map(({ fullName }) => fullName);
  return names.join(", ") + (messages.length > names.length ? ", ..." : "");
}
