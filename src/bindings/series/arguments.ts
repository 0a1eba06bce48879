// Reads the arguments of the redis-tsdb verbs. A schema cannot do it: their clients expect upstream's error.
import { VerbError } from "../../core/binder/reply.js";
import { isObject, type JsonObject, parseNumber, preview, stringifyJson } from "../../core/io/json.js";
import { didYouMean } from "../../core/io/suggest.js";
import { isTime, MAX_TIME } from "../../core/series/checks.js";
import {
  type Aggregation,
  type AggregationType,
  DUPLICATE_POLICIES,
  type DuplicatePolicy,
  type Labels,
} from "../../core/series/types.js";

/** Query parameters that speak to the binder, and that reach a verb without a schema. */
const BINDER_PARAMETERS = /^(x-afb-)?(token|uuid|reqid)$|^access_token$/;
const LONGEST_QUOTE = 500;

export class Arguments {
  private readonly members: JsonObject;

  /** `whole` is what the error quotes, when `given` is only a part of the verb's argument. */
  constructor(
    given: unknown,
    known: readonly string[],
    private readonly whole: unknown = given,
  ) {
    this.members = isObject(given) ? given : this.refuse(`expected an object, found ${preview(given)}`);
    const unknown = Object.keys(this.members).find(
      (key) => !known.includes(key) && !BINDER_PARAMETERS.test(key),
    );
    if (unknown !== undefined) this.refuse(`unknown key ${preview(unknown)}${didYouMean(unknown, known)}`);
  }

  has(name: string): boolean {
    return this.members[name] !== undefined;
  }

  /** Any JSON, but it must be there. */
  any(name: string): unknown {
    return this.has(name) ? this.members[name] : this.expected(name, "a value");
  }

  text(name: string): string {
    const value = this.members[name];
    return typeof value === "string" && value !== "" ? value : this.expected(name, "a text");
  }

  /** A list of texts, or a single one. */
  texts(name: string): string[] {
    const list = [this.members[name]].flat();
    return list.every((item) => typeof item === "string") ? list : this.expected(name, "a list of texts");
  }

  list(name: string): unknown[] {
    const value = this.members[name];
    return Array.isArray(value) ? value : this.expected(name, "a list");
  }

  /** Over HTTP, every member is a text. */
  number(name: string): number {
    const number = toNumber(this.members[name]);
    return Number.isFinite(number) ? number : this.expected(name, "a number");
  }

  flag(name: string): boolean {
    const value = String(this.members[name] ?? false);
    return (
      ["true", "1"].includes(value) ||
      (["false", "0"].includes(value) ? false : this.expected(name, "a boolean"))
    );
  }

  count(name: string): number | undefined {
    if (!this.has(name)) return undefined;
    const count = toNumber(this.members[name]);
    return Number.isSafeInteger(count) && count >= 0 ? count : this.expected(name, "an integer of 0 or more");
  }

  /** Given in milliseconds. */
  duration(name: string): number | undefined {
    const count = this.count(name);
    return count === undefined ? undefined : count * 1000;
  }

  /** The time of a sample; undefined for now. */
  timestamp(name: string): number | undefined {
    const value = this.members[name] ?? "*";
    if (value === "*") return undefined;
    const time = timeOfMilliseconds(value);
    return isTime(time) ? time : this.expected(name, 'milliseconds since the epoch, or "*"');
  }

  /** An end of a range. Clients write "no end" as any large number. */
  bound(name: string): number {
    const value = this.members[name];
    if (value === "*") return Date.now() * 1000;
    const time = value === "-" ? 0 : value === "+" ? MAX_TIME : Math.min(timeOfMilliseconds(value), MAX_TIME);
    return isTime(time) ? time : this.expected(name, 'milliseconds since the epoch, "-" or "+"');
  }

  labels(): Labels | undefined {
    const { labels } = this.members;
    if (labels === undefined) return undefined;
    const isPlain = (value: unknown): boolean => ["string", "number", "bigint"].includes(typeof value);
    if (!isObject(labels) || !Object.values(labels).every(isPlain)) {
      return this.expected("labels", "an object of texts and numbers");
    }
    return Object.fromEntries(Object.entries(labels).map(([name, value]) => [name, String(value)]));
  }

  policy(name: string): DuplicatePolicy | undefined {
    if (!this.has(name)) return undefined;
    const policy = DUPLICATE_POLICIES.find((known) => known === this.text(name).toLowerCase());
    return policy ?? this.expected(name, `one of ${DUPLICATE_POLICIES.join(", ")}`);
  }

  /** The store checks the type. */
  aggregation(): Aggregation {
    const inner = new Arguments(this.any("aggregation"), ["type", "bucket", "align"], this.whole);
    return {
      type: inner.text("type").toLowerCase() as AggregationType,
      bucket: inner.duration("bucket") ?? inner.expected("bucket", "milliseconds"),
      align: inner.duration("align"),
    };
  }

  expected(name: string, what: string): never {
    return this.refuse(`expected ${what} in "${name}", found ${preview(this.members[name])}`);
  }

  refuse(reason: string): never {
    const quote = stringifyJson(this.whole);
    const shown = quote.length > LONGEST_QUOTE ? `${quote.slice(0, LONGEST_QUOTE)}...` : quote;
    throw new VerbError("error", `json error in '${shown}': ${reason}`);
  }
}

function toNumber(value: unknown): number {
  const number = typeof value === "string" ? parseNumber(value) : value;
  return typeof number === "number" || typeof number === "bigint" ? Number(number) : Number.NaN;
}

/** NaN for what is no number. A fraction is kept, since recorded samples may lie between milliseconds. */
export function timeOfMilliseconds(value: unknown): number {
  const milliseconds = toNumber(value);
  const whole = Math.floor(milliseconds);
  return whole * 1000 + Math.round((milliseconds - whole) * 1000);
}
