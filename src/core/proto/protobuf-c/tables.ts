// The pieces that all descriptors share.
import { indent, type Lines, stringLiteral } from "../emit/text.js";
import type { Declaration } from "../model.js";
import { descriptorName, isCompact, lowerName, typeName } from "./names.js";

/** A static array, and what a descriptor holds for it. */
export interface Table {
  lines: Lines;
  name: string;
}

/** An empty one is NULL. */
export function table(owner: Declaration, type: string, ending: string, rows: (string | number)[]): Table {
  if (rows.length === 0) return { lines: undefined, name: "NULL" };
  const name = `${lowerName(owner)}__${ending}`;
  const body = indent(rows.join(typeof rows[0] === "number" ? ", " : ",\n"));
  return { name, lines: [`static const ${type} ${name}[] = {`, body, "};"] };
}

/** The items in the order of `strcmp`, or none when descriptors have no names. */
export function byName<Item extends Declaration>(items: Item[]): Item[] {
  return items.filter(({ file }) => !isCompact(file)).sort((a, b) => (a.name < b.name ? -1 : 1));
}

export function indicesByName(owner: Declaration, ending: string, items: Declaration[]): Table {
  const indices = new Map(items.map((item, index) => [item, index]));
  return table(
    owner,
    "unsigned",
    ending,
    byName(items).map((item) => indices.get(item) ?? 0),
  );
}

/** The runs of consecutive numbers. A last row, which is not counted, holds the total. */
export function rangesOf(owner: Declaration, ending: string, numbers: number[]): Table & { count: number } {
  const runs = numbers.flatMap((number, index) =>
    numbers[index - 1] === number - 1 ? [] : `{ ${number}, ${index} }`,
  );
  const rows = runs.length > 0 ? [...runs, `{ 0, ${numbers.length} }`] : [];
  return { ...table(owner, "ProtobufCIntRange", ending, rows), count: runs.length };
}

export function defineDescriptor(
  owner: Declaration,
  kind: "Message" | "Enum" | "Service",
  shortName: string,
  members: string[],
): Lines {
  const names = [owner.fullName, shortName, typeName(owner), owner.file.package];
  const all = [
    `PROTOBUF_C__${kind.toUpperCase()}_DESCRIPTOR_MAGIC`,
    names.map((name) => (isCompact(owner.file) ? "NULL" : stringLiteral(name))).join(", "),
    ...members,
  ];
  return [`const ProtobufC${kind}Descriptor ${descriptorName(owner)} = {`, indent(all.join(",\n")), "};", ""];
}
