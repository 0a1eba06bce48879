// Replies and events as web clients receive them.
import { type EventMessage, itemsToJson } from "../binder/events.js";
import { Reply, USER_ERROR } from "../binder/reply.js";
import { reasonOf } from "../io/errors.js";
import type { Log } from "../io/log.js";

/** What the afb-daemon dialect has in `request`, in place of the code. */
export interface LegacyMembers {
  token?: string;
  uuid?: string;
  reqid?: string;
}

const PLAIN_SUCCESS = '{"jtype":"afb-reply","request":{"status":"success","code":0}';

/** Throws when the data has no JSON form; see `unsendable`. */
export function formatReply(reply: Reply, legacy?: LegacyMembers): string {
  const { code, status, data } = reply;
  let { info } = reply;
  let response = data.length === 0 ? "null" : itemsToJson(data);
  if (code === 0 && info === undefined && !legacy && status === "success")
    return close(PLAIN_SUCCESS, response);
  // With the binder's own error codes, a single item is the explanation.
  if (code < 0 && code > USER_ERROR && info === undefined && data.length === 1 && response !== "null") {
    info = typeof data[0] === "string" ? data[0] : response;
    response = "null";
  }
  const request = legacy ? { status, info, ...legacy } : { status, info, code };
  return close(`{"jtype":"afb-reply","request":${JSON.stringify(request)}`, response);
}

function close(head: string, response: string): string {
  return response === "null" ? `${head}}` : `${head},"response":${response}}`;
}

/** The reply that stands for one whose data could not be serialised, such as a circular object. */
export function unsendable(error: unknown, log: Log): Reply {
  log.error(`a reply has no JSON form: ${reasonOf(error).split("\n")[0]}`);
  return Reply.error("internal-error", "the reply has no JSON form");
}

export function formatEventMessage(message: EventMessage): string {
  const name = JSON.stringify(message.name);
  return `[5,${name},{"jtype":"afb-event","event":${name},"data":${message.json}}]`;
}
