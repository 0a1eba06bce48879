// Who gets which events. A subscriber has one subscription to a source: a later one replaces its filter.
import { DIAGNOSTICS_NAME } from "../../core/can/protocols/obd.js";
import type { Api, Request } from "../../index.js";
import { Channel, type Filter, hasMemory, type Rules } from "./channel.js";
import type { Dialect } from "./dialect.js";
import type { Source } from "./sources.js";

export interface Wish {
  source: Source;
  filter: Filter;
  /** Whether a diagnostic message gets an event of its own name. */
  ownEvent: boolean;
}

const EVERY_SAMPLE: Rules = { sendSame: true, maxFrequency: 0, forceSendChanged: false };

export class Subscriptions {
  private readonly numbers = new WeakMap<object, number>();
  private subscriberCount = 0;

  /** `onChange` is told when a source gains or loses a subscriber. */
  constructor(
    private readonly api: Api,
    private readonly dialect: Dialect,
    private readonly onChange: (source: Source, gained: boolean) => void,
  ) {}

  add(request: Request, wish: Wish): void {
    const { source, filter } = wish;
    const rules = source.kind === "signal" ? source.signal : EVERY_SAMPLE;
    const name =
      source.kind === "diagnostic" && !wish.ownEvent ? DIAGNOSTICS_NAME : this.dialect.eventName(source);
    const owner = hasMemory(filter, rules) ? this.numberOf(request.subscriber ?? request) : 0;
    const key = JSON.stringify([name, owner, filter.frequency, filter.min, filter.max, filter.txId]);
    const channel =
      source.channels.find((other) => other.key === key) ?? this.open(source, key, name, filter, rules);
    request.subscribe(channel.event);
    this.remove(request, source, channel);
  }

  remove(request: Request, source: Source, except?: Channel): void {
    for (const channel of source.channels) if (channel !== except) request.unsubscribe(channel.event);
  }

  /** The channel is in its source's list for as long as it has subscribers. */
  private open(source: Source, key: string, name: string, filter: Filter, rules: Rules): Channel {
    const event = this.api.createEvent(name);
    const channel = new Channel(
      key,
      event,
      filter,
      rules,
      (sample) => this.dialect.eventData(source, sample),
      this.api,
    );
    let previous = 0;
    event.watch((count) => {
      const gained = count > previous;
      if (previous === 0) source.channels = [...source.channels, channel];
      if (count === 0) {
        source.channels = source.channels.filter((other) => other !== channel);
        channel.close();
      }
      previous = count;
      this.onChange(source, gained);
    });
    return channel;
  }

  private numberOf(subscriber: object): number {
    const number = this.numbers.get(subscriber) ?? ++this.subscriberCount;
    this.numbers.set(subscriber, number);
    return number;
  }
}
