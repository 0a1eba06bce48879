// The calls that a binding of version 4 makes.
import { reasonOf } from "../../../io/errors.js";
import type { OutgoingCall, ReplyMessage } from "../../protocol.js";
import type { Invocation } from "../engine.js";
import { takeItems } from "../items.js";
import { callerOf, type Pointer } from "../native.js";
import type { Runtime } from "../runtime.js";
import type { Finish } from "../table.js";
import { DataList, itemsOfReply, storeReply } from "./data-list.js";

/** The arguments that all four slots have after their first. */
export type Target = [api: string | null, verb: string | null, count: number, array: Pointer];

type Options = Omit<OutgoingCall, "op" | "api" | "verb">;

export interface Callback {
  pointer: Pointer;
  closure: Pointer;
  /** Its last argument: the API or the request. */
  subject: Pointer;
  done?(): void;
}

const callbackAt = callerOf("void callback(ptr, int, uint, ptr, ptr)");

export function callLater(runtime: Runtime, options: Options, target: Target, callback: Callback): void {
  const { pointer, closure, subject } = callback;
  const onReply = (reply: ReplyMessage): void => {
    const list = new DataList(itemsOfReply(reply));
    const start = (): Invocation | undefined =>
      pointer ? [callbackAt(pointer), closure, reply.code ?? 0, list.count, list.array, subject] : undefined;
    const done = (): void => {
      list.release();
      callback.done?.();
    };
    runtime.engine.enter({
      kind: "task",
      what: "the callback of a call",
      limitMs: runtime.limitMs,
      start,
      done,
    });
  };
  const call = messageOf(runtime, options, target);
  if ("op" in call) runtime.alarms.set(0, () => onReply(call));
  else runtime.call(call, onReply);
}

export function callNow(
  runtime: Runtime,
  options: Options,
  target: Target,
  outputs: [status: Pointer, count: Pointer, array: Pointer],
  finish: Finish,
): void {
  const onReply = (reply: ReplyMessage): void => {
    storeReply(reply, ...outputs);
    finish(0);
  };
  const call = messageOf(runtime, options, target);
  if ("op" in call) onReply(call);
  else runtime.callAndWait(call, onReply);
}

/** The call, or the reply to one whose data is not valid. */
function messageOf(
  runtime: Runtime,
  options: Options,
  [api, verb, count, array]: Target,
): Omit<OutgoingCall, "op"> | ReplyMessage {
  try {
    return { ...options, api: api ?? "", verb: verb ?? "", ...takeItems(runtime, count, array) };
  } catch (error) {
    runtime.log.error(`the call of ${api}/${verb} is not valid: ${reasonOf(error)}`);
    return { op: "reply", id: 0, code: -12, info: reasonOf(error) };
  }
}
