// From the argument of a call to the sources that it means.
import { toNumber } from "../../core/can/database/json-fields.js";
import { MAX_EXTENDED_ID } from "../../core/can/frame.js";
import { Failure } from "../../core/io/errors.js";
import { compileGlob } from "../../core/io/glob.js";
import { isObject, type JsonObject, preview } from "../../core/io/json.js";
import { didYouMean } from "../../core/io/suggest.js";
import type { Filter } from "./channel.js";
import type { Dialect } from "./dialect.js";
import type { MessageSource, Source, Sources, ValueSource } from "./sources.js";
import type { Wish } from "./subscriptions.js";

const FILTER_KEYS = ["frequency", "min", "max", "rx_id", "tx_id", "promisc"];
const LONGEST_PATTERN = 1000;
/** Each item is tried on every name, so a call must not bring any number of them. */
const MOST_ITEMS = 2000;

export class Finder {
  private readonly names: { source: ValueSource; names: string[] }[];

  constructor(
    private readonly sources: Sources,
    private readonly dialect: Dialect,
  ) {
    this.names = sources.values.map((source) => {
      const names = [
        dialect.listedName(source),
        source.name,
        ...(source.kind === "signal" ? [source.key] : []),
      ];
      return { source, names: [...new Set(names.map((name) => name.toLowerCase()))] };
    });
  }

  /** The signals and diagnostic messages that match a glob of any case, or any of a list of them. */
  byPattern(patterns: unknown): ValueSource[] {
    return [...new Set(itemsOf(patterns, "event").flatMap((pattern) => this.match(pattern)))];
  }

  /** The messages of an id or a PGN. `*` stands for all. */
  byNumber(kind: "id" | "pgn", value: unknown): MessageSource[] {
    const number = toNumber(value);
    if (number === undefined && value !== "*")
      throw new Failure(`expected a number or "*" in "${kind}", found ${preview(value)}`);
    const found = this.sources.messages.filter(({ message: { id, j1939 }, number: own }) => {
      if (value === "*") return j1939 === (kind === "pgn");
      return kind === "id" ? id === number || own === number : j1939 && own === number;
    });
    if (found.length === 0)
      throw new Failure(`no message has the ${kind === "id" ? "id" : "PGN"} ${preview(value)}`);
    return found;
  }

  /** What a call of `subscribe` or `unsubscribe` asks for. It fails as a whole when any part is wrong. */
  wishes(args: unknown): Wish[] {
    const items = itemsOf(args ?? {}, "the argument").map((item) =>
      typeof item === "string" ? { event: item } : item,
    );
    const count = items.reduce((sum: number, item) => sum + [isObject(item) && item.event].flat().length, 0);
    if (count > MOST_ITEMS) throw new Failure(`expected at most ${MOST_ITEMS} patterns, found ${count}`);
    return items.flatMap((item) => {
      if (!isObject(item))
        throw new Failure(`expected an object such as {"event":"engine.*"}, found ${preview(item)}`);
      return wishesFor(this.select(item), item);
    });
  }

  private select(item: JsonObject): Source[] {
    const kinds = (["id", "pgn"] as const).filter((kind) => item[kind] !== undefined);
    const messages = kinds.flatMap((kind) =>
      itemsOf(item[kind], kind).flatMap((value) => this.byNumber(kind, value)),
    );
    if (item.event !== undefined) return [...this.byPattern(item.event), ...messages];
    // A misspelt "event" must not subscribe to everything.
    const stray = Object.keys(item).find((key) => key !== "filter" && key !== "own_event");
    if (messages.length === 0 && stray !== undefined)
      throw new Failure(`expected "event", "id" or "pgn", found ${preview(stray)}`);
    return messages.length > 0 ? messages : this.byPattern("*");
  }

  private match(pattern: unknown): ValueSource[] {
    if (typeof pattern !== "string" || pattern.length > LONGEST_PATTERN) {
      throw new Failure(`expected a name or a pattern, found ${preview(pattern)}`);
    }
    const matches = compileGlob(pattern.toLowerCase());
    const found = this.names.filter(({ names }) => names.some(matches)).map(({ source }) => source);
    if (found.length > 0) return found;
    const known = this.sources.values.flatMap((source) => [source.name, this.dialect.listedName(source)]);
    throw new Failure(`no signal matches ${preview(pattern)}${didYouMean(pattern, known)}`);
  }
}

export function wishesFor(sources: Source[], item: JsonObject): Wish[] {
  const filter = readFilter(item.filter);
  if ((filter.min ?? filter.max) !== undefined && sources.some(({ kind }) => kind === "message")) {
    throw new Failure('"min" and "max" are for signals, not for whole messages');
  }
  return sources.map((source) => ({ source, filter, ownEvent: item.own_event === true }));
}

export function readFilter(value: unknown): Filter & { rxId?: number } {
  const filter = value ?? {};
  if (!isObject(filter)) throw new Failure(`expected an object in "filter", found ${preview(value)}`);
  const unknown = Object.keys(filter).find((key) => !FILTER_KEYS.includes(key));
  if (unknown !== undefined)
    throw new Failure(`unknown filter ${preview(unknown)}${didYouMean(unknown, FILTER_KEYS)}`);
  const read = (
    key: string,
    expected: string,
    fits: (number: number) => boolean = () => true,
  ): number | undefined => {
    const number = toNumber(filter[key]);
    if ((filter[key] ?? undefined) === undefined || (number !== undefined && fits(number))) return number;
    throw new Failure(`expected ${expected} in the filter "${key}", found ${preview(filter[key])}`);
  };
  const isId = (number: number): boolean =>
    Number.isInteger(number) && number >= 0 && number <= MAX_EXTENDED_ID;
  const min = read("min", "a number");
  return {
    frequency: read("frequency", "hertz of 0 or more", (number) => number >= 0),
    min,
    max: read("max", 'a number that is not below "min"', (number) => number >= (min ?? number)),
    txId: read("tx_id", "an id", isId),
    rxId: read("rx_id", "an id", isId),
  };
}

export function itemsOf(value: unknown, what: string): unknown[] {
  const items = Array.isArray(value) ? value : [value];
  if (items.length > 0 && items.length <= MOST_ITEMS) return items;
  throw new Failure(`expected 1 to ${MOST_ITEMS} items in ${what}, found ${items.length}`);
}
