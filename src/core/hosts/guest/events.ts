// A guest's events. Their subscribers are the binder's; the guest knows their count.
import type { ApiEvent } from "../../binder/types.js";
import { encodeItems, type Items } from "../protocol.js";
import type { Guest } from "./guest.js";

/** What an event needs from its API. */
export interface GuestEventOwner {
  /** Undefined for the binding itself. */
  readonly id: string | undefined;
  readonly name: string;
  guard(what: string, job: () => unknown): void;
}

export class GuestEvents {
  private lastId = 0;
  /** An event that nobody holds or watches may be collected, so that one for each filter costs nothing. */
  private readonly byId = new Map<number, WeakRef<GuestEvent>>();
  private readonly watched = new Set<GuestEvent>();
  private readonly collected = new FinalizationRegistry<number>((id) => this.forget(id));

  constructor(private readonly guest: Guest) {}

  /** A `shared` event is the only one of its name. */
  create(owner: GuestEventOwner, name: string, shared: boolean): GuestEvent {
    const event = new GuestEvent(this.guest, owner, ++this.lastId, `${owner.name}/${name}`);
    this.guest.link.send({ op: "event", api: owner.id, event: event.id, name, shared });
    this.byId.set(event.id, new WeakRef(event));
    this.collected.register(event, event.id);
    return event;
  }

  find(id: number): GuestEvent | undefined {
    return this.byId.get(id)?.deref();
  }

  /** Ends an event for good. */
  forget(id: number): void {
    if (this.byId.delete(id)) this.guest.link.send({ op: "drop", event: id, forget: true });
  }

  /** For `GuestEvent` only: its watchers must hear the last subscriber go. */
  setInUse(event: GuestEvent, inUse: boolean): void {
    if (inUse) this.watched.add(event);
    else this.watched.delete(event);
  }
}

export class GuestEvent implements ApiEvent {
  subscriberCount = 0;
  private notified = 0;
  private readonly watchers: ((count: number) => void)[] = [];

  constructor(
    private readonly guest: Guest,
    private readonly owner: GuestEventOwner,
    readonly id: number,
    readonly name: string,
  ) {}

  push(...data: unknown[]): number {
    return this.subscriberCount === 0 ? 0 : this.pushItems(encodeItems(data));
  }

  pushItems({ data, types }: Items): number {
    this.guest.link.send({ op: "push", event: this.id, data, types });
    return this.subscriberCount;
  }

  broadcast(...data: unknown[]): void {
    this.broadcastItems(encodeItems(data));
  }

  broadcastItems({ data, types }: Items): void {
    this.guest.link.send({ op: "broadcast", event: this.id, data, types });
  }

  watch(callback: (subscriberCount: number) => void): void {
    this.watchers.push(callback);
  }

  drop(): void {
    this.guest.askNow({ op: "drop", event: this.id });
    this.notify();
  }

  /** Subscribes or unsubscribes the client of a request. The count is right when this returns. */
  change(op: "subscribe" | "unsubscribe", request: number): void {
    this.guest.askNow({ op, request, event: this.id });
    this.notify();
  }

  /** Tells the watchers, if the count has changed. */
  notify(): void {
    if (this.notified === this.subscriberCount) return;
    this.notified = this.subscriberCount;
    this.guest.events.setInUse(this, this.subscriberCount > 0);
    for (const watcher of this.watchers) {
      this.owner.guard(`the watcher of ${this.name}`, () => watcher(this.subscriberCount));
    }
  }
}
