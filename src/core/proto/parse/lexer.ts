// Cuts the text of a .proto file, or of an option in text format, into tokens.

export interface Token {
  kind: "word" | "integer" | "float" | "string" | "symbol" | "bad" | "end";
  /** As written. For a bad token, what is wrong with it. */
  text: string;
  line: number;
  /** The comment on the lines just above it. */
  above?: string;
  /** The comment that follows it on its line. */
  beside?: string;
}

const COMMENT_MARGIN = /^[ \t]*[*/!]*<? ?/gm;
const SLASH = 47;
const PUNCTUATION = ";={}[](),:";
const WORD = /[A-Za-z_]\w*/y;
const NUMBER = /0[xX]\w*|(?:\d+\.?|\.\d)\d*(?:[eE][+-]\d)?[\w.]*/y;
const INTEGER = /^(?:0[xX][\da-fA-F]+|0[0-7]*|[1-9]\d*)$/;
const FLOAT = /^(?:(?:0|[1-9]\d*)(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?$/;
const ESCAPE = /\\(?:([0-7]{1,3})|[xX]([\da-fA-F]{1,2})|((?:u[\da-fA-F]{4}|U[\da-fA-F]{8}))|(.?))/g;
const SURROGATE_PAIR = /\\\\|\\u(d[89ab][\da-f]{2})\\u(d[c-f][\da-f]{2})/gi;
const SIMPLE_ESCAPES = new Map([..."abfnrtv\\?'\""].map((key, at) => [key, "\x07\b\f\n\r\t\v\\?'\""[at]]));

export class Lexer {
  private at = 0;
  private last?: Token;
  private comment = "";
  private commentEnd = 0;

  constructor(
    private readonly text: string,
    private line: number = 1,
  ) {}

  next(): Token {
    const unclosed = this.skipBlanks();
    const token = unclosed ?? this.read();
    if (this.comment && this.commentEnd >= token.line - 1) token.above = this.comment;
    this.comment = "";
    this.last = token;
    return token;
  }

  /** Gives a bad token for a comment that never ends. */
  private skipBlanks(): Token | undefined {
    for (const { text } = this; ; ) {
      const code = text.charCodeAt(this.at);
      if (code === 10) this.line++;
      if (code === 32 || (code >= 9 && code <= 13)) this.at++;
      else if (code !== SLASH) return undefined;
      else if (text.startsWith("//", this.at)) {
        const end = text.indexOf("\n", this.at);
        this.takeComment(end < 0 ? text.length : end, 0);
      } else if (text.startsWith("/*", this.at)) {
        const end = text.indexOf("*/", this.at + 2);
        if (end < 0) return this.take("bad", text.length - this.at, "this comment has no closing */");
        this.takeComment(end, 2);
      } else return undefined;
    }
  }

  private takeComment(end: number, markerLength: number): void {
    const raw = this.text.slice(this.at + 2, end);
    const cleaned = raw.replace(COMMENT_MARGIN, "").trimEnd();
    const first = this.line;
    for (let at = raw.indexOf("\n"); at >= 0; at = raw.indexOf("\n", at + 1)) this.line++;
    this.at = end + markerLength;
    if (this.last?.line === first) this.last.beside = cleaned;
    else {
      this.comment = this.commentEnd === first - 1 && this.comment ? `${this.comment}\n${cleaned}` : cleaned;
      this.commentEnd = this.line;
    }
  }

  private read(): Token {
    const char = this.text[this.at];
    if (char === undefined) return this.take("end", 0);
    if (char === '"' || char === "'") return this.readString(char);
    if (PUNCTUATION.includes(char)) return this.take("symbol", 1);
    const word = this.match(WORD);
    if (word > 0) return this.take("word", word);
    const number = this.text.slice(this.at, this.at + this.match(NUMBER));
    if (number !== "") return this.readNumber(number);
    if (char > " " && char <= "~") return this.take("symbol", 1);
    const code = char.charCodeAt(0).toString(16).toUpperCase().padStart(4, "0");
    return this.take("bad", 1, `the character U+${code} may stand only in a string or a comment`);
  }

  private readNumber(text: string): Token {
    if (INTEGER.test(text)) return this.take("integer", text.length);
    // Text format, unlike the rest of a file, allows the suffix of C.
    if (FLOAT.test(text.replace(/f$/i, ""))) return this.take("float", text.length);
    return this.take("bad", text.length, `"${text.slice(0, 40)}" is not a number`);
  }

  private readString(quote: string): Token {
    const { text } = this;
    let end = this.at + 1;
    for (; text[end] !== quote; end += text[end] === "\\" && text[end + 1] !== "\n" ? 2 : 1) {
      if (end >= text.length || text[end] === "\n")
        return this.take("bad", end - this.at, "this string does not end on its line");
    }
    return this.take("string", end + 1 - this.at);
  }

  /** The length of what the pattern matches here. */
  private match(pattern: RegExp): number {
    pattern.lastIndex = this.at;
    return pattern.test(this.text) ? pattern.lastIndex - this.at : 0;
  }

  private take(kind: Token["kind"], length: number, text?: string): Token {
    this.at += length;
    const written = text ?? this.text.slice(this.at - length, this.at);
    return { kind, text: written, line: this.line, above: undefined, beside: undefined };
  }
}

/** The value of an integer token. One with hundreds of digits is merely out of every range. */
export function integerValue(text: string): bigint {
  if (text[0] !== "0") return BigInt(text.slice(0, 400));
  const short = text.replace(/^(0[xX]?)0+(?=.)/, "$1").slice(0, 400);
  return BigInt(/^0\d/.test(short) ? `0o${short}` : short);
}

/** The bytes of a string token. `refuse` is told of an escape that does not exist. */
export function stringValue(text: string, refuse: (sequence: string) => never): Buffer {
  const joined = text
    .slice(1, -1)
    .replace(SURROGATE_PAIR, (whole, high?: string, low?: string) =>
      high && low ? String.fromCharCode(Number.parseInt(high, 16), Number.parseInt(low, 16)) : whole,
    );
  const unescaped = asBytes(joined).replace(ESCAPE, (whole, octal, hex, unicode, other) => {
    if (octal) return String.fromCharCode(Number.parseInt(octal, 8) & 0xff);
    if (hex) return String.fromCharCode(Number.parseInt(hex, 16));
    if (!unicode) return SIMPLE_ESCAPES.get(other) ?? refuse(whole);
    const code = Number.parseInt(unicode.slice(1), 16);
    return code > 0x10ffff ? refuse(whole) : asBytes(String.fromCodePoint(code));
  });
  return Buffer.from(unescaped, "latin1");
}

/** One character for each byte of the UTF-8 form. */
function asBytes(text: string): string {
  return Buffer.from(text).toString("latin1");
}
