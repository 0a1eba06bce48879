// What a decoder remembers beside the struct: one bit for each required field, and the counts of fixed arrays.
import { indent, type Lines } from "../emit/text.js";
import type { Slot, Struct } from "../layout/types.js";
import type { Context } from "./context.js";

export function tallyMember({ number }: Slot): string {
  return `t->field${number}`;
}

export function defineTally(context: Context, struct: Struct): Lines {
  const bytes = Math.ceil(context.required(struct).size / 8);
  const members = struct.slots.map((slot) => {
    const inner = context.talliedInner(slot);
    if (inner) return `${context.call(inner, "pg_tally")} field${slot.number};`;
    return slot.rule === "FIXARRAY" && `${context.countType(slot.maxCount ?? 0)} field${slot.number};`;
  });
  return [
    "typedef struct {",
    indent(bytes > 0 && `uint8_t seen[${bytes}];`, members),
    `} ${context.call(struct, "pg_tally")};`,
  ];
}

export function markSeen(context: Context, struct: Struct, slot: Slot): Lines {
  const bit = context.required(struct).get(slot);
  return bit !== undefined && `t->seen[${bit >> 3}] |= ${1 << (bit & 7)};`;
}

export function checkBody(context: Context, struct: Struct): Lines {
  const length = context.required(struct).size;
  const masks = Array.from(
    { length: Math.ceil(length / 8) },
    (_, at) => 2 ** Math.min(length - at * 8, 8) - 1,
  );
  return [
    masks.map((mask, at) => `if (t->seen[${at}] != ${mask}) return PG_MISSING;`),
    struct.slots.map((slot) => checkSlot(context, slot)),
    "return PG_OK;",
  ];
}

function checkSlot(context: Context, slot: Slot): Lines {
  const member = tallyMember(slot);
  if (slot.rule === "FIXARRAY")
    return `if (${member} != 0 && ${member} != ${slot.maxCount}) return PG_TOO_FEW;`;
  const inner = context.talliedInner(slot);
  if (!inner) return undefined;
  const fails = `(status = ${context.call(inner, "pg_check")}(&${context.access(slot)}, &${member})) != PG_OK`;
  return `if (${[context.isSet(slot), fails].filter(Boolean).join(" && ")}) return status;`;
}
