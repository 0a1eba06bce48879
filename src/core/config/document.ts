// JSON with comments, and YAML, read into plain values.
import type * as Jsonc from "jsonc-parser";
import type * as Yaml from "yaml";
import { failureAt, reasonOf } from "../io/errors.js";
import { type JsonObject, parseJson, parseNumber, preview, setMember } from "../io/json.js";
import { MAX_DEPTH } from "../io/limits.js";
import { loadDependency } from "../io/package.js";
import { inputName, lineAt, readText } from "../io/text.js";

const EXPECTED: Record<string, string> = {
  PropertyNameExpected: "a key in double quotes",
  ColonExpected: '":"',
  CommaExpected: '","',
  CloseBraceExpected: '"}"',
  CloseBracketExpected: '"]"',
  EndOfFileExpected: "the end of the file",
  UnexpectedEndOfString: "a closing quote",
  UnexpectedEndOfComment: '"*/"',
  InvalidEscapeCharacter: "a valid escape such as \\\\",
  InvalidCharacter: "no control character in a string",
};

/** Reads a file as JSON with comments when it is named `.json`, `.jsonc` or `.jso`, else as YAML. */
export function readDocument(path: string): unknown {
  const text = readText(path);
  const name = inputName(path);
  if (/\.jso(nc?)?$/i.test(path)) return parseJsonDocument(text, name);
  if (!/^\s*(\/[/*]|[{[])/.test(text)) return parseYamlDocument(text, name);
  // JSON under another name may have comments, which YAML would take for content.
  try {
    return parseJsonDocument(text, name);
  } catch (error) {
    if (/^\s*\/[/*]|\/\*/m.test(text)) throw error;
    return parseYamlDocument(text, name);
  }
}

/** Parses JSON that may have comments and trailing commas. Errors name the file and the line. */
export function parseJsonDocument(text: string, file: string): unknown {
  try {
    return parseJson(text);
  } catch {
    return parseLeniently(text, file);
  }
}

function parseLeniently(text: string, file: string): unknown {
  const jsonc = loadDependency<typeof Jsonc>("jsonc-parser");
  const root: unknown[] = [];
  const open: (JsonObject | unknown[])[] = [root];
  let key = "";
  const add = (value: unknown): void => {
    const parent = open[open.length - 1];
    if (Array.isArray(parent)) parent.push(value);
    else setMember(parent, key, value);
  };
  const begin = (container: JsonObject | unknown[], offset: number): void => {
    add(container);
    if (open.push(container) > MAX_DEPTH + 1) throw tooDeep(file, lineAt(text, offset));
  };
  const visitor: Jsonc.JSONVisitor = {
    onObjectBegin: (offset) => begin({}, offset),
    onArrayBegin: (offset) => begin([], offset),
    onObjectEnd: () => open.pop(),
    onArrayEnd: () => open.pop(),
    onObjectProperty: (name) => {
      key = name;
    },
    onLiteralValue: (value, offset, length) =>
      add(typeof value === "number" ? parseNumber(text.slice(offset, offset + length)) : value),
    onError: (code, offset, length) => {
      const expected = EXPECTED[jsonc.printParseErrorCode(code)] ?? "a JSON value";
      const found = length > 0 ? preview(text.slice(offset, offset + length)) : "the end of the file";
      throw failureAt(file, lineAt(text, offset), `expected ${expected}, found ${found}`);
    },
  };
  jsonc.visit(text, visitor, { allowTrailingComma: true });
  return root[0];
}

/** Parses YAML 1.2. Errors name the file and the line. */
export function parseYamlDocument(text: string, file: string): unknown {
  const yaml = loadDependency<typeof Yaml>("yaml");
  checkDepth(yaml, text, file);
  const options = {
    intAsBigInt: true,
    merge: true,
    uniqueKeys: false,
    prettyErrors: false,
    logLevel: "error",
  } as const;
  let value: unknown;
  try {
    const document = yaml.parseDocument(text, options);
    if (document.errors.length > 0) throw document.errors[0];
    checkKeys(yaml, document);
    value = document.toJS();
  } catch (error) {
    const offset = (error as Partial<Yaml.YAMLError>).pos?.[0];
    throw failureAt(file, offset === undefined ? undefined : lineAt(text, offset), reasonOf(error));
  }
  return narrowIntegers(value, file, 0);
}

/** The YAML parser needs far more memory than the text for each open level, so stop at the first too many. */
function checkDepth(yaml: typeof Yaml, text: string, file: string): void {
  const parser = new yaml.Parser();
  for (const token of new yaml.Lexer().lex(text)) {
    Array.from(parser.next(token));
    // The stack also holds the document and the innermost value.
    if (parser.stack.length > MAX_DEPTH + 2) throw tooDeep(file, lineAt(text, parser.offset));
  }
}

/** The parser's own check compares each key with every other. */
function checkKeys(yaml: typeof Yaml, document: Yaml.Document): void {
  yaml.visit(document, {
    Map(_, { items }) {
      const seen = new Set<unknown>();
      for (const { key } of items) {
        if (!yaml.isScalar(key) || key.source === "<<") continue;
        const [name, at] = [String(key.value), key.range?.[0] ?? 0];
        if (seen.has(name))
          throw new yaml.YAMLParseError([at, at], "DUPLICATE_KEY", `the key ${preview(name)} stands twice`);
        seen.add(name);
      }
    },
  });
}

function narrowIntegers(value: unknown, file: string, depth: number): unknown {
  if (typeof value === "bigint") return Number.isSafeInteger(Number(value)) ? Number(value) : value;
  if (typeof value !== "object" || value === null) return value;
  if (depth >= MAX_DEPTH) throw tooDeep(file, undefined);
  if (Array.isArray(value)) return value.map((item) => narrowIntegers(item, file, depth + 1));
  return Object.fromEntries(
    Object.entries(value).map(([key, item]) => [key, narrowIntegers(item, file, depth + 1)]),
  );
}

function tooDeep(file: string, line: number | undefined): Error {
  return failureAt(file, line, `nested deeper than ${MAX_DEPTH} levels`);
}
