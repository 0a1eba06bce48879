import { MAX_DEPTH } from "../../io/limits.js";
import type { Layout } from "./layout.js";
import type { FileLayout, Slot, Struct } from "./types.js";

/** Whether a member needs the whole type of its message, not only its name. */
function embeds({ allocation, rule }: Slot): boolean {
  return allocation === "STATIC" || (allocation === "POINTER" && rule === "FIXARRAY");
}

/** A file's structs, each after those that it holds. A struct that would hold itself is a problem. */
export function inDefinitionOrder(layout: Layout, { file, structs }: FileLayout): Struct[] {
  const done = new Set<Struct>();
  const open: Struct[] = [];
  const visit = (struct: Struct): void => {
    open.push(struct);
    for (const slot of struct.slots.filter(embeds)) {
      const inner = slot.field.message?.file === file ? layout.inner(slot) : undefined;
      if (!inner || done.has(inner)) continue;
      if (open.includes(inner)) reportCycle(layout, slot, open.slice(open.indexOf(inner)));
      else if (open.length < MAX_DEPTH) visit(inner);
      else layout.run.problems.at(slot.field, `messages hold each other deeper than ${MAX_DEPTH} levels`);
    }
    open.pop();
    done.add(struct);
  };
  for (const struct of structs) if (!done.has(struct)) visit(struct);
  return [...done];
}

function reportCycle(layout: Layout, { field, path }: Slot, cycle: Struct[]): void {
  const names = [...cycle, cycle[0]].map(({ source }) => source.name).join(" -> ");
  const type = layout.flavour === "c" ? "FT_IGNORE" : "FT_POINTER";
  const cure = `add "${path} type:${type}" to ${layout.ruleFiles.nameFor(field.file)}`;
  const other = layout.flavour === "c" ? "" : ", or FT_CALLBACK";
  layout.run.problems.at(field, `${field.name}: a struct cannot hold itself (${names}); ${cure}${other}`);
}
