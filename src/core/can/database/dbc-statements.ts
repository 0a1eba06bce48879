// Cuts a DBC text into statements. A keyword that starts a line starts one, so a fault stays in its statement.

export interface Token {
  kind: "word" | "string" | "mark";
  /** Of a string, what stands between the quotes, with its escapes. */
  text: string;
  line: number;
  startsLine: boolean;
  /** Offsets in the text. */
  start: number;
  end: number;
}

export interface Statement {
  /** From the keyword on, without the semicolon. */
  tokens: Token[];
  lacksSemicolon: boolean;
}

export type Warn = (line: number, message: string) => void;

/** These end with their line. */
const OPEN_KEYWORDS = ["VERSION", "NS_", "BS_", "BU_", "BO_", "SG_"];
/** These end with a semicolon. */
const CLOSED_KEYWORDS = [
  ...[
    "CM_",
    "BA_DEF_",
    "BA_DEF_DEF_",
    "BA_",
    "VAL_",
    "VAL_TABLE_",
    "SIG_VALTYPE_",
    "SG_MUL_VAL_",
    "BO_TX_BU_",
  ],
  ...[
    "EV_",
    "EV_DATA_",
    "ENVVAR_DATA_",
    "SIG_GROUP_",
    "BA_DEF_REL_",
    "BA_DEF_DEF_REL_",
    "BA_REL_",
    "SGTYPE_",
  ],
  ...["SGTYPE_VAL_", "BA_DEF_SGTYPE_", "BA_SGTYPE_", "SIG_TYPE_REF_", "SIGTYPE_VALTYPE_", "CAT_DEF_", "CAT_"],
  ...["FILTER", "NS_DESC_"],
];
export const KEYWORDS: ReadonlySet<string> = new Set([...OPEN_KEYWORDS, ...CLOSED_KEYWORDS]);
/** Where a statement may name the kind of its subject with another keyword. */
const SUBJECT_INDEX = new Map([
  ["CM_", 1],
  ["BA_DEF_", 1],
  ["BA_", 2],
  ["BA_REL_", 4],
]);

