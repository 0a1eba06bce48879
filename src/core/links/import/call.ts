// A call on its way to another binder.
import type { Caller } from "../../binder/call.js";
import { Reply } from "../../binder/reply.js";
import type { CallMessage } from "../messages.js";
import type { RemoteEvent } from "./remote-event.js";

/** All that is needed to make a call, or to make it again. */
export interface CallContent extends Pick<CallMessage, "api" | "verb" | "params" | "form"> {
  caller: Caller;
}

export interface OutgoingCall {
  readonly content: CallContent;
  /** Whether its author has stopped waiting. It is then not sent, if it has not been yet. */
  readonly isAbandoned: boolean;
  /** Whether a subscription that it made still stands. Its verb may then make more. */
  readonly isSubscribed: boolean;
  /** Called exactly once. `isLost` when the link broke before the peer replied. */
  respond(reply: Reply, isLost?: boolean): void;
  subscribe(event: RemoteEvent): void;
  /** A repeated call has none, or two that replace each other's subscription would be repeated for ever. */
  unsubscribe?(event: RemoteEvent): void;
}

/** The way to the binder that serves an API. It outlives its connections. */
export interface Route {
  readonly isConnected: boolean;
  send(call: OutgoingCall): void;
}

export function failCall(call: OutgoingCall, info: string): void {
  call.respond(Reply.error("disconnected", info), true);
}
