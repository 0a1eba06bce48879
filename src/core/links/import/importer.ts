// Makes calls over one connection.
import { Reply } from "../../binder/reply.js";
import { reasonOf } from "../../io/errors.js";
import type { Connection } from "../connection.js";
import type { LinkContext } from "../context.js";
import { claimOf } from "../credentials.js";
import { IdPool } from "../ids.js";
import { callKey, parseLateChange, type SubscriptionChange } from "../late.js";
import { failCall, type OutgoingCall } from "./call.js";
import { Declarations } from "./declarations.js";
import { ImportedEvents } from "./events.js";

/** The protocols' limit. Further calls wait. */
const MAX_PENDING = 4095;
/** The id of a call that timed out stays taken, since a late reply must not answer another call. */
const MOST_TAKEN_IDS = 60_000;
const MOST_TOKENS = 1000;

export class Importer {
  readonly events: ImportedEvents;
  private readonly pending = new Map<number, { call: OutgoingCall; session: number }>();
  /** The answered calls that are subscribed, by `callKey`. */
  private readonly subscribed = new Map<string, OutgoingCall>();
  private readonly waiting = new Set<OutgoingCall>();
  private readonly ids = new IdPool();
  private readonly sessions: Declarations;
  private readonly tokens: Declarations;
  private lastPurge = 0;
  private pruneAt = 64;

  constructor(
    private readonly connection: Connection,
    context: LinkContext,
  ) {
    this.events = new ImportedEvents(connection);
    this.sessions = new Declarations(connection, "session", context.idleSessions);
    this.tokens = new Declarations(connection, "token", MOST_TOKENS);
    connection.stream.on("drain", () => this.sendWaiting());
  }

  send(call: OutgoingCall): void {
    if (this.waiting.size === 0 && this.hasRoom()) this.sendNow(call);
    else {
      this.waiting.add(call);
      this.purge();
      this.sendWaiting();
    }
  }

  /** Asks RPC for a sign of life. The C binder holds a description back until it has another reply to send. */
  probe(api: string | undefined, insists: boolean): void {
    const id = this.ids.take();
    if (id === 0) return;
    const info = {
      api,
      verb: "info",
      session: 0,
      token: 0,
      credentials: undefined,
      params: [],
      form: undefined,
    };
    this.connection.send(insists ? { op: "call", id, ...info } : { op: "describe", id, api });
  }

  reply(id: number, reply: Reply): void {
    const sent = this.pending.get(id);
    this.pending.delete(id);
    this.ids.release(id);
    this.events.answered(sent?.call);
    if (sent?.call.isSubscribed) this.keepSubscribed(callKey(sent.session, id), sent.call);
    sent?.call.respond(reply);
    if (this.waiting.size > 0) this.sendWaiting();
  }

  changeSubscription(change: SubscriptionChange, id: number, event: number): void {
    const sent = this.pending.get(id);
    if (sent) this.events[change](sent.call, event);
  }

  changeLate(name: string, event: number): void {
    const { change, key } = parseLateChange(name);
    const call = this.subscribed.get(key);
    if (!call?.isSubscribed) return;
    this.events[change](call, event);
    this.events.answered(call);
  }

  forgetEvent(id: number): void {
    this.events.forget(id);
    if (this.pending.size === 0) this.events.answered();
  }

  close(): void {
    this.events.close();
    const calls = [...[...this.pending.values()].map(({ call }) => call), ...this.waiting];
    this.pending.clear();
    this.waiting.clear();
    for (const call of calls) failCall(call, "server hung up");
  }

  private keepSubscribed(key: string, call: OutgoingCall): void {
    this.subscribed.set(key, call);
    if (this.subscribed.size < this.pruneAt) return;
    for (const [oldKey, { isSubscribed }] of this.subscribed)
      if (!isSubscribed) this.subscribed.delete(oldKey);
    this.pruneAt = 64 + this.subscribed.size * 2;
  }

  private hasRoom(): boolean {
    return this.pending.size < MAX_PENDING && !this.connection.isCongested;
  }

  private sendWaiting(): void {
    for (const call of this.waiting) {
      if (!this.hasRoom()) return;
      this.waiting.delete(call);
      this.sendNow(call);
    }
  }

  /** Lets go of the calls whose authors have given up. */
  private purge(): void {
    if (performance.now() - this.lastPurge < 100) return;
    this.lastPurge = performance.now();
    for (const [id, { call }] of this.pending) {
      if (!call.isAbandoned) continue;
      this.pending.delete(id);
      this.events.answered(call);
    }
    for (const call of this.waiting) if (call.isAbandoned) this.waiting.delete(call);
    if (this.ids.size > MOST_TAKEN_IDS) this.connection.abort("the peer leaves its calls unanswered", true);
  }

  private sendNow(call: OutgoingCall): void {
    if (call.isAbandoned) return;
    const { api, verb, params, form, caller } = call.content;
    const id = this.ids.take();
    try {
      const session = this.sessions.idOf(caller.session.id, caller);
      const token = caller.token === undefined ? 0 : this.tokens.idOf(caller.token, caller);
      this.pending.set(id, { call, session });
      this.connection.send({
        op: "call",
        id,
        api,
        verb,
        session,
        token,
        credentials: claimOf(caller),
        params,
        form,
      });
    } catch (error) {
      this.pending.delete(id);
      this.ids.release(id);
      call.respond(
        Reply.error("invalid-request", `the call cannot be sent: ${reasonOf(error).split("\n")[0]}`),
      );
    }
  }
}
