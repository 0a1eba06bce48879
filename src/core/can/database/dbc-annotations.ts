// The DBC statements that add to a message, a signal or a node: comments, attributes, labels and types.
import { Failure } from "../../io/errors.js";
import { preview } from "../../io/json.js";
import { MAX_EXTENDED_ID } from "../frame.js";
import type { AttributeDefinition, Attributes, Database, Message, NetworkNode, Signal } from "../model.js";
import type { Cursor } from "./dbc-cursor.js";
import { HIGHEST_DBC_ID, NO_NODE } from "./dbc-layout.js";
import { parseRanges, type Selection } from "./selection.js";

/** What the first pass over a file has found. */
export interface Declarations {
  database: Database;
  messages: Map<number, { message: Message; signals: Map<string, Signal> }>;
  nodes: Map<string, NetworkNode>;
  definitions: Map<string, AttributeDefinition>;
  selections: Map<Signal, Selection>;
}

type Subject = { comment?: string; attributes: Attributes };
type Reader = (cursor: Cursor, found: Declarations) => void;

export const ANNOTATIONS = new Map<string, Reader>([
  ["CM_", readComment],
  ["BA_DEF_DEF_", readDefault],
  ["BA_", readAttribute],
  ["VAL_", readLabels],
  ["SIG_VALTYPE_", readValueType],
  ["SG_MUL_VAL_", readSelection],
  ["BO_TX_BU_", readSenders],
]);

/** `BA_DEF_ [OWNER] "NAME" TYPE VALUES` */
export function readDefinition(cursor: Cursor): AttributeDefinition {
  const owner = cursor.accept("BU_", "BO_", "SG_", "EV_") ?? "";
  const name = cursor.string("the name of an attribute");
  const type = cursor.word("INT, HEX, FLOAT, STRING or ENUM", /^(?:INT|HEX|FLOAT|STRING|ENUM)$/);
  const values: (string | number)[] = [];
  while (!cursor.atEnd) {
    if (!cursor.accept(","))
      values.push(type === "ENUM" ? cursor.string("a name") : cursor.number("a bound"));
  }
  return { name, owner, type, values };
}

/** Pairs of a raw value and its label, to the end of the statement. */
export function readLabelList(cursor: Cursor, labels: Map<bigint, string> = new Map()): Map<bigint, string> {
  while (!cursor.atEnd) {
    if (!cursor.accept(",")) labels.set(cursor.bigInteger("an integer"), cursor.string("a label"));
  }
  return labels;
}

export function keepStatement(cursor: Cursor, { database }: Declarations): void {
  database.otherStatements.push(cursor.written);
}

function readComment(cursor: Cursor, found: Declarations): void {
  const subject = readSubject(cursor, found);
  if (!subject) return;
  const comment = cursor.lastString("a comment");
  const isFurther = subject === found.database && subject.comment !== undefined;
  subject.comment = isFurther ? `${subject.comment}\n${comment}` : comment;
}

function readDefault(cursor: Cursor, found: Declarations): void {
  const definition = found.definitions.get(cursor.string("the name of an attribute"));
  if (definition) definition.default = cursor.value("a default");
  // Some tools give the defaults of relation attributes in this way.
  else keepStatement(cursor, found);
}

function readAttribute(cursor: Cursor, found: Declarations): void {
  const name = cursor.string("the name of an attribute");
  readSubject(cursor, found)?.attributes.set(name, cursor.value("a value"));
}

/** An environment variable is no part of the model, so a statement about one is kept as it is. */
function readSubject(cursor: Cursor, found: Declarations): Subject | undefined {
  const kind = cursor.accept("BU_", "BO_", "SG_", "EV_");
  if (kind === undefined) return found.database;
  if (kind === "BO_") return findMessage(cursor, found).message;
  if (kind === "SG_") return findSignal(cursor, findMessage(cursor, found));
  if (kind === "BU_") return findNode(cursor, found);
  keepStatement(cursor, found);
  return undefined;
}

function readLabels(cursor: Cursor, found: Declarations): void {
  if (/^[A-Za-z_]/.test(cursor.peek()?.text ?? "")) {
    keepStatement(cursor, found);
    return;
  }
  const signal = findSignal(cursor, findMessage(cursor, found));
  const table = found.database.valueTables.get(cursor.peek()?.text ?? "");
  signal.labels = table ? new Map(table) : readLabelList(cursor);
}

function readValueType(cursor: Cursor, found: Declarations): void {
  const signal = findSignal(cursor, findMessage(cursor, found));
  cursor.accept(":");
  const type = cursor.integer("a type", 2);
  if (type === 0) return;
  if (![16, 32, 64].includes(signal.size)) {
    throw new Failure(`expected 32 or 64 bits in the float ${signal.name}, found ${signal.size}`);
  }
  signal.representation = "float";
}

function readSelection(cursor: Cursor, found: Declarations): void {
  const entry = findMessage(cursor, found);
  const signal = findSignal(cursor, entry);
  const selector = findSignal(cursor, entry);
  const text = cursor.rest();
  const ranges = parseRanges(text);
  if (!ranges) throw new Failure(`expected ranges such as 3-5, found ${preview(text)}`);
  const earlier = found.selections.get(signal);
  found.selections.set(signal, {
    selector,
    ranges: earlier?.selector === selector ? [...earlier.ranges, ...ranges] : ranges,
  });
}

function readSenders(cursor: Cursor, found: Declarations): void {
  const { message } = findMessage(cursor, found);
  cursor.accept(":");
  message.senders = [...new Set([...message.senders, ...cursor.words("a sender")])].filter(
    (name) => name !== NO_NODE,
  );
}

/** Files that leave the flag off an extended id do not always leave it off everywhere. */
function findMessage(
  cursor: Cursor,
  { messages }: Declarations,
): { message: Message; signals: Map<string, Signal> } {
  const id = cursor.integer("an id", HIGHEST_DBC_ID);
  const bare = id & MAX_EXTENDED_ID;
  const other = messages.get(bare) ?? messages.get(bare + 2 ** 31);
  const entry = messages.get(id) ?? (other?.message.extended ? other : undefined);
  if (!entry) throw new Failure(`no message has the id ${id}`);
  return entry;
}

function findSignal(cursor: Cursor, { message, signals }: ReturnType<typeof findMessage>): Signal {
  const name = cursor.word("the name of a signal");
  const signal = signals.get(name);
  if (!signal) throw new Failure(`${message.name} has no signal ${preview(name)}`);
  return signal;
}

function findNode(cursor: Cursor, { nodes }: Declarations): NetworkNode {
  const name = cursor.word("the name of a node");
  const node = nodes.get(name);
  if (!node) throw new Failure(`there is no node ${preview(name)}`);
  return node;
}
