// Repeats the calls whose subscriptions were cut, and no other.
import type { Reply } from "../../binder/reply.js";
import { Backoff } from "../../io/backoff.js";
import { stringifyJson } from "../../io/json.js";
import type { Log } from "../../io/log.js";
import type { CallContent, OutgoingCall, Route } from "./call.js";
import type { RemoteEvent } from "./remote-event.js";
import { LocalEvent, type SubscribingCall, type Subscription } from "./subscriptions.js";

const LONGEST_RETRY_MS = 10_000;

export class Restorer {
  /** The calls to repeat. */
  private readonly due = new Set<Repeatable>();
  private readonly backoff = new Backoff(100, LONGEST_RETRY_MS);
  private timer?: NodeJS.Timeout;
  private count = 0;
  private stopped = false;

  constructor(
    private readonly route: Route,
    readonly log: Log,
  ) {}

  /** Starts the record of a call, when it first subscribes. */
  record(content: CallContent): SubscribingCall {
    return new Repeatable(content, ++this.count, this);
  }

  /** Repeats what is due, in the order in which it was first called. */
  run(): void {
    clearTimeout(this.timer);
    this.timer = undefined;
    if (this.stopped || !this.route.isConnected) return;
    const calls = [...this.due].sort((a, b) => a.order - b.order);
    this.due.clear();
    for (const call of calls) if (call.waiting().length > 0) this.route.send(new Repetition(call, this));
  }

  /** `hasFailed` when the peer refused the call: its device or its own link may not be back yet. */
  add(call: Repeatable, hasFailed: boolean = false): void {
    this.due.add(call);
    if (!hasFailed) this.backoff.reset();
    this.timer ??= setTimeout(() => this.run(), hasFailed ? this.backoff.next() : 0).unref();
  }

  stop(): void {
    this.stopped = true;
  }
}

class Repeatable implements SubscribingCall {
  readonly key: string;
  readonly names = new Set<string>();
  readonly subscriptions = new Set<Subscription>();
  isAnswered = false;
  isRepeating = false;
  wasRefused = false;

  constructor(
    readonly content: CallContent,
    readonly order: number,
    private readonly restorer: Restorer,
  ) {
    const { caller, api, verb, params } = content;
    this.key = stringifyJson([caller.session.id, api, verb, params]);
  }

  waiting(): Subscription[] {
    return [...this.subscriptions].filter(({ remote }) => !remote);
  }

  restore(): void {
    if (!this.isRepeating) this.restorer.add(this);
  }
}

/** One repetition. Its reply goes to nobody. */
class Repetition implements OutgoingCall {
  readonly content: CallContent;
  /** The subscriptions that are not restored yet, by the name and then the identity of their event. */
  private readonly missing = new Map<string, Map<LocalEvent, Subscription[]>>();

  constructor(
    private readonly call: Repeatable,
    private readonly restorer: Restorer,
  ) {
    this.content = call.content;
    for (const subscription of call.waiting()) {
      const { local } = subscription;
      const named = this.missing.get(local.name) ?? new Map<LocalEvent, Subscription[]>();
      this.missing.set(local.name, named.set(local, [...(named.get(local) ?? []), subscription]));
    }
    call.isRepeating = true;
  }

  get isAbandoned(): boolean {
    return !this.isSubscribed;
  }

  get isSubscribed(): boolean {
    return this.call.subscriptions.size > 0;
  }

  /** Events are matched by name, and those of one name in order. One that was given up stays so. */
  subscribe(remote: RemoteEvent): void {
    const { call } = this;
    const named = this.missing.get(remote.name);
    const [first] = named ?? [];
    if (first) named?.delete(first[0]);
    for (const subscription of this.standing(first?.[1] ?? [])) remote.add(subscription);
    if (call.names.has(remote.name) || this.isAbandoned) return;
    call.names.add(remote.name);
    remote.local ??= new LocalEvent(remote.name);
    remote.local.subscribeAuthor(call, remote);
  }

  respond(reply: Reply, isLost: boolean = false): void {
    const { call, restorer } = this;
    const missing = this.standing([...this.missing.values()].flatMap((named) => [...named.values()].flat()));
    const name = `${call.content.verb}, which subscribed to ${missing[0]?.local.name},`;
    const isRefused = !reply.ok && !isLost && missing.length > 0;
    call.isRepeating = false;
    if (reply.ok && missing.length > 0) {
      restorer.log.warning(`the call ${name} was repeated and no longer does`);
      for (const subscription of missing) {
        call.names.delete(subscription.local.name);
        subscription.local.end(subscription);
      }
    } else if (isRefused && !call.wasRefused)
      restorer.log.warning(`the call ${name} now fails with ${reply.status}; retrying`);
    call.wasRefused = isRefused;
    if (call.waiting().length > 0) restorer.add(call, !reply.ok);
  }

  /** Their clients may have left since the repetition began. */
  private standing(subscriptions: Subscription[]): Subscription[] {
    return subscriptions.filter((subscription) => this.call.subscriptions.has(subscription));
  }
}
