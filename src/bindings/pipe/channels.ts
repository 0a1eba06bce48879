// One event and one last record for each name, and who is subscribed to the names that are yet to come.
import { VerbError } from "../../core/binder/reply.js";
import type { Api, ApiEvent, Request } from "../../core/binder/types.js";
import { Failure } from "../../core/io/errors.js";
import { compileGlob } from "../../core/io/glob.js";
import { preview } from "../../core/io/json.js";
import type { DataRecord } from "../../core/io/records.js";

export interface Channel {
  name: string;
  event: ApiEvent;
  last: DataRecord;
  count: number;
}

interface Subscriber {
  /** Its first request, through which it is subscribed to later names. */
  request: Request;
  /** By pattern. Of those that match a new name, the last decides. */
  rules: Map<string, { matches(name: string): boolean; isWanted: boolean }>;
}

export const LONGEST_NAME = 256;
const MOST_RULES = 1000;

export class Channels {
  readonly byName = new Map<string, Channel>();
  private readonly subscribers = new Map<object | undefined, Subscriber>();

  constructor(
    private readonly api: Api,
    private readonly maxNames: number,
  ) {}

  /** Throws a `Failure` for a new name that is beyond the limits. */
  publish(name: string, record: DataRecord): void {
    const channel = this.byName.get(name) ?? this.add(name, record);
    channel.last = record;
    channel.count++;
    channel.event.push(dataOf(record));
  }

  /** The channels of a name or a glob. A name that looks like a glob, such as `cell[1]`, means only itself. */
  matching(pattern: string): Channel[] {
    const exact = this.byName.get(pattern);
    if (exact) return [exact];
    const matches = this.matcher(pattern);
    return [...this.byName.values()].filter(({ name }) => matches(name));
  }

  /** Subscribes or unsubscribes, for the names that exist and for those that come later. */
  choose(request: Request, pattern: string, isWanted: boolean): void {
    const { rules } = this.subscriberOf(request);
    if (pattern === "*") rules.clear();
    if (!this.byName.has(pattern) || pattern === "*") {
      rules.delete(pattern);
      if (rules.size >= MOST_RULES) {
        throw new VerbError(
          "bad-state",
          `a client may have ${MOST_RULES} patterns; unsubscribe from * first`,
        );
      }
      if (isWanted || rules.size > 0) rules.set(pattern, { matches: this.matcher(pattern), isWanted });
    }
    for (const { event } of pattern === "*" ? this.byName.values() : this.matching(pattern)) {
      if (isWanted) request.subscribe(event);
      else request.unsubscribe(event);
    }
  }

  /** A client may also write the event's full name. */
  private matcher(pattern: string): (name: string) => boolean {
    const prefix = `${this.api.name}/`;
    const matches = compileGlob(pattern);
    return pattern.startsWith(prefix) ? (name) => matches(name) || matches(prefix + name) : matches;
  }

  private subscriberOf(request: Request): Subscriber {
    const key = request.subscriber;
    let subscriber = this.subscribers.get(key);
    if (subscriber) return subscriber;
    subscriber = { request, rules: new Map() };
    // It is never pushed. Its one subscription ends with the client, which is how we learn of that.
    const presence = this.api.createEvent("presence");
    request.subscribe(presence);
    presence.watch(() => this.subscribers.delete(key));
    if (presence.subscriberCount > 0) this.subscribers.set(key, subscriber);
    return subscriber;
  }

  private add(name: string, record: DataRecord): Channel {
    if (name.length > LONGEST_NAME) {
      throw new Failure(`the name ${preview(name)} is longer than ${LONGEST_NAME} characters`);
    }
    if (this.byName.size >= this.maxNames) {
      throw new Failure(`${preview(name)} is one name too many; the setting "max-names" is ${this.maxNames}`);
    }
    const channel = { name, event: this.api.createEvent(name), last: record, count: 0 };
    this.byName.set(name, channel);
    for (const { request, rules } of this.subscribers.values()) {
      if ([...rules.values()].findLast(({ matches }) => matches(name))?.isWanted)
        request.subscribe(channel.event);
    }
    return channel;
  }
}

/** A failed reading is passed on too, so that nobody goes on showing the value before it. */
export function dataOf({ value, error }: DataRecord): unknown {
  return error === undefined ? value : { error };
}
