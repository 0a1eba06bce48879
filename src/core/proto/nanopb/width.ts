// How many words each field's descriptor needs. That follows from an estimate of the struct's size.
import { type Dialect, hasCallback } from "../emit/structs.js";
import { greatest, Measures, total } from "../layout/measures.js";
import { numberIn } from "../layout/settings.js";
import { isArray, isText, type Member, type Slot, type Struct } from "../layout/types.js";

const POINTER_BYTES = 8;
const CALLBACK_BYTES = 16;
const UNKNOWN_STRUCT_BYTES = 256;

export class Widths {
  private readonly sizes: Measures<number>;

  constructor(private readonly dialect: Dialect) {
    const measure = ({ members }: Struct): number => total(members, (member) => this.memberBytes(member));
    this.sizes = new Measures(dialect.layout, UNKNOWN_STRUCT_BYTES, measure);
  }

  /** The last argument of PB_BIND. */
  of(struct: Struct): string {
    const { slots } = struct;
    const chosen = greatest([struct, ...slots], ({ settings }) => numberIn(settings.descriptorsize));
    if (chosen > 0) return chosen === 1 ? "AUTO" : `${chosen}`;
    const [tag, bytes] = [largestNumber(struct), this.structBytes(struct)];
    const count = greatest(slots, ({ maxCount }) => maxCount ?? 0);
    if (count > 0xffff) return "8";
    if (tag > 0x3ff || bytes > 0xffff || count > 0xfff) return "4";
    if (greatest(slots, (slot) => this.memberBytes(slot)) > 0xfff) return "4";
    return tag > 0x3f || bytes > 0xff ? "2" : "AUTO";
  }

  structBytes(struct: Struct | undefined): number {
    return struct ? this.sizes.of(struct) : UNKNOWN_STRUCT_BYTES;
  }

  private memberBytes(member: Member): number {
    if (member.kind === "extensions") return 2 * POINTER_BYTES;
    if (member.kind === "union") return greatest(member.slots, (slot) => this.memberBytes(slot));
    const isStatic = member.allocation === "STATIC";
    const count = isStatic && isArray(member) ? (member.maxCount ?? 0) : 1;
    const counter = member.rule === "REQUIRED" || member.rule === "SINGULAR" ? 0 : 4;
    const alignment = !isStatic || member.type === "message" || member.bits === 64 ? 8 : 4;
    return Math.ceil((this.valueBytes(member) * count + counter) / alignment) * alignment;
  }

  private valueBytes(slot: Slot): number {
    if (slot.allocation !== "STATIC") return slot.allocation === "POINTER" ? POINTER_BYTES : CALLBACK_BYTES;
    if (isText(slot)) return (slot.maxSize ?? 0) + (slot.type === "bytes" && !slot.fixedLength ? 4 : 0);
    if (slot.type !== "message") return slot.bits / 8;
    return (
      this.structBytes(this.dialect.layout.inner(slot)) +
      (hasCallback(this.dialect, slot) ? CALLBACK_BYTES : 0)
    );
  }
}

export function largestNumber({ members, slots }: Struct): number {
  return greatest([...members, ...slots], ({ number }) => number);
}
