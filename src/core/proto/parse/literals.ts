// Options as they are written. Their meaning depends on types, which are known only after linking.
import type { Tokens } from "./tokens.js";

export type Literal = { line: number } & (
  | { kind: "word" | "integer" | "float"; text: string; negative: boolean }
  | { kind: "string"; bytes: Buffer }
  | { kind: "list"; items: Literal[] }
  | { kind: "message"; entries: Assignment[] }
);

/** `a.(b.c).d = value`. The parts that name extensions keep their parentheses. */
export interface Assignment {
  path: string[];
  value: Literal;
  line: number;
}

/** What follows the word `option`, or one item between the brackets of a field. */
export function readAssignment(tokens: Tokens): Assignment {
  const { line } = tokens.current;
  const path: string[] = [];
  do {
    if (tokens.accept("(")) {
      path.push(`(${tokens.reference("an option's name")})`);
      tokens.expect(")");
    } else path.push(tokens.word("an option's name"));
  } while (tokens.accept("."));
  tokens.expect("=");
  return { path, line, value: tokens.is("{") ? readMessage(tokens) : readScalar(tokens) };
}

/** The options between brackets, if there are any. */
export function readBracketed(tokens: Tokens): Assignment[] {
  const assignments: Assignment[] = [];
  if (!tokens.accept("[")) return assignments;
  do assignments.push(readAssignment(tokens));
  while (tokens.accept(","));
  tokens.expect("]");
  return assignments;
}

/** The fields of a message in text format, up to `closing`; an empty one stands for the end of the text. */
export function readEntries(tokens: Tokens, closing: string): Assignment[] {
  const entries: Assignment[] = [];
  while (!tokens.accept(closing)) {
    const { line } = tokens.current;
    const name = readEntryName(tokens);
    if (!tokens.accept(":") && !["{", "<", "["].includes(tokens.current.text)) tokens.expected('":"');
    entries.push({ path: [name], line, value: tokens.is("[") ? readList(tokens) : readItem(tokens) });
    if (!tokens.accept(",")) tokens.accept(";");
  }
  return entries;
}

function readEntryName(tokens: Tokens): string {
  if (!tokens.accept("[")) return tokens.word("an option's name");
  let name = tokens.dottedName("an extension's name");
  if (tokens.accept("/")) name += `/${tokens.dottedName("a type")}`;
  tokens.expect("]");
  return `(${name})`;
}

function readItem(tokens: Tokens): Literal {
  return tokens.is("{") || tokens.is("<") ? readMessage(tokens) : readScalar(tokens);
}

function readList(tokens: Tokens): Literal {
  const { line } = tokens.advance();
  const items: Literal[] = [];
  while (!tokens.accept("]")) {
    if (items.length > 0) tokens.expect(",");
    items.push(readItem(tokens));
  }
  return { kind: "list", items, line };
}

function readMessage(tokens: Tokens): Literal {
  const { line, text } = tokens.advance();
  return {
    kind: "message",
    line,
    entries: tokens.nested(() => readEntries(tokens, text === "{" ? "}" : ">")),
  };
}

function readScalar(tokens: Tokens): Literal {
  const { line } = tokens.current;
  if (tokens.current.kind === "string") return { kind: "string", line, bytes: tokens.bytes("a value") };
  const negative = tokens.accept("-");
  const { kind, text } = tokens.current;
  if (kind !== "word" && kind !== "integer" && kind !== "float") tokens.expected("a value");
  tokens.advance();
  return { kind, text, negative, line };
}
