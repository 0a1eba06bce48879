// The messages that a client sends in the protocol x-afb-ws-json1.
import { parseJson } from "../io/json.js";
import { MAX_DEPTH } from "../io/limits.js";
import { CloseCode, FrameError } from "./frames.js";

export interface CallMessage {
  id: string;
  api: string;
  verb: string;
  args: unknown;
  token: string | undefined;
}

/** The C afb-client sends its DATA as typed, and its users rely on a plain word arriving as a string. */
const CALL_WITH_BARE_WORD = /^(\[2,"[^"\\]*","[^"\\]*",)([^"{}[\]]+)\]$/;

/** Gives the call, or undefined for an event, which the binder ignores. Throws a `FrameError` for the rest. */
export function parseMessage(text: string): CallMessage | undefined {
  const message = parseArray(text);
  const kind = message[0];
  if (kind === 5 && message.length === 3) return undefined;
  if ((kind === 3 || kind === 4) && (message.length === 3 || message.length === 4))
    throw refuse("unbound-call-id");
  const id = message[1];
  const name = message[2];
  const token = message[4] ?? undefined;
  const validId = typeof id === "string" || typeof id === "number" || typeof id === "bigint";
  const validToken = token === undefined || typeof token === "string";
  const validLength = message.length === 4 || message.length === 5;
  if (kind !== 2 || !validLength || !validId || !validToken || typeof name !== "string") throw refuse();
  const slash = name.indexOf("/");
  if (slash < 0 || slash === name.length - 1) throw refuse();
  return { id: String(id), api: name.slice(0, slash), verb: name.slice(slash + 1), args: message[3], token };
}

function parseArray(text: string): unknown[] {
  let message: unknown;
  try {
    message = parseJson(text, MAX_DEPTH + 1);
  } catch (error) {
    if (String(error).includes("nested deeper")) throw refuse((error as Error).message);
    const [, head, word] = CALL_WITH_BARE_WORD.exec(text) ?? [];
    if (head && !/\p{Cc}/u.test(head)) message = JSON.parse(`${head}${JSON.stringify(word.trim())}]`);
  }
  if (Array.isArray(message)) return message;
  throw refuse();
}

function refuse(reason: string = "invalid-frame"): FrameError {
  return new FrameError(CloseCode.policy, reason);
}
