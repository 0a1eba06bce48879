// The one model of a call. Every transport translates to it at the edge.
import type { Credentials } from "../io/native.js";
import type { Subscriber } from "./events.js";
import type { Reply } from "./reply.js";
import type { Session } from "./sessions.js";
import type { UploadedFile } from "./types.js";

/** Who calls. A connection keeps one for all its calls. */
export interface Caller {
  session: Session;
  token?: string;
  credentials?: Credentials;
  /** Code inside this binder, which holds every permission. */
  trusted?: boolean;
  /** A web client, for which private APIs do not exist. */
  publicOnly?: boolean;
  /** Where its subscriptions go. Without one, subscribing fails. */
  subscriber?: Subscriber;
}

export interface Call {
  api: string;
  verb: string;
  params: readonly unknown[];
  caller: Caller;
  /** The argument comes from a query string or a form, so that its members are all text. */
  textual?: boolean;
  files?: readonly UploadedFile[];
  /** The names of the APIs that wait for this call, outermost first. */
  via?: readonly string[];
  /** The request that made this subcall. */
  parent?: { readonly signal: AbortSignal };
  /** Called exactly once, perhaps before `dispatch` returns. `token` is the session's new token, if any. */
  respond(reply: Reply, token?: string): void;
}

/** A call that has no reply yet. */
export interface PendingCall {
  /** Ends it with an error, and aborts the verb's signal. */
  abort(status: string, info?: string): void;
}
