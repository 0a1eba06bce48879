import { Failure, reasonOf } from "../io/errors.js";
import { isObject, type JsonObject, preview } from "../io/json.js";
import { didYouMean, unknownKeyWarnings } from "../io/suggest.js";

export type Warn = (message: string) => void;

/** One object of a configuration. Its getters check a key, and their errors say where it is. */
export class Section {
  readonly values: JsonObject;

  constructor(
    values: unknown,
    readonly where: string,
    readonly onWarning: Warn,
  ) {
    if (!isObject(values)) throw this.problem(`expected an object, found ${preview(values)}`);
    this.values = values;
  }

  problem(message: string): Failure {
    return new Failure(this.where ? `${this.where}: ${message}` : message);
  }

  warn(message: string): void {
    this.onWarning(this.problem(message).message);
  }

  warnOfUnknownKeys(known: readonly string[]): void {
    for (const text of unknownKeyWarnings(this.values, known, this.where || "settings")) this.onWarning(text);
  }

  /** Runs a step whose errors do not yet say where they are. */
  within<Result>(step: () => Result): Result {
    try {
      return step();
    } catch (error) {
      throw this.problem(reasonOf(error));
    }
  }

  refuse(key: string, expected: string, hint: string = ""): never {
    throw this.problem(`expected ${expected} in "${key}", found ${preview(this.values[key])}${hint}`);
  }

  has(key: string): boolean {
    return this.values[key] !== undefined && this.values[key] !== null;
  }

  child(values: unknown, label: string): Section {
    return new Section(values, this.where ? `${this.where}, ${label}` : label, this.onWarning);
  }

  /** The objects under a key that takes one or an array, each named by its uid. */
  children(key: string, noun: string): Section[] {
    return (this.has(key) ? [this.values[key]].flat() : []).map((item, index) => {
      const label = isObject(item) && typeof item.uid === "string" ? preview(item.uid) : index + 1;
      return this.child(item, `${noun} ${label}`);
    });
  }

  text(key: string): string | undefined {
    const value = this.values[key];
    if (!this.has(key)) return undefined;
    return typeof value === "string" ? value : this.refuse(key, "a text");
  }

  name(key: string): string {
    return this.text(key) || this.refuse(key, "a name");
  }

  /** One text or an array of them. */
  texts(key: string): string[] {
    const items = this.has(key) ? [this.values[key]].flat() : [];
    return items.every((item) => typeof item === "string") ? items : this.refuse(key, "texts");
  }

  /** One of some words, in any case. */
  choice<Word extends string>(key: string, words: readonly Word[]): Word | undefined {
    if (!this.has(key)) return undefined;
    const given = String(this.text(key));
    const word = words.find((candidate) => candidate.toLowerCase() === given.toLowerCase());
    return word ?? this.refuse(key, `one of ${words.join(", ")}`, didYouMean(given, words));
  }

  flag(key: string): boolean | undefined {
    const value = this.values[key];
    if (!this.has(key)) return undefined;
    return typeof value === "boolean" || value === 0 || value === 1
      ? Boolean(value)
      : this.refuse(key, "true or false");
  }

  number(key: string, min: number = -Infinity): number | undefined {
    if (!this.has(key)) return undefined;
    const value = this.numeric(key);
    if (Number.isFinite(value) && value >= min) return value;
    return this.refuse(key, min === -Infinity ? "a number" : `a number of ${min} or more`);
  }

  integer(key: string, min: number, max: number): number | undefined {
    if (!this.has(key)) return undefined;
    const value = this.numeric(key);
    if (Number.isInteger(value) && value >= min && value <= max) return value;
    return this.refuse(key, `an integer from ${min} to ${max}`);
  }

  /** A text counts too: JSON has no hexadecimal numbers, and a variable expands to a text. */
  private numeric(key: string): number {
    const value = this.values[key];
    if (typeof value === "number") return value;
    // No leading zeros, which C reads as octal and manuals use for the 0xxxx numbers of coils.
    const isNumeral = typeof value === "string" && /^(0x[\da-f]+|-?(0|[1-9]\d*)(\.\d+)?)$/i.test(value);
    return isNumeral ? Number(value) : Number.NaN;
  }
}