// Old editors end a file with Ctrl-Z.
const SPACE = new RegExp(`[\\s\\0${String.fromCharCode(26)}]*`, "y");
const WORD = /[^\s":;|@()[\],]+/y;
const LINE_STARTS_STATEMENT = new RegExp(`\\n[ \\t]*(?:${[...KEYWORDS].join("|")})[ :]`);
const STRING_ENDS_STATEMENT = /[ \t]*(?:;|\n|$)/y;

class Scanner {
  private at = 0;
  private line = 1;
  private lineEnd = -1;
  private lastLine = 0;
  private nextQuote = -1;

  constructor(
    private readonly text: string,
    private readonly warn: Warn,
  ) {
    this.lineEnd = this.endOfLine(0);
  }

  next(): Token | undefined {
    this.skipSpace();
    const { text, at: start, line } = this;
    if (start >= text.length) return undefined;
    const startsLine = line > this.lastLine;
    WORD.lastIndex = start;
    const kind = text[start] === '"' ? "string" : WORD.test(text) ? "word" : "mark";
    if (kind !== "string") this.at = kind === "word" ? WORD.lastIndex : start + 1;
    const content = kind === "string" ? this.readString() : text.slice(start, this.at);
    this.lastLine = this.line;
    return { kind, text: content, line, startsLine, start, end: this.at };
  }

  private skipSpace(): void {
    for (;;) {
      SPACE.lastIndex = this.at;
      SPACE.test(this.text);
      this.moveTo(SPACE.lastIndex);
      if (!this.text.startsWith("//", this.at)) return;
      this.at = this.lineEnd;
    }
  }

  private moveTo(offset: number): void {
    for (this.at = offset; this.lineEnd < offset; this.line++)
      this.lineEnd = this.endOfLine(this.lineEnd + 1);
  }

  private endOfLine(from: number): number {
    const end = this.text.indexOf("\n", from);
    return end < 0 ? this.text.length : end;
  }

  private readString(): string {
    const from = this.at + 1;
    const end = this.closingQuote(from);
    if (end < this.lineEnd || this.isWholeString(from, end)) {
      this.moveTo(end + 1);
      return this.text.slice(from, end);
    }
    // Taking the quote at its word would swallow the statements that follow.
    const rest = this.text.slice(from, this.lineEnd).trimEnd();
    const content = rest.endsWith(";") ? rest.slice(0, -1) : rest;
    this.at = from + content.length;
    if (content.endsWith('\\"')) return content.slice(0, -1);
    this.warn(this.line, "the closing quote is missing");
    return content;
  }

  private closingQuote(from: number): number {
    for (let at = from; this.nextQuote < from; at++) {
      at = this.text.indexOf('"', at);
      if (at < 0) this.nextQuote = this.text.length;
      else if (this.text[at - 1] !== "\\") this.nextQuote = at;
    }
    return this.nextQuote;
  }

  /** Whether a string over several lines is meant as one. */
  private isWholeString(from: number, end: number): boolean {
    if (end === this.text.length) return false;
    STRING_ENDS_STATEMENT.lastIndex = end + 1;
    return STRING_ENDS_STATEMENT.test(this.text) || !LINE_STARTS_STATEMENT.test(this.text.slice(from, end));
  }
}

/** More than any statement has; it bounds the memory that a file of something else can take. */
const MOST_TOKENS = 1_000_000;

export function* splitStatements(text: string, warn: Warn): Generator<Statement> {
  const scanner = new Scanner(text, warn);
  let tokens: Token[] = [];
  const finish = (closed: boolean): Statement => {
    const statement = { tokens, lacksSemicolon: !closed && isClosedKeyword(tokens[0]) };
    tokens = [];
    return statement;
  };
  let following = scanner.next();
  for (let token = following; token; token = following) {
    following = scanner.next();
    if (token.kind === "mark" && token.text === ";") {
      if (tokens.length > 0) yield finish(true);
      continue;
    }
    if (tokens.length > 0 && (tokens.length > MOST_TOKENS || startsNext(tokens, token, following)))
      yield finish(false);
    tokens.push(token);
  }
  if (tokens.length > 0) yield finish(false);
}

export function isKeyword(token: Token): boolean {
  return token.kind === "word" && KEYWORDS.has(token.text);
}

function isClosedKeyword(token: Token): boolean {
  return isKeyword(token) && !OPEN_KEYWORDS.includes(token.text);
}

function startsNext(tokens: Token[], token: Token, following: Token | undefined): boolean {
  const [first] = tokens;
  if (first.text === "NS_") return isKeyword(token) && !isListedSymbol(token, following);
  if (isClosedKeyword(first)) return isKeyword(token) && token.startsLine && !namesSubject(tokens, token);
  if (isKeyword(token)) return token.startsLine || (isKeyword(first) && tokens.length > 1);
  return token.startsLine && !needsMore(tokens);
}

/** `NS_` lists keywords that are no statements: nothing but other such words follows them. */
function isListedSymbol(token: Token, following: Token | undefined): boolean {
  if (OPEN_KEYWORDS.includes(token.text)) return false;
  return !following || following.startsLine || (!token.startsLine && /^[A-Z_]+$/.test(following.text));
}

function namesSubject(tokens: Token[], token: Token): boolean {
  return SUBJECT_INDEX.get(tokens[0].text) === tokens.length && /^(?:BU|BO|SG|EV)_$/.test(token.text);
}

/** Whether a statement without a semicolon goes on in the next line. */
function needsMore(tokens: Token[]): boolean {
  const keyword = tokens[0].text;
  if (keyword === "BU_") return true;
  if (keyword === "BO_") return tokens.length < 5;
  if (keyword !== "SG_") return false;
  return tokens.at(-1)?.text === "," || (tokens.length < 24 && !tokens.some(({ kind }) => kind === "string"));
}
