// What the parser knows of a file before its imports are read.
import type { Declaration, Field, Message, Method, Options, ProtoFile } from "../model.js";
import type { ProblemList } from "../problems.js";
import type { Token } from "./lexer.js";
import { type Assignment, readAssignment } from "./literals.js";
import { Mistake, Tokens } from "./tokens.js";

export type OptionKind =
  "File" | "Message" | "Field" | "Oneof" | "Enum" | "EnumValue" | "Service" | "Method" | "ExtensionRange";

/** A type's name as written. `from` is the declaration that names it. */
export type Reference = { name: string } & (
  | { role: "type" | "extendee"; from: Field }
  | { role: "input" | "output"; from: Method }
);

export interface WrittenOptions {
  kind: OptionKind;
  /** Names are looked up from here; the file when there is none. */
  owner?: Declaration;
  target: Options;
  assignments: Assignment[];
}

export type Scope = ProtoFile | Message;

/** Objects made from it inherit nothing, yet are smaller and faster than those of `Object.create(null)`. */
const NOTHING = Object.freeze(Object.create(null));

export function emptyOptions(): Options {
  return Object.create(NOTHING);
}

/** A file being parsed: the model without its links, and the names and options that will make them. */
export class Source {
  readonly tokens: Tokens;
  readonly imports: { name: string; public: boolean; line: number }[] = [];
  readonly references: Reference[] = [];
  readonly options: WrittenOptions[] = [];
  /** Every declaration. Full names get the package last, since it may come anywhere. */
  readonly declarations: { kind: OptionKind; declaration: Declaration }[] = [];
  packageLine = 0;
  /** Whether something could not be read, so that a missing name may be only a consequence. */
  incomplete = false;

  constructor(
    readonly file: ProtoFile,
    text: string,
    readonly problems: ProblemList,
  ) {
    this.tokens = new Tokens(text);
  }

  complain(line: number, message: string): void {
    this.problems.add(this.file.path, line, message);
  }

  /** The members that all declarations share. `first` is the first token of its statement. */
  describe(name: string, scope: Scope | Declaration, first: Token): Declaration {
    const fullName = "fullName" in scope ? `${scope.fullName}.${name}` : name;
    const { beside } = this.tokens.previous;
    const comment = (first.above && beside ? `${first.above}\n${beside}` : (first.above ?? beside))?.trim();
    const { file } = this;
    return { name, fullName, file, line: first.line, comment: comment || undefined, options: emptyOptions() };
  }

  /** Registers a declaration, and gives the list that takes its options. */
  declare(kind: OptionKind, declaration: Declaration, assignments: Assignment[] = []): Assignment[] {
    this.declarations.push({ kind, declaration });
    this.options.push({ kind, owner: declaration, target: declaration.options, assignments });
    return assignments;
  }

  /** Reads statements up to the closing brace. `options` takes the `option` statements among them. */
  block(options: Assignment[] | undefined, readStatement: () => void): void {
    const { tokens } = this;
    const opened = tokens.previous.line;
    tokens.nested(() => {
      while (!tokens.accept("}")) {
        if (tokens.atEnd) throw new Mistake(opened, 'this "{" has no closing "}"');
        this.statement(options, readStatement);
      }
    });
  }

  /** Reads one statement. After a mistake it goes on with the next, so that one run finds them all. */
  statement(options: Assignment[] | undefined, read: () => void): void {
    const { tokens } = this;
    const { braces } = tokens;
    try {
      if (options && tokens.accept("option")) {
        options.push(readAssignment(tokens));
        tokens.expect(";");
      } else if (!tokens.accept(";")) read();
    } catch (error) {
      if (!(error instanceof Mistake)) throw error;
      this.complain(error.line, error.message);
      this.incomplete = true;
      this.skipStatement(braces);
    }
  }

  private skipStatement(braces: number): void {
    const { tokens } = this;
    while (!tokens.atEnd && !(tokens.braces === braces && tokens.is("}"))) {
      const { text } = tokens.advance();
      if (tokens.braces === braces && (text === ";" || (text === "}" && !tokens.is("]")))) return;
    }
  }
}
