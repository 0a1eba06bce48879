// Who listens to the events of another binder, and by which call. It outlives connections: a subscriber stays
// attached to a local event, which a repeated call ties to the peer's event again.
import { BinderEvent, type EventOwner, type Listener } from "../../binder/events.js";
import type { CallContent } from "./call.js";
import type { RemoteEvent } from "./remote-event.js";

/** A call that made subscriptions. */
export interface SubscribingCall {
  readonly content: CallContent;
  /** The same for calls that would do the same. */
  readonly key: string;
  /** Every event that it subscribed to, also those given up since. */
  readonly names: Set<string>;
  readonly subscriptions: Set<Subscription>;
  /** Whether it got its reply. A call that failed with its link is not repeated. */
  isAnswered: boolean;
  /** Has the call made again, for those of its subscriptions that have no remote event. */
  restore(): void;
}

export interface Subscription {
  readonly call: SubscribingCall;
  readonly listener: Listener;
  readonly local: LocalEvent;
  /** Undefined while it waits to be restored. */
  remote?: RemoteEvent;
}

/** The most different calls to remember for one listener of one event. Any of them restores it. */
const MOST_CALLS = 1000;

const NO_OWNER: EventOwner = { broadcast() {}, trace() {}, guard() {}, setInUse() {} };

/** Stands for a peer's event in this binder. */
export class LocalEvent extends BinderEvent {
  private readonly byListener = new Map<Listener, Map<string, Subscription>>();
  private cause?: { call: SubscribingCall; remote: RemoteEvent };

  constructor(name: string) {
    super(name, NO_OWNER);
  }

  /** Subscribes the author of a call, which may stand for several listeners or for none. */
  subscribeAuthor(call: SubscribingCall, remote: RemoteEvent): void {
    this.cause = { call, remote };
    try {
      call.content.caller.subscriber?.subscribe(this);
    } finally {
      this.cause = undefined;
    }
  }

  override attach(listener: Listener): void {
    super.attach(listener);
    if (!this.cause) return;
    const { call, remote } = this.cause;
    const subscriptions = this.byListener.get(listener) ?? new Map<string, Subscription>();
    const [oldest] = subscriptions.values();
    const replaced = subscriptions.get(call.key) ?? (subscriptions.size >= MOST_CALLS ? oldest : undefined);
    const subscription = { call, listener, local: this };
    call.subscriptions.add(subscription);
    remote.add(subscription);
    if (replaced) this.forget(replaced);
    this.byListener.set(listener, subscriptions.set(call.key, subscription));
  }

  override detach(listener: Listener): void {
    super.detach(listener);
    for (const subscription of this.byListener.get(listener)?.values() ?? []) this.forget(subscription);
    this.byListener.delete(listener);
  }

  /** Ends one subscription for good. Its listener is let go when it has no other. */
  end(subscription: Subscription): void {
    const { listener } = subscription;
    this.forget(subscription);
    if (this.byListener.get(listener)?.size === 0) listener.unsubscribe(this);
  }

  private forget(subscription: Subscription): void {
    const { call, listener, remote } = subscription;
    if (!call.subscriptions.delete(subscription)) return;
    this.byListener.get(listener)?.delete(call.key);
    remote?.remove(subscription);
  }
}
