// The events that a peer has declared on one connection.
import type { Connection } from "../connection.js";
import type { OutgoingCall } from "./call.js";
import { RemoteEvent } from "./remote-event.js";
import type { Subscription } from "./subscriptions.js";

/** The C binder deletes an event from another thread, so that the message may follow the reply. */
const DELETE_LAG_MS = 2000;

export class ImportedEvents {
  private readonly byId = new Map<number, RemoteEvent>();
  /** By pending call, the ids of the events that it subscribed to or left. */
  private readonly touched = new Map<OutgoingCall, { joined: Set<number>; left: Set<number> }>();
  /** Deleted events that had subscribers, until the calls that were then pending have told why. */
  private readonly deleted = new Map<number, RemoteEvent>();

  constructor(private readonly connection: Connection) {}

  declare(id: number, name: string): void {
    this.forget(id);
    this.settle(id, false);
    this.byId.set(id, new RemoteEvent(name, () => queueMicrotask(() => this.disownIfUnused(id))));
  }

  subscribe(call: OutgoingCall, id: number): void {
    const event = this.byId.get(id);
    if (!event) return;
    this.idsOf(call).joined.add(id);
    call.subscribe(event);
  }

  /** With WSAPI, the C binder may send this after it has deleted the event. */
  unsubscribe(call: OutgoingCall, id: number): void {
    const event = this.byId.get(id) ?? this.deleted.get(id);
    if (!event || !call.unsubscribe) return;
    this.idsOf(call).left.add(id);
    event.leftAt = performance.now();
    call.unsubscribe(event);
    this.settle(id, true);
  }

  push(id: number, data: readonly unknown[]): void {
    const event = this.byId.get(id);
    if (event?.isUsed) event.push(data);
    else this.disownIfUnused(id);
  }

  /**
   * A peer deletes an event that its owner dropped, but also one that it believes nobody listens to: after one
   * client's unsubscription, or after an `unexpected` that crossed a new subscription. Only those are restored.
   */
  forget(id: number): void {
    const event = this.byId.get(id);
    this.byId.delete(id);
    if (!event?.isUsed) return;
    this.deleted.set(id, event);
    if (event.isDisowned || performance.now() - event.leftAt < DELETE_LAG_MS) this.settle(id, true);
  }

  /** To be called at each reply, and whenever no call is pending. */
  answered(call?: OutgoingCall): void {
    if (this.deleted.size > 0) for (const id of this.deleted.keys()) this.settle(id, false);
    const ids = call && this.touched.size > 0 ? this.touched.get(call) : undefined;
    if (!call || !ids) return;
    this.touched.delete(call);
    for (const id of [...ids.joined, ...ids.left]) this.disownIfUnused(id);
  }

  close(): void {
    this.answered();
    for (const event of this.byId.values()) {
      for (const subscription of event.subscriptions()) cut(subscription, subscription.call.isAnswered);
    }
    this.byId.clear();
  }

  private settle(id: number, restores: boolean): void {
    const subscriptions = this.deleted.get(id)?.subscriptions() ?? [];
    this.deleted.delete(id);
    for (const subscription of subscriptions) cut(subscription, restores);
  }

  private idsOf(call: OutgoingCall): { joined: Set<number>; left: Set<number> } {
    const ids = this.touched.get(call) ?? { joined: new Set(), left: new Set() };
    this.touched.set(call, ids);
    return ids;
  }

  /** After an unsubscription the peer mostly deletes the event by itself, before it replies. */
  private disownIfUnused(id: number): void {
    const event = this.byId.get(id);
    if (!event || event.isUsed || event.isDisowned || this.connection.isClosed) return;
    if ([...this.touched.values()].some(({ left }) => left.has(id))) return;
    event.isDisowned = true;
    this.connection.send({ op: "unexpected", event: id });
  }
}

function cut(subscription: Subscription, restores: boolean): void {
  if (!restores) subscription.local.end(subscription);
  else {
    subscription.remote?.remove(subscription);
    subscription.call.restore();
  }
}
