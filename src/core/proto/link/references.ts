import type { Enum, Message } from "../model.js";
import type { Reference, Source } from "../parse/source.js";
import { isType, type NamedThing, outerScope, type View } from "./symbols.js";

/** Joins each written type name to its declaration. `quiet` leaves unknown names unreported. */
export function resolveReferences(source: Source, view: View, quiet: boolean): void {
  for (const reference of source.references) {
    const { name, from, role } = reference;
    const scope = outerScope(from.fullName);
    const found = view.find(name, scope, role === "type");
    if (!found) {
      if (!quiet) source.complain(from.line, `unknown type ${name}${view.explain(name, scope, isType)}`);
    } else if (!attach(reference, found)) {
      const wanted = role === "type" ? "a type" : "a message";
      source.complain(from.line, `${name} means ${found.declaration.fullName} here, which is not ${wanted}`);
    } else if (role === "type" && from.message?.mapEntry) {
      source.complain(from.line, `${name} is the entry of a map, and cannot be a field's type`);
    }
  }
}

function attach({ role, from }: Reference, { kind, declaration }: NamedThing): boolean {
  if (role === "type" && kind === "Enum") {
    from.type = "enum";
    from.enum = declaration as Enum;
    return true;
  }
  if (kind !== "Message") return false;
  const message = declaration as Message;
  if (role === "input" || role === "output") from[role] = message;
  else if (role === "type") from.message = message;
  else if (role === "extendee") {
    from.extendee = message;
    message.extendedBy.push(from);
  }
  return true;
}
