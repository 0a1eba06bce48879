// Reads a DBC file. A statement that cannot be understood is skipped with a warning, and never guessed at.
import { Failure, failureAt } from "../../io/errors.js";
import { preview } from "../../io/json.js";
import { MAX_EXTENDED_ID, MAX_STANDARD_ID } from "../frame.js";
import { type Database, MAX_SIGNALS_PER_MESSAGE, type Message, newDatabase, type Signal } from "../model.js";
import {
  ANNOTATIONS,
  type Declarations,
  keepStatement,
  readDefinition,
  readLabelList,
} from "./dbc-annotations.js";
import { applyAttributes } from "./dbc-attributes.js";
import { Cursor } from "./dbc-cursor.js";
import { EXTENDED_FLAG, NO_NODE, readMessage, readSignal, UNUSED_SIGNALS } from "./dbc-layout.js";
import { isKeyword, type Statement, splitStatements, type Token } from "./dbc-statements.js";
import type { LoadOptions } from "./options.js";
import { linkSelections } from "./selection.js";

/** So many lines that are no statements, before the first that is one, mean another kind of file. */
const MOST_LEADING_JUNK = 200;

export function parseDbc(text: string, file: string, name: string, options: LoadOptions = {}): Database {
  return new DbcReader(text, file, name).read(options.onWarning ?? (() => {}));
}

class DbcReader {
  private readonly found: Declarations;
  private readonly warnings: { line: number; text: string }[] = [];
  /** These may come before what they speak of, so they wait for the end of the file. */
  private readonly annotations: Token[][] = [];
  private current?: { message: Message; signals: Map<string, Signal> };
  private understood = 0;

  constructor(
    private readonly text: string,
    private readonly file: string,
    name: string,
  ) {
    const database = newDatabase(name, "dbc");
    this.found = {
      database,
      messages: new Map(),
      nodes: new Map(),
      definitions: new Map(),
      selections: new Map(),
    };
  }

  read(onWarning: (message: string) => void): Database {
    for (const statement of splitStatements(this.text, this.warn)) {
      this.take(statement);
      if (this.understood === 0 && this.warnings.length > MOST_LEADING_JUNK) break;
    }
    if (this.understood + this.annotations.length === 0) {
      const [first] = this.warnings;
      throw failureAt(
        this.file,
        first?.line,
        `not a DBC, JSON or XML signal database: ${first?.text ?? "it is empty"}`,
      );
    }
    for (const tokens of this.annotations) {
      this.attempt(tokens, (cursor) => ANNOTATIONS.get(tokens[0].text)?.(cursor, this.found));
    }
    const { database } = this.found;
    for (const message of database.messages) this.linkSelectors(message);
    applyAttributes(database);
    if (database.messages.length === 0) this.warn(1, "the file has no messages");
    for (const { line, text } of this.warnings.sort((a, b) => a.line - b.line))
      onWarning(`${this.file}:${line}: ${text}`);
    return database;
  }

  private readonly warn = (line: number, text: string): void => {
    this.warnings.push({ line, text });
  };

  private take({ tokens, lacksSemicolon }: Statement): void {
    const [first] = tokens;
    if (!isKeyword(first)) {
      this.skipJunk(tokens);
      return;
    }
    if (lacksSemicolon) this.warn(first.line, `the ";" after ${first.text} is missing`);
    if (ANNOTATIONS.has(first.text)) this.annotations.push(tokens);
    else if (this.attempt(tokens, (cursor) => this.declare(first.text, cursor))) this.understood++;
  }

  private skipJunk(tokens: Token[]): void {
    const word = tokens[0].text.slice(0, 80);
    this.warn(tokens[0].line, `expected a keyword such as BO_, found ${preview(word)}`);
    // After a misspelt BO_, the signals that follow must not join the message before it.
    const has = (mark: string): boolean => tokens.some(({ text }) => text === mark);
    if (!has("@") && (has(":") || /^\d+$/.test(tokens[1]?.text ?? ""))) this.current = undefined;
  }

  private attempt(tokens: Token[], read: (cursor: Cursor) => void): boolean {
    try {
      read(new Cursor(tokens, this.text));
      return true;
    } catch (error) {
      if (!(error instanceof Failure)) throw error;
      this.warn(tokens[0].line, `${tokens[0].text} is skipped: ${error.message}`);
      return false;
    }
  }

  private declare(keyword: string, cursor: Cursor): void {
    const { database, definitions } = this.found;
    if (keyword === "SG_") this.addSignal(cursor);
    else if (keyword === "BO_") this.addMessage(cursor);
    else if (keyword === "BU_") this.addNodes(cursor);
    else if (keyword === "VERSION") database.dbcVersion = cursor.lastString("a version");
    else if (keyword === "VAL_TABLE_") database.valueTables.set(cursor.word("a name"), readLabelList(cursor));
    else if (keyword === "BA_DEF_") {
      const definition = readDefinition(cursor);
      definitions.set(definition.name, definition);
      database.attributeDefinitions.push(definition);
    } else if (keyword !== "NS_" && keyword !== "BS_") keepStatement(cursor, this.found);
  }

  private addNodes(cursor: Cursor): void {
    cursor.accept(":");
    for (const name of cursor.words("a node")) {
      if (name === NO_NODE || this.found.nodes.has(name)) continue;
      const node = { name, key: name, attributes: new Map() };
      this.found.nodes.set(name, node);
      this.found.database.nodes.push(node);
    }
  }

  private addMessage(cursor: Cursor): void {
    this.current = undefined;
    const { message, dbcId } = readMessage(cursor, `${this.file}:${cursor.line}`);
    this.current = { message, signals: new Map() };
    this.found.messages.set(dbcId, this.current);
    if (message.name === UNUSED_SIGNALS) this.found.database.unusedSignals = message.signals;
    else {
      this.found.database.messages.push(message);
      const doubt = doubtAboutId(dbcId);
      if (doubt) this.warn(cursor.line, `the id of ${message.name} ${doubt}`);
    }
  }

  private addSignal(cursor: Cursor): void {
    const { signal, selectorValue } = readSignal(cursor, `${this.file}:${cursor.line}`);
    if (!this.current) throw new Failure(`${signal.name} belongs to no message`);
    const { message, signals } = this.current;
    if (message.signals.length === MAX_SIGNALS_PER_MESSAGE) {
      throw new Failure(`a message has at most ${MAX_SIGNALS_PER_MESSAGE} signals`);
    }
    message.signals.push(signal);
    signals.set(signal.key, signal);
    if (selectorValue !== undefined)
      this.found.selections.set(signal, { ranges: [[selectorValue, selectorValue]] });
  }

  private linkSelectors(message: Message): void {
    const unlinked = new Set(linkSelections(message, this.found.selections));
    for (const { name, place } of unlinked) {
      const line = Number(place.slice(this.file.length + 1));
      this.warn(line, `${name} is skipped: it is multiplexed, but it is not clear by which signal`);
    }
    message.signals = message.signals.filter((signal) => !unlinked.has(signal));
  }
}

function doubtAboutId(dbcId: number): string | undefined {
  if (dbcId % EXTENDED_FLAG > MAX_EXTENDED_ID) return "has more than 29 bits, and only the lower 29 count";
  return dbcId > MAX_STANDARD_ID && dbcId < EXTENDED_FLAG
    ? "lacks bit 31, and is taken as extended"
    : undefined;
}
