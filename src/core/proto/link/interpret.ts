// Turns a file's written options into values, defaults and JSON names.
import type { Field, Message } from "../model.js";
import type { Assignment } from "../parse/literals.js";
import type { OptionKind, Source, WrittenOptions } from "../parse/source.js";
import { Mistake } from "../parse/tokens.js";
import { OptionWriter } from "./options.js";
import { type NamedThing, outerScope, type View } from "./symbols.js";
import { convertLiteral } from "./values.js";

/** Gives the message of descriptor.proto that declares this option of a kind. */
export type OptionTypes = (kind: OptionKind, name: string) => Message;

export function interpretOptions(source: Source, view: View, types: OptionTypes, quiet: boolean): void {
  for (const written of source.options) {
    if (written.assignments.length === 0) continue;
    const scope = written.owner ? outerScope(written.owner.fullName) : source.file.package;
    const writer = new OptionWriter((name, line) => {
      const found = view.find(name, scope, false);
      if (found && isExtension(found)) return found.declaration as Field;
      if (quiet) return undefined;
      const hint = view.explain(name, scope, isExtension) || importHint(name);
      throw new Mistake(line, `unknown option (${name})${hint}`);
    });
    for (const assignment of written.assignments) {
      try {
        if (setPseudoOption(written, assignment)) continue;
        writer.assign(written.target, types(written.kind, assignment.path[0]), assignment, false);
      } catch (error) {
        if (!(error instanceof Mistake)) throw error;
        source.complain(error.line, error.message);
      }
    }
  }
}

function isExtension({ kind, declaration }: NamedThing): boolean {
  return kind === "Field" && (declaration as Field).extendee !== undefined;
}

function importHint(name: string): string {
  if (name.startsWith("nanopb")) return '; add import "nanopb.proto";';
  return name.startsWith("pb_c_") ? '; add import "protobuf-c/protobuf-c.proto";' : "";
}

/** `default` and `json_name` look like options, but are parts of the field. */
function setPseudoOption({ kind, owner, assignments }: WrittenOptions, assignment: Assignment): boolean {
  const name = assignment.path.join(".");
  if (kind !== "Field" || (name !== "default" && name !== "json_name")) return false;
  const field = owner as Field;
  const refuse = (reason: string): never => {
    throw new Mistake(assignment.line, `${field.name}: ${reason}`);
  };
  if (assignments.find(({ path }) => path[0] === name) !== assignment) refuse(`${name} is set twice`);
  if (name === "json_name") {
    if (field.extendee) refuse("an extension cannot have a json_name");
    field.jsonName = convertLiteral(assignment.value, { type: "string" }, name, false).toString();
  } else if (field.file.syntax === "proto3") refuse("proto3 has no defaults");
  else if (field.label === "repeated") refuse("a repeated field cannot have a default");
  else if (field.message) refuse("a message cannot have a default");
  else if (field.type !== "message") {
    field.defaultValue = convertLiteral(assignment.value, field, `the default of ${field.name}`, false);
  }
  return true;
}
