import { preview } from "../../io/json.js";
import { MAX_DEPTH } from "../../io/limits.js";
import { integerValue, Lexer, stringValue, type Token } from "./lexer.js";

/** Something wrong at a line of the text in hand. Whoever catches it knows the file. */
export class Mistake extends Error {
  constructor(
    readonly line: number,
    message: string,
  ) {
    super(message);
  }
}

/** A cursor over tokens, with the small pieces of grammar that everything shares. */
export class Tokens {
  current: Token;
  previous: Token;
  /** How many braces are open. */
  braces = 0;
  private depth = 0;
  private ahead?: Token;
  private readonly lexer: Lexer;

  constructor(text: string, firstLine: number = 1) {
    this.lexer = new Lexer(text, firstLine);
    this.current = this.lexer.next();
    this.previous = this.current;
  }

  get atEnd(): boolean {
    return this.current.kind === "end";
  }

  advance(): Token {
    const { text } = this.current;
    if (text === "{") this.braces++;
    else if (text === "}") this.braces--;
    this.previous = this.current;
    this.current = this.ahead ?? this.lexer.next();
    this.ahead = undefined;
    return this.previous;
  }

  /** The token after the current one. */
  peek(): Token {
    this.ahead ??= this.lexer.next();
    return this.ahead;
  }

  is(text: string): boolean {
    return this.current.text === text;
  }

  accept(text: string): boolean {
    const found = this.is(text);
    if (found) this.advance();
    return found;
  }

  expect(text: string): void {
    if (!this.accept(text)) this.expected(`"${text}"`, text === ";" ? this.previous.line : undefined);
  }

  expected(what: string, line: number = this.current.line): never {
    const { kind, text } = this.current;
    if (kind === "bad") this.fail(text);
    const shown = kind === "string" ? "a string" : preview(text);
    throw new Mistake(line, `expected ${what}, found ${kind === "end" ? "the end" : shown}`);
  }

  fail(message: string): never {
    throw new Mistake(this.current.line, message);
  }

  word(what: string): string {
    return this.current.kind === "word" ? this.advance().text : this.expected(what);
  }

  dottedName(what: string): string {
    let name = this.word(what);
    while (this.accept(".")) name += `.${this.word("a name")}`;
    return name;
  }

  /** A dotted name that may start with a dot. */
  reference(what: string): string {
    return (this.accept(".") ? "." : "") + this.dottedName(what);
  }

  /** An integer that fits 32 bits with a sign. */
  integer(what: string, signed: boolean = false): number {
    const sign = signed && this.accept("-") ? -1n : 1n;
    if (this.current.kind !== "integer") this.expected(what);
    const value = sign * integerValue(this.current.text);
    if (BigInt.asIntN(32, value) !== value) this.fail(`${preview(value)} is out of range for ${what}`);
    this.advance();
    return Number(value);
  }

  /** One string, or several in a row. */
  bytes(what: string): Buffer {
    if (this.current.kind !== "string") this.expected(what);
    const parts: Buffer[] = [];
    while (this.current.kind === "string") {
      parts.push(stringValue(this.current.text, (bad) => this.fail(`unknown escape ${bad} in a string`)));
      this.advance();
    }
    return Buffer.concat(parts);
  }

  /** Reads something that can contain itself. */
  nested<Result>(read: () => Result): Result {
    if (this.depth >= MAX_DEPTH) this.fail(`nested deeper than ${MAX_DEPTH} levels`);
    this.depth++;
    try {
      return read();
    } finally {
      this.depth--;
    }
  }
}
