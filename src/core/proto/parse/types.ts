// Messages, enums and extensions.
import type { Declaration, Enum, Field, Message, NumberRange, Oneof, Reserved } from "../model.js";
import { MAX_FIELD_NUMBER } from "../walk.js";
import { newMessage, readField } from "./fields.js";
import { readBracketed } from "./literals.js";
import { emptyOptions, type Scope, type Source } from "./source.js";

const MAX_ENUM_NUMBER = 2 ** 31 - 1;

export function readMessage(source: Source, scope: Scope): void {
  const { tokens } = source;
  const message = newMessage(readHead(source, scope, "a message's name"), scope);
  source.block(source.declare("Message", message), () => {
    if (tokens.is("message")) readMessage(source, message);
    else if (tokens.is("enum")) readEnum(source, message);
    else if (tokens.is("extend")) readExtend(source, message);
    else if (tokens.is("oneof")) readOneof(source, message);
    else if (tokens.accept("extensions")) readExtensionRanges(source, message);
    else if (tokens.accept("reserved")) readReserved(source, message.reserved, MAX_FIELD_NUMBER);
    else message.fields.push(readField(source, message, "message"));
  });
}

export function readEnum(source: Source, scope: Scope): void {
  const { tokens } = source;
  const parent = "fullName" in scope ? scope : undefined;
  const head = readHead(source, scope, "an enum's name");
  const type: Enum = { ...head, parent, values: [], closed: true, reserved: { ranges: [], names: [] } };
  scope.enums.push(type);
  source.block(source.declare("Enum", type), () => {
    if (tokens.accept("reserved")) return readReserved(source, type.reserved, MAX_ENUM_NUMBER);
    const first = tokens.current;
    const name = tokens.word("a constant's name");
    tokens.expect("=");
    const number = tokens.integer("an enum's number", true);
    const options = readBracketed(tokens);
    tokens.expect(";");
    const value = Object.assign(source.describe(name, scope, first), { number });
    type.values.push(value);
    source.declare("EnumValue", value, options);
  });
}

export function readExtend(source: Source, scope: Scope): void {
  const { tokens } = source;
  const { line } = tokens.advance();
  const name = tokens.reference("a message type");
  tokens.expect("{");
  if (tokens.is("}")) source.complain(line, `extend ${name} has no field`);
  source.block(undefined, () => {
    const field = readLoneField(source, scope, "extend");
    scope.extensions.push(field);
    source.references.push({ role: "extendee", from: field, name });
  });
}

/** `KEYWORD NAME {` */
function readHead(source: Source, scope: Scope, what: string): Declaration {
  const first = source.tokens.advance();
  const name = source.tokens.word(what);
  source.tokens.expect("{");
  return source.describe(name, scope, first);
}

function readOneof(source: Source, message: Message): void {
  const oneof: Oneof = { ...readHead(source, message, "a oneof's name"), fields: [] };
  message.oneofs.push(oneof);
  source.block(source.declare("Oneof", oneof), () => {
    const field = readLoneField(source, message, "oneof");
    field.oneof = oneof;
    oneof.fields.push(field);
    message.fields.push(field);
  });
}

/** A field of a oneof or an extension, where protoc allows no empty statement. */
function readLoneField(source: Source, scope: Scope, place: "oneof" | "extend"): Field {
  const field = readField(source, scope, place);
  if (source.tokens.is(";")) source.complain(source.tokens.current.line, 'expected a field, found ";"');
  return field;
}

function readExtensionRanges(source: Source, message: Message): void {
  readRanges(source, message.extensionRanges, MAX_FIELD_NUMBER);
  const assignments = readBracketed(source.tokens);
  source.options.push({ kind: "ExtensionRange", owner: message, target: emptyOptions(), assignments });
  source.tokens.expect(";");
}

function readReserved(source: Source, reserved: Reserved, max: number): void {
  const { tokens, file } = source;
  if (tokens.current.kind === "string" || tokens.current.kind === "word") {
    do
      reserved.names.push(
        file.syntax === "2023" ? tokens.word("a name without quotes") : `${tokens.bytes("a name in quotes")}`,
      );
    while (tokens.accept(","));
  } else readRanges(source, reserved.ranges, max);
  tokens.expect(";");
}

function readRanges({ tokens }: Source, ranges: NumberRange[], max: number): void {
  const signed = max === MAX_ENUM_NUMBER;
  do {
    const { line } = tokens.current;
    const from = tokens.integer("a number", signed);
    let to = from;
    if (tokens.accept("to")) to = tokens.accept("max") ? max : tokens.integer("a number", signed);
    ranges.push({ from, to, line });
  } while (tokens.accept(","));
}
