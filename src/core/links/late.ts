// A verb may subscribe its caller after it has replied, which the protocols cannot say. This package says it by
// declaring a resource of a kind that the C binder passes over: its id is the event, and its name the call.
import type { Control } from "./control.js";

export type SubscriptionChange = "subscribe" | "unsubscribe";

/** Call ids are used again, so the id of the session is part of the name. */
export function callKey(session: number, call: number): string {
  return `${session}:${call}`;
}

export function lateChange(change: SubscriptionChange, key: string, event: number): Control {
  return { op: "declare", kind: "late", id: event, name: `${change === "subscribe" ? "+" : "-"}${key}` };
}

export function parseLateChange(name: string): { change: SubscriptionChange; key: string } {
  return { change: name.startsWith("+") ? "subscribe" : "unsubscribe", key: name.slice(1) };
}
