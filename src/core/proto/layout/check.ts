// What would keep a file's structs from compiling, or from holding their values.
import { NameTable } from "../emit/names.js";
import type { Style } from "../emit/style.js";
import type { Layout } from "./layout.js";
import { defaultProblem, missingBounds } from "./slots.js";
import { type FileLayout, isArray, isText, type Slot, type Struct } from "./types.js";

/** An initializer names each element, so the header grows with the array. */
const MOST_ELEMENTS = 2 ** 20;

export function checkStruct(layout: Layout, struct: Struct, style: Style): void {
  const { problems, warnings } = layout.run;
  for (const slot of struct.slots) {
    const { field } = slot;
    const wrong = boundsProblem(layout, slot);
    const unfit = wrong ? undefined : defaultProblem(slot);
    if (wrong || (unfit && layout.flavour === "c")) problems.at(field, `${field.name}: ${wrong ?? unfit}`);
    else if (unfit) warnings.add(`${field.file.path}:${field.line}: ${field.name}: ${unfit}`);
  }
  const names = new NameTable(problems);
  for (const member of struct.members) {
    if (member.kind === "extensions") names.claim(struct.source, "extensions");
    else if (member.kind === "slot") names.claim(member.field, ...memberNames(member, style));
    else {
      const name = style.member(member.oneof.name);
      names.claim(member.oneof, `which_${name}`, ...(member.anonymous ? [] : [name]));
      const inside = member.anonymous ? names : new NameTable(problems);
      for (const { field } of member.slots) inside.claim(field, style.member(field.name));
    }
  }
}

function memberNames({ field, rule, allocation }: Slot, style: Style): string[] {
  const name = style.member(field.name);
  if (rule === "OPTIONAL" && allocation === "STATIC") return [name, `has_${name}`];
  return rule === "REPEATED" && allocation !== "CALLBACK" ? [name, `${name}_count`] : [name];
}

function boundsProblem(layout: Layout, slot: Slot): string | undefined {
  const missing = missingBounds(slot);
  if (missing.length > 0) {
    const where = layout.ruleFiles.nameFor(slot.field.file);
    return `it needs a bound; add "${slot.path} ${missing.join(" ")}" to ${where}`;
  }
  if (slot.allocation !== "STATIC") return undefined;
  const least = layout.flavour === "c" ? 1 : 0;
  const { maxSize = least, maxCount = least } = slot;
  if (isText(slot) && maxSize < least) return `expected a max_size of ${least} or more, found ${maxSize}`;
  if (isArray(slot) && (maxCount < least || maxCount > MOST_ELEMENTS))
    return `expected a max_count from ${least} to ${MOST_ELEMENTS}, found ${maxCount}`;
  return undefined;
}

/** Claims the global names of a file. `functions` are the further endings that each struct's name gets. */
export function claimNames(names: NameTable, file: FileLayout, style: Style, functions: string[]): void {
  for (const { type, name, constants } of file.enums) {
    names.claim(type, style.type(name));
    for (const constant of constants) names.claim(constant.value, style.constant(constant.name));
  }
  for (const { source, name, slots } of file.structs) {
    const macros = ["init_default", "init_zero", "size"].map((ending) => style.macro(`${name}_${ending}`));
    names.claim(
      source,
      style.type(name),
      ...macros,
      ...functions.map((ending) => style.function(`${name}_${ending}`)),
    );
    for (const { field } of slots) names.claim(field, style.macro(`${name}_${field.name}_tag`));
  }
}
