// Reads the tokens of one DBC statement. Whatever is not as expected fails, and the statement is then skipped.
import { Failure } from "../../io/errors.js";
import { preview } from "../../io/json.js";
import type { Token } from "./dbc-statements.js";

const NUMBER = /^[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;
const HEX = /^0x[\da-f]{1,16}$/i;

export class Cursor {
  private index = 1;

  /** `source` is the text of the whole file. */
  constructor(
    private readonly tokens: Token[],
    private readonly source: string,
  ) {}

  get line(): number {
    return this.tokens[0].line;
  }

  get atEnd(): boolean {
    return this.index >= this.tokens.length;
  }

  /** The statement as it was written, with a semicolon. */
  get written(): string {
    return `${this.source.slice(this.tokens[0].start, this.tokens[this.tokens.length - 1].end)};`;
  }

  peek(): Token | undefined {
    return this.tokens[this.index];
  }

  /** Takes the next token if it is one of the given words or marks. */
  accept(...texts: string[]): string | undefined {
    const token = this.peek();
    if (!token || token.kind === "string" || !texts.includes(token.text)) return undefined;
    this.index++;
    return token.text;
  }

  mark(text: string): void {
    if (!this.accept(text)) this.refuse(`"${text}"`);
  }

  word(what: string, pattern: RegExp = /./): string {
    const token = this.peek();
    if (token?.kind !== "word" || !pattern.test(token.text)) this.refuse(what);
    this.index++;
    return token.text;
  }

  /** The remaining words, without the commas between them. */
  words(what: string): string[] {
    const words: string[] = [];
    while (!this.atEnd) if (!this.accept(",")) words.push(this.word(what));
    return words;
  }

  /** The remaining tokens, joined. */
  rest(): string {
    const texts = this.tokens.slice(this.index).map(({ text }) => text);
    this.index = this.tokens.length;
    return texts.join(" ");
  }

  number(what: string): number {
    const text = this.peek()?.text ?? "";
    if (!NUMBER.test(text) && !HEX.test(text)) this.refuse(what);
    return Number(this.word(what));
  }

  integer(what: string, highest: number): number {
    const value = Number(this.peek()?.text);
    if (!Number.isInteger(value) || value < 0 || value > highest) this.refuse(`${what} from 0 to ${highest}`);
    return this.number(what);
  }

  /** An integer that stays exact beyond 2^53. */
  bigInteger(what: string): bigint {
    const text = this.peek()?.text ?? "";
    if (/^[+-]?\d{1,160}$/.test(text) || HEX.test(text)) return BigInt(this.word(what));
    if (!Number.isInteger(Number(text))) this.refuse(what);
    return BigInt(this.number(what));
  }

  string(what: string): string {
    const token = this.peek();
    if (token?.kind !== "string") this.refuse(`${what} in quotes`);
    this.index++;
    return unescapeQuotes(token.text);
  }

  /** A string that ends the statement, and so may hold quotes that were not escaped. */
  lastString(what: string): string {
    const [first, last] = [this.peek(), this.tokens[this.tokens.length - 1]];
    if (first?.kind !== "string" || first === last) return this.string(what);
    this.index = this.tokens.length;
    return unescapeQuotes(this.source.slice(first.start + 1, last.end).replace(/"$/, ""));
  }

  /** A text in quotes or a number. */
  value(what: string): string | number {
    return this.peek()?.kind === "string" ? this.lastString(what) : this.number(what);
  }

  end(): void {
    if (!this.atEnd) this.refuse("the end of the statement");
  }

  refuse(expected: string): never {
    const token = this.peek();
    throw new Failure(`expected ${expected}, found ${token ? preview(token.text.slice(0, 80)) : "nothing"}`);
  }
}

function unescapeQuotes(text: string): string {
  return text.replaceAll('\\"', '"');
}
