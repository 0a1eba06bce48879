// Typed access to the members of one object of a JSON file, with errors that name its place.
import { Failure } from "../../io/errors.js";
import { isObject, type JsonObject, preview } from "../../io/json.js";
import { unknownKeyWarnings } from "../../io/suggest.js";
import type { Attributes } from "../model.js";
import { placeOf } from "./json-source.js";

const NUMERAL = /^\s*(?:0x[\da-f]+|[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?)\s*$/i;

export class Fields {
  readonly object: JsonObject;
  readonly place: string;

  /** `what` names the object in messages. `outer` is the place to give when it has none of its own. */
  constructor(
    value: unknown,
    private readonly what: string,
    outer: string,
    private readonly onWarning: (message: string) => void = () => {},
  ) {
    this.place = (isObject(value) && placeOf(value)) || outer;
    if (!isObject(value)) this.fail(`expected an object, found ${preview(value)}`);
    this.object = value;
  }

  fail(message: string): never {
    throw new Failure(`${this.place}: ${this.what}: ${message}`);
  }

  warn(message: string): void {
    this.onWarning(`${this.place}: ${this.what}: ${message}`);
  }

  warnOfUnknownKeys(known: readonly string[]): this {
    for (const text of unknownKeyWarnings(this.object, known, `${this.place}: ${this.what}`))
      this.onWarning(text);
    return this;
  }

  child(value: unknown, what: string): Fields {
    return new Fields(value, what, this.place, this.onWarning);
  }

  /** Null counts as absent. */
  get(key: string): unknown {
    return this.object[key] ?? undefined;
  }

  text(key: string): string | undefined {
    return this.typed(key, "a text", (value) => (typeof value === "string" ? value : undefined));
  }

  flag(key: string): boolean | undefined {
    return this.typed(key, "true or false", (value) => (typeof value === "boolean" ? value : undefined));
  }

  /** JSON has no hexadecimal numbers, so a text that spells one counts too. */
  number(key: string, lowest: number = -Infinity): number | undefined {
    const expected = lowest === -Infinity ? "a number" : `a number of ${lowest} or more`;
    return this.typed(key, expected, (value) => keepIf(toNumber(value), (number) => number >= lowest));
  }

  integer(key: string, highest: number, lowest: number = 0): number | undefined {
    const fits = (number: number): boolean =>
      Number.isInteger(number) && number >= lowest && number <= highest;
    return this.typed(key, `an integer from ${lowest} to ${highest}`, (value) =>
      keepIf(toNumber(value), fits),
    );
  }

  list(key: string): unknown[] {
    return this.typed(key, "a list", (value) => (Array.isArray(value) ? value : undefined)) ?? [];
  }

  texts(key: string): string[] {
    const list = this.list(key);
    return list.every((item) => typeof item === "string") ? list : this.refuse(key, "a list of texts");
  }

  entries(key: string): [string, unknown][] {
    return (
      this.typed(key, "an object", (value) => (isObject(value) ? Object.entries(value) : undefined)) ?? []
    );
  }

  attributes(): Attributes {
    return new Map(
      this.entries("attributes").map(([name, value]) => [name, this.scalar(value, "attributes")]),
    );
  }

  /** A text or a number that stands somewhere below `key`. */
  scalar(value: unknown, key: string): string | number {
    return typeof value === "string" ? value : (toNumber(value) ?? this.refuse(key, "texts and numbers"));
  }

  refuse(key: string, expected: string): never {
    this.fail(`expected ${expected} in "${key}", found ${preview(this.object[key])}`);
  }

  private typed<Value>(
    key: string,
    expected: string,
    convert: (value: unknown) => Value | undefined,
  ): Value | undefined {
    const value = this.get(key);
    return value === undefined ? undefined : (convert(value) ?? this.refuse(key, expected));
  }
}

export function toNumber(value: unknown): number | undefined {
  const isNumeric =
    typeof value === "string" ? NUMERAL.test(value) : ["number", "bigint"].includes(typeof value);
  return isNumeric ? keepIf(Number(value), Number.isFinite) : undefined;
}

function keepIf(number: number | undefined, test: (number: number) => boolean): number | undefined {
  return number !== undefined && test(number) ? number : undefined;
}
