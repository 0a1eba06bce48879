// The events that one connection is subscribed to. One push serves all the clients behind it.
import { type BinderEvent, type EventMessage, Listener } from "../../binder/events.js";
import { VerbError } from "../../binder/reply.js";
import { reasonOf } from "../../io/errors.js";
import type { Log } from "../../io/log.js";
import { apiOfEvent, isOwnBroadcast } from "../broadcasts.js";
import type { Connection } from "../connection.js";
import type { LinkContext } from "../context.js";
import { IdPool } from "../ids.js";
import type { SubscriptionChange } from "../late.js";
import type { Outgoing } from "../messages.js";

interface Declared {
  id: number;
  /** Subscriptions that were not undone. When a client just leaves, the peer says `unexpected`. */
  total: number;
  byClient: WeakMap<object, number>;
}

/** The author of a call. */
export interface Author {
  readonly identity: object;
  /** The message that tells the peer of a change. */
  notice(change: SubscriptionChange, event: number): Outgoing;
}

export interface EventScope {
  publicOnly: boolean;
  /** Whether the connection exports this API. */
  exports(api: string): boolean;
}

export class ExportedEvents extends Listener {
  override readonly isLink = true;
  private readonly declared = new Map<BinderEvent, Declared>();
  private readonly byId = new Map<number, BinderEvent>();
  private readonly ids = new IdPool();
  private readonly reported = new Set<string>();

  constructor(
    private readonly connection: Connection,
    private readonly context: LinkContext,
    private readonly log: Log,
    private readonly scope: EventScope,
  ) {
    super((message) => this.forward(message), scope.publicOnly);
  }

  add(event: BinderEvent, author: Author): void {
    const client = author.identity;
    const declared = this.declared.get(event) ?? this.declare(event);
    declared.total++;
    declared.byClient.set(client, (declared.byClient.get(client) ?? 0) + 1);
    this.connection.send(author.notice("subscribe", declared.id));
    this.subscribe(event);
  }

  /** A client that never subscribed cannot end the subscription of another. */
  remove(event: BinderEvent, author: Author): void {
    const client = author.identity;
    const declared = this.declared.get(event);
    if (!declared) return;
    this.connection.send(author.notice("unsubscribe", declared.id));
    const count = declared.byClient.get(client) ?? 0;
    if (count === 0) return;
    declared.byClient.set(client, count - 1);
    if (--declared.total === 0) this.unsubscribe(event);
  }

  unexpected(id: number): void {
    const event = this.byId.get(id);
    if (event) this.unsubscribe(event);
  }

  /** The event's owner calls this too, when it drops the event. */
  override unsubscribe(event: BinderEvent): void {
    const id = this.declared.get(event)?.id;
    if (id !== undefined) {
      this.declared.delete(event);
      this.byId.delete(id);
      this.ids.release(id);
      // The peer restores the subscriptions that a stop cuts, but not those that were deleted.
      if (this.context.phase !== "stopping" && !this.connection.isClosed)
        this.connection.send({ op: "forget", kind: "event", id });
    }
    super.unsubscribe(event);
  }

  private declare(event: BinderEvent): Declared {
    const declared = { id: this.ids.take(), total: 0, byClient: new WeakMap() };
    if (declared.id === 0) throw new VerbError("not-available", "the link carries all the events it can");
    this.connection.send({ op: "declare", kind: "event", id: declared.id, name: event.name });
    this.declared.set(event, declared);
    this.byId.set(declared.id, event);
    return declared;
  }

  private forward(message: EventMessage): void {
    const outgoing = message.source ? this.pushOf(message, message.source) : this.broadcastOf(message);
    try {
      if (outgoing) this.connection.send(outgoing);
    } catch (error) {
      if (this.reported.has(message.name)) return;
      this.reported.add(message.name);
      this.log.error(`an event ${message.name} was not sent: ${reasonOf(error).split("\n")[0]}`);
    }
  }

  private pushOf(message: EventMessage, source: BinderEvent): Outgoing | undefined {
    const event = this.declared.get(source)?.id;
    return event === undefined ? undefined : { op: "push", event, message };
  }

  /** The broadcasts of a private binding leave only through the links that export it. */
  private broadcastOf(message: EventMessage): Outgoing | undefined {
    const api = this.context.binder.apis.find(apiOfEvent(message.name));
    if (isOwnBroadcast(message) && api && !api.isPublic && !this.scope.exports(api.name)) return undefined;
    const relay = this.context.broadcasts.relayOf(message);
    return relay && { op: "broadcast", relay, message };
  }
}
