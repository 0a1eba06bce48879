// The calls that a binding of version 3 makes.
import { USER_ERROR, valueOfItems } from "../../../binder/reply.js";
import { stringifyJson } from "../../../io/json.js";
import type { OutgoingCall, ReplyMessage } from "../../protocol.js";
import type { Invocation } from "../engine.js";
import { objectOf, putObject, takeObject } from "../json-c.js";
import { allocateText, callerOf, free, type Pointer, writePointer } from "../native.js";
import type { Runtime } from "../runtime.js";
import type { Finish } from "../table.js";

/** The arguments that all the slots have after their first. */
export type Target = [api: string | null, verb: string | null, object: Pointer];

export interface Caller {
  runtime: Runtime;
  options: Omit<OutgoingCall, "op" | "api" | "verb">;
  /** Called after the callback. */
  done?(): void;
}

interface Result {
  value: unknown;
  error?: string;
  info?: string;
}

const callbackAt = callerOf("void callback(ptr, ptr, ptr, ptr, ptr)");
/** The older callbacks differ only in the pointers at their end, and one that has fewer ignores the rest. */
const oldCallbackAt = callerOf("void callback(ptr, int, ptr, ptr, ptr)");

/** `subject` is the callback's last argument: the API or the request. */
export function callLater(
  caller: Caller,
  target: Target,
  callback: Pointer,
  closure: Pointer,
  subject: Pointer,
): void {
  callBack(caller, target, ({ value, error, info }) => {
    const [object, ...texts] = [objectOf(value), allocateText(error), allocateText(info)];
    return {
      object,
      texts,
      start: () => (callback ? [callbackAt(callback), closure, object, ...texts, subject] : undefined),
    };
  });
}

/** The older form, whose callback gets a status and the whole envelope. */
export function oldCallLater(
  caller: Caller,
  target: Target,
  callback: Pointer,
  closure: Pointer,
  subject: [Pointer, Pointer],
): void {
  callBack(caller, target, (result) => {
    const object = envelopeOf(result);
    const start = (): Invocation | undefined =>
      callback ? [oldCallbackAt(callback), closure, statusOf(result), object, ...subject] : undefined;
    return { object, texts: [], start };
  });
}

/** The binding owns all three outputs. */
export function callNow(
  caller: Caller,
  target: Target,
  [object, error, info]: Pointer[],
  finish: Finish,
): void {
  caller.runtime.callAndWait(messageOf(caller, target), (reply) => {
    const result = resultOf(reply);
    if (object) writePointer(object, objectOf(result.value));
    if (error) writePointer(error, allocateText(result.error));
    if (info) writePointer(info, allocateText(result.info));
    finish(statusOf(result));
  });
}

export function oldCallNow(caller: Caller, target: Target, output: Pointer, finish: Finish): void {
  caller.runtime.callAndWait(messageOf(caller, target), (reply) => {
    const result = resultOf(reply);
    if (output) writePointer(output, envelopeOf(result));
    finish(statusOf(result));
  });
}

function callBack(
  caller: Caller,
  target: Target,
  prepare: (result: Result) => { object: Pointer; texts: Pointer[]; start(): Invocation | undefined },
): void {
  const { runtime } = caller;
  runtime.call(messageOf(caller, target), (reply) => {
    const { object, texts, start } = prepare(resultOf(reply));
    const done = (): void => {
      putObject(object);
      for (const text of texts) free(text);
      caller.done?.();
    };
    runtime.engine.enter({
      kind: "task",
      what: "the callback of a call",
      limitMs: runtime.limitMs,
      start,
      done,
    });
  });
}

function messageOf({ options }: Caller, [api, verb, object]: Target): Omit<OutgoingCall, "op"> {
  return { ...options, api: api ?? "", verb: verb ?? "", data: [takeObject(object)] };
}

function resultOf({ code = 0, status, info, data = [] }: ReplyMessage): Result {
  const value = valueOfItems(data);
  if (code >= 0) return { value, info };
  // With the binder's own error codes, a single item is the explanation.
  if (code <= USER_ERROR || info !== undefined || data.length !== 1 || value === null) {
    return { value, error: status, info };
  }
  return { value: null, error: status, info: typeof value === "string" ? value : stringifyJson(value) };
}

function statusOf({ error }: Result): number {
  return error === undefined ? 0 : -1;
}

function envelopeOf({ value, error, info }: Result): Pointer {
  return objectOf({
    response: value ?? undefined,
    jtype: "afb-reply",
    request: { status: error ?? "success", info },
  });
}
