import { stringifyJson } from "../io/json.js";
import { valueOfItems } from "./reply.js";
import type { ApiEvent } from "./types.js";

/** One push or broadcast. All its receivers share it, so that it is serialised once. */
export class EventMessage {
  /** For a broadcast that has crossed a link: its identity, and how many more relays it may pass. */
  relay?: { uuid: string; hop: number };
  private text?: string;

  constructor(
    readonly name: string,
    readonly data: readonly unknown[],
    /** The event that was pushed; undefined for a broadcast. */
    readonly source?: BinderEvent,
  ) {}

  get json(): string {
    this.text ??= itemsToJson(this.data);
    return this.text;
  }
}

/** Data items as one JSON value. JSON has no bytes, so they become base64. */
export function itemsToJson(items: readonly unknown[]): string {
  const isBytes = (item: unknown): boolean => item instanceof Uint8Array;
  const encode = (item: unknown): unknown =>
    item instanceof Uint8Array
      ? Buffer.from(item.buffer, item.byteOffset, item.length).toString("base64")
      : item;
  return stringifyJson(valueOfItems(items.some(isBytes) ? items.map(encode) : items));
}

/** Where the subscriptions made during a call go. */
export interface Subscriber {
  /** The same object for all subscribers that deliver to the same place. */
  readonly identity: object;
  subscribe(event: BinderEvent): void;
  unsubscribe(event: BinderEvent): void;
}

/** A receiver of events: a connection or an API. Its subscriptions end with it. */
export class Listener implements Subscriber {
  readonly identity: object = this;
  /** Whether it stands for the many clients of another binder. */
  readonly isLink: boolean = false;
  isClosed = false;
  private readonly events = new Set<BinderEvent>();

  constructor(
    readonly deliver: (message: EventMessage) => void,
    /** A web client, which hears no broadcast of a private API. */
    readonly publicOnly: boolean = false,
  ) {}

  subscribe(event: BinderEvent): void {
    if (this.isClosed) return;
    this.events.add(event);
    event.attach(this);
  }

  unsubscribe(event: BinderEvent): void {
    if (this.events.delete(event)) event.detach(this);
  }

  close(): void {
    this.isClosed = true;
    for (const event of this.events) this.unsubscribe(event);
  }
}

/** What an event needs from the API that owns it. */
export interface EventOwner {
  broadcast(message: EventMessage): void;
  trace(event: BinderEvent, action: string, data?: readonly unknown[]): void;
  /** Runs a binding's callback, and reports what it throws. */
  guard(what: string, job: () => unknown): void;
  /** Told when the event gains its first subscriber or loses its last. */
  setInUse(event: BinderEvent, inUse: boolean): void;
}

export class BinderEvent implements ApiEvent {
  private readonly listeners = new Set<Listener>();
  private readonly watchers: ((count: number) => void)[] = [];

  constructor(
    readonly name: string,
    private readonly owner: EventOwner,
  ) {
    owner.trace(this, "create");
  }

  get subscriberCount(): number {
    return this.listeners.size;
  }

  push(...data: unknown[]): number {
    return this.pushItems(data);
  }

  /** Keeps the identity of the list, by which `typesOfItems` knows it. */
  pushItems(data: readonly unknown[]): number {
    this.owner.trace(this, "push", data);
    const count = this.listeners.size;
    if (count === 0) return 0;
    const message = new EventMessage(this.name, data, this);
    for (const listener of this.listeners) listener.deliver(message);
    return count;
  }

  broadcast(...data: unknown[]): void {
    this.broadcastItems(data);
  }

  broadcastItems(data: readonly unknown[]): void {
    this.owner.trace(this, "broadcast", data);
    this.owner.broadcast(new EventMessage(this.name, data));
  }

  watch(callback: (subscriberCount: number) => void): void {
    this.watchers.push(callback);
  }

  drop(): void {
    this.owner.trace(this, "drop");
    for (const listener of this.listeners) listener.unsubscribe(this);
  }

  /** For `Listener` only. It is told of every subscription, also of one that is repeated. */
  attach(listener: Listener): void {
    if (this.listeners.has(listener)) return;
    this.listeners.add(listener);
    this.changed();
  }

  /** For `Listener` only. */
  detach(listener: Listener): void {
    this.listeners.delete(listener);
    this.changed();
  }

  private changed(): void {
    this.owner.setInUse(this, this.listeners.size > 0);
    for (const watcher of this.watchers) {
      this.owner.guard(`the watcher of ${this.name}`, () => watcher(this.listeners.size));
    }
  }
}
