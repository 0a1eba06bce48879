import type { Enum, Message, ProtoFile } from "../model.js";

/** The types that every generated file may define. */
export const RECORD_TYPE = "MessageRecord";
export const ONEOF_TYPE = "OneOf";

// What cannot name a type, or would read as something else where a type is expected.
const RESERVED = `abstract any arguments as asserts await bigint boolean break case catch class const continue
  debugger declare default delete do else enum eval export extends false finally for function globalThis if
  implements import in infer instanceof interface intrinsic keyof let never new null number object package private
  protected public readonly return static string super switch symbol this throw true try type typeof undefined unique
  unknown var void while with yield`.split(/\s+/);

/** Names each type by its full name without the file's package, with `_` for dots, and more `_` after a clash. */
export function nameTypes(file: ProtoFile, types: (Message | Enum)[]): Map<Message | Enum, string> {
  const taken = new Set([...RESERVED, RECORD_TYPE, ONEOF_TYPE]);
  const names = new Map<Message | Enum, string>();
  // A top-level type of the file has the first claim to its name.
  const rank = (type: Message | Enum): number => Number(type.file !== file || type.parent !== undefined);
  for (const type of types.toSorted((a, b) => rank(a) - rank(b))) {
    const isInPackage = file.package !== "" && type.file.package === file.package;
    let name = type.fullName.slice(isInPackage ? file.package.length + 1 : 0).replaceAll(".", "_");
    while (taken.has(name)) name += "_";
    taken.add(name);
    names.set(type, name);
  }
  return names;
}
