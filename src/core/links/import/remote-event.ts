// An event that a peer has declared on one connection, and who listens to it here.
import { EventMessage, type Listener } from "../../binder/events.js";
import type { LocalEvent, Subscription } from "./subscriptions.js";

export class RemoteEvent {
  /** What new subscribers are attached to. */
  local?: LocalEvent;
  /** Whether the peer was told that nobody listens. */
  isDisowned = false;
  /** When a client last unsubscribed, by `performance.now()`. */
  leftAt = Number.NEGATIVE_INFINITY;
  /** The local events that it feeds: one, unless subscriptions of several were restored onto it. */
  readonly locals = new Map<LocalEvent, number>();
  private readonly byListener = new Map<Listener, Set<Subscription>>();

  constructor(
    readonly name: string,
    /** Told when the last subscription goes. */
    private readonly onUnused: (event: RemoteEvent) => void,
  ) {}

  get isUsed(): boolean {
    return this.byListener.size > 0;
  }

  subscriptions(): Subscription[] {
    return [...this.byListener.values()].flatMap((subscriptions) => [...subscriptions]);
  }

  add(subscription: Subscription): void {
    const { listener, local } = subscription;
    subscription.remote = this;
    this.local ??= local;
    this.locals.set(local, (this.locals.get(local) ?? 0) + 1);
    this.byListener.set(listener, (this.byListener.get(listener) ?? new Set()).add(subscription));
  }

  remove(subscription: Subscription): void {
    const { listener, local } = subscription;
    subscription.remote = undefined;
    const count = (this.locals.get(local) ?? 0) - 1;
    if (count > 0) this.locals.set(local, count);
    else this.locals.delete(local);
    const subscriptions = this.byListener.get(listener);
    subscriptions?.delete(subscription);
    if (subscriptions?.size === 0) this.byListener.delete(listener);
    if (!this.isUsed) this.onUnused(this);
  }

  /** Each listener hears a push once. Another link knows each local event by an id of its own, and needs all. */
  push(data: readonly unknown[]): void {
    let message: EventMessage | undefined;
    const deliver = (listener: Listener, local: LocalEvent): void => {
      if (message?.source !== local) message = new EventMessage(this.name, data, local);
      listener.deliver(message as EventMessage);
    };
    for (const [listener, subscriptions] of this.byListener) {
      const [first] = subscriptions;
      if (this.locals.size === 1 || !listener.isLink) deliver(listener, first.local);
      else
        for (const local of new Set([...subscriptions].map((each) => each.local))) deliver(listener, local);
    }
  }
}
