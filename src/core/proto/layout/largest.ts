// The exact length of the longest encoding that a struct's bounds allow.
import { isUnsigned } from "../walk.js";
import { varintSize, wireTypeOf } from "../wire.js";
import type { Layout } from "./layout.js";
import { enumOf, isArray, isText, type Member, type Slot, type Struct } from "./types.js";

const UNBOUNDED = Number.POSITIVE_INFINITY;

export class LargestSizes {
  private readonly known = new Map<Struct, number>();

  constructor(private readonly layout: Layout) {}

  /** Infinite when there is no bound. */
  of(struct: Struct | undefined): number {
    if (!struct) return UNBOUNDED;
    if (!this.known.has(struct)) {
      // A struct that is met again while it is being measured holds itself.
      this.known.set(struct, UNBOUNDED);
      this.known.set(
        struct,
        struct.members.reduce((sum, member) => sum + this.ofMember(member), 0),
      );
    }
    return this.known.get(struct) ?? UNBOUNDED;
  }

  private ofMember(member: Member): number {
    if (member.kind === "extensions") return 0;
    if (member.kind === "union")
      return member.slots.reduce((most, slot) => Math.max(most, this.ofMember(slot)), 0);
    const tag = varintSize(member.number * 8);
    const count = isArray(member) ? (member.maxCount ?? UNBOUNDED) : 1;
    if (count <= 0) return 0;
    const value = this.ofValue(member);
    return isPacked(member) ? tag + withLength(count * value) : count * (tag + value);
  }

  /** One value, without its tag. */
  ofValue(slot: Slot): number {
    const { type, bits, maxSize = UNBOUNDED } = slot;
    if (type === "message") return withLength(this.of(this.layout.inner(slot)));
    if (isText(slot)) return withLength(type === "string" ? maxSize - 1 : maxSize);
    if (type === "bool") return 1;
    if (wireTypeOf(type) !== 0) return bits / 8;
    const constants = enumOf(slot);
    if (constants?.closed)
      return constants.values.reduce((most, { number }) => Math.max(most, varintSize(number)), 1);
    return isUnsigned(type) || type.startsWith("sint") ? Math.ceil(bits / 7) : 10;
  }
}

export function isPacked(slot: Slot): boolean {
  return slot.field.packed && wireTypeOf(slot.type) !== 2;
}

function withLength(size: number): number {
  return Number.isFinite(size) ? varintSize(size) + size : size;
}
