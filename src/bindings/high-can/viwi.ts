// The elements of ViWi's resources, as clients get them and subscribe to them.
import { VerbError } from "../../core/binder/reply.js";
import { type JsonObject, preview } from "../../core/io/json.js";
import { didYouMean } from "../../core/io/suggest.js";
import type { Api, ApiEvent, Feed, Request, Timer } from "../../index.js";
import { type Element, type Link, REQUIRED_PROPERTIES, type Resources } from "./config.js";

export interface Query {
  /** The start of the URIs that it means. */
  name: string;
  fields?: string[];
  /** In milliseconds. Without one, events follow the changes. */
  interval?: number;
  /** Makes the event's data just this property of the first element. */
  property?: string;
}

interface Subscription {
  event: ApiEvent;
  query: Query;
  elements: Element[];
  timer?: Timer;
}

export class Viwi {
  private readonly subscriptions = new Map<string, Subscription>();

  constructor(
    private readonly api: Api,
    private readonly resources: Resources,
  ) {}

  /** A field is a property to keep, or the name of an element to keep. */
  get({ name, fields = [] }: Query): JsonObject {
    const elements = this.find(name);
    const known = new Set(elements.flatMap((element) => Object.keys(element.properties)));
    const properties = fields.filter((field) => known.has(field));
    const names = fields.filter((field) => !known.has(field));
    const elementNames = elements.map((element) => element.name);
    const unknown = names.find((field) => !elementNames.includes(field));
    if (unknown !== undefined) {
      throw new VerbError(
        "error",
        `${name} has no property or element ${preview(unknown)}${didYouMean(unknown, [...known, ...elementNames])}`,
      );
    }
    return describe(
      names.length > 0 ? elements.filter((element) => names.includes(element.name)) : elements,
      properties,
    );
  }

  subscribe(request: Request, query: Query): void {
    request.subscribe((this.subscriptions.get(keyOf(query)) ?? this.open(query)).event);
  }

  /** Without an interval, it ends all the client's subscriptions to that name. */
  unsubscribe(request: Request, { name, interval, property }: Query): void {
    this.find(name);
    for (const { event, query } of [...this.subscriptions.values()]) {
      const isMeant =
        query.name === name && query.property === property && (!interval || query.interval === interval);
      if (isMeant) request.unsubscribe(event);
    }
  }

  changed(element: Element, property: string): void {
    for (const subscription of this.subscriptions.values()) {
      const { query, elements } = subscription;
      if (!query.interval && (query.property ?? property) === property && elements.includes(element))
        this.push(subscription);
    }
  }

  feeds(): Feed[] {
    return this.resources.links.map(({ element, property, signal }: Link) => {
      const args = { name: element.uri, property };
      return {
        event: `${this.api.name}/${eventName(args, element)}`,
        subscribe: { verb: "subscribe", args },
        unsubscribe: { verb: "unsubscribe", args },
        unit: typeof element.properties.unit === "string" ? element.properties.unit : undefined,
        info: `${element.name}: ${property}, from ${signal}`,
      };
    });
  }

  private find(name: string): Element[] {
    const elements = this.resources.elements.filter(({ uri }) => uri.startsWith(name));
    if (elements.length > 0) return elements;
    const known = new Set(this.resources.elements.map(({ uri }) => uri.replace(/[^/]*$/, "")));
    throw new VerbError("error", `no resource starts with ${preview(name)}${didYouMean(name, known)}`);
  }

  /** The subscription and its timer last for as long as it has subscribers. */
  private open(query: Query): Subscription {
    const { name, interval, property } = query;
    const elements = this.find(name);
    if (property !== undefined && (elements.length > 1 || !Object.hasOwn(elements[0].properties, property))) {
      throw new VerbError(
        "error",
        `expected the URI of one element that has ${preview(property)}, found ${preview(name)}`,
      );
    }
    const subscription: Subscription = {
      event: this.api.createEvent(eventName(query, elements[0])),
      query,
      elements,
    };
    subscription.event.watch((count) => {
      if (count > 0) {
        this.subscriptions.set(keyOf(query), subscription);
        if (interval) subscription.timer ??= this.api.every(interval, () => this.push(subscription));
      } else {
        this.subscriptions.delete(keyOf(query));
        subscription.timer?.cancel();
      }
    });
    return subscription;
  }

  private push({ event, query, elements }: Subscription): void {
    event.push(
      query.property === undefined ? describe(elements, []) : elements[0].properties[query.property],
    );
  }
}

function keyOf({ name, interval, property }: Query): string {
  return JSON.stringify([name, interval, property]);
}

function eventName({ name, interval, property }: Query, first: Element): string {
  if (interval) return `${name}_${interval}`;
  return property === undefined ? first.uri : `${first.uri}/${property}`;
}

/** Copies, because a subscriber in this process keeps what it is given. */
function describe(elements: Element[], wanted: string[]): JsonObject {
  const keeps = (key: string): boolean =>
    wanted.length === 0 || wanted.includes(key) || REQUIRED_PROPERTIES.includes(key);
  return Object.fromEntries(
    elements.map(({ uri, properties }) => [
      uri,
      Object.fromEntries(Object.entries(properties).filter(([key]) => keeps(key))),
    ]),
  );
}
