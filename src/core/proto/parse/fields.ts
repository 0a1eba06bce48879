// Fields, and the entry messages that maps stand for.
import { type Declaration, type Field, type Message, SCALAR_TYPES } from "../model.js";
import { camelCase, pascalCase } from "../walk.js";
import type { Token } from "./lexer.js";
import { readBracketed } from "./literals.js";
import type { Scope, Source } from "./source.js";

type Place = "message" | "oneof" | "extend";

const LABELS = ["optional", "required", "repeated"] as const;
const KEY_TYPES = /^(?:(?:[us]?int|s?fixed)(?:32|64)|bool|string)$/;

/** An empty message, added to its scope. */
export function newMessage(head: Declaration, scope: Scope): Message {
  const message: Message = Object.assign(head, {
    parent: "fullName" in scope ? scope : undefined,
    fields: [],
    oneofs: [],
    messages: [],
    enums: [],
    extensions: [],
    extendedBy: [],
    extensionRanges: [],
    reserved: { ranges: [], names: [] },
    mapEntry: false,
  });
  scope.messages.push(message);
  return message;
}

export function readField(source: Source, scope: Scope, place: Place): Field {
  const { tokens } = source;
  const first = tokens.current;
  const label = LABELS.find((word) => tokens.accept(word));
  if (tokens.is("group")) tokens.fail("groups are not supported; declare a message and a field of its type");
  const mapTypes = tokens.is("map") && tokens.peek().text === "<" ? readMapTypes(source) : undefined;
  const typeName = mapTypes ? "" : tokens.reference("a field's type");
  const name = tokens.word("a field's name");
  tokens.expect("=");
  const number = tokens.integer("a field's number");
  const options = readBracketed(tokens);
  tokens.expect(";");
  const field = newField(source.describe(name, scope, first), number);
  source.declare("Field", field, options);
  const wrong = mapTypes ? mapProblem(label, place) : labelProblem(source, label, place);
  if (wrong) source.complain(first.line, `${name}: ${wrong}`);
  field.label = mapTypes ? "repeated" : (label ?? "optional");
  if (label === "optional" && source.file.syntax === "proto3") field.proto3Optional = true;
  // Linking adds what depends on the type and on features.
  field.hasPresence = label === "optional" || label === "required" || place !== "message";
  if (mapTypes) field.message = newMapEntry(source, scope, { ...first, above: undefined }, name, mapTypes);
  else setType(source, field, typeName);
  return field;
}

function newField(head: Declaration, number: number): Field {
  const { name, fullName, file, line, comment, options } = head;
  const jsonName = camelCase(name);
  // Spelled out, since a spread that adds members is many times slower.
  return {
    name,
    fullName,
    file,
    line,
    comment,
    options,
    number,
    type: "message",
    label: "optional",
    hasPresence: false,
    packed: false,
    jsonName,
  };
}

function setType(source: Source, field: Field, name: string): void {
  const scalar = SCALAR_TYPES.find((type) => type === name);
  if (scalar) field.type = scalar;
  else source.references.push({ role: "type", from: field, name });
}

function labelProblem({ file }: Source, label: string | undefined, place: Place): string | undefined {
  if (place === "oneof") return label && `a member of a oneof cannot be ${label}`;
  if (file.syntax === "proto2") return label ? undefined : "proto2 needs optional, required or repeated here";
  if (file.syntax === "proto3") return label === "required" ? "proto3 has no required fields" : undefined;
  if (label && label !== "repeated") return `editions have no ${label} label; use features.field_presence`;
  return undefined;
}

function mapProblem(label: string | undefined, place: Place): string | undefined {
  if (label) return `a map cannot be ${label}`;
  if (place === "message") return undefined;
  return `a map cannot be ${place === "oneof" ? "in a oneof" : "an extension"}`;
}

function readMapTypes(source: Source): [key: string, value: string] {
  const { tokens } = source;
  const { line } = tokens.advance();
  tokens.expect("<");
  const key = tokens.reference("the type of the keys");
  tokens.expect(",");
  const value = tokens.reference("the type of the values");
  tokens.expect(">");
  if (KEY_TYPES.test(key)) return [key, value];
  source.complain(line, `expected an integer type, bool or string for a map's keys, found ${key}`);
  return ["string", value];
}

function newMapEntry(source: Source, scope: Scope, first: Token, mapName: string, types: string[]): Message {
  const describe = (name: string, within: Scope): Declaration => ({
    ...source.describe(name, within, first),
    comment: undefined,
  });
  const entry = newMessage(describe(`${pascalCase(mapName)}Entry`, scope), scope);
  entry.mapEntry = true;
  source.declare("Message", entry);
  for (const [index, name] of ["key", "value"].entries()) {
    const field = newField(describe(name, entry), index + 1);
    entry.fields.push(field);
    source.declare("Field", field);
    setType(source, field, types[index]);
  }
  return entry;
}
