// The exact length of the longest encoding that a struct's bounds allow.
import { isUnsigned } from "../walk.js";
import { varintSize, wireTypeOf } from "../wire.js";
import type { Layout } from "./layout.js";
import { greatest, Measures, total } from "./measures.js";
import { enumOf, isArray, isText, type Member, type Slot, type Struct } from "./types.js";

const UNBOUNDED = Number.POSITIVE_INFINITY;

export class LargestSizes {
  private readonly sizes: Measures<number>;

  constructor(private readonly layout: Layout) {
    this.sizes = new Measures(layout, UNBOUNDED, ({ members }) =>
      total(members, (member) => this.ofMember(member)),
    );
  }

  /** Infinite when there is no bound. */
  of(struct: Struct | undefined): number {
    return struct ? this.sizes.of(struct) : UNBOUNDED;
  }

  private ofMember(member: Member): number {
    if (member.kind === "extensions") return 0;
    if (member.kind === "union") return greatest(member.slots, (slot) => this.ofMember(slot));
    const tag = varintSize(member.number * 8);
    const count = isArray(member) ? (member.maxCount ?? UNBOUNDED) : 1;
    if (count <= 0) return 0;
    const value = this.ofValue(member);
    return isPacked(member) ? tag + withLength(count * value) : count * (tag + value);
  }

  /** One value, without its tag. */
  private ofValue(slot: Slot): number {
    const { type, bits, maxSize = UNBOUNDED } = slot;
    if (type === "message") return withLength(this.of(this.layout.inner(slot)));
    if (isText(slot)) return withLength(type === "string" ? maxSize - 1 : maxSize);
    if (type === "bool") return 1;
    if (wireTypeOf(type) !== 0) return bits / 8;
    const constants = enumOf(slot);
    if (constants?.closed) return greatest(constants.values, ({ number }) => varintSize(number));
    return isUnsigned(type) || type.startsWith("sint") ? Math.ceil(bits / 7) : 10;
  }
}

export function isPacked(slot: Slot): boolean {
  return slot.field.packed && wireTypeOf(slot.type) !== 2;
}

function withLength(size: number): number {
  return Number.isFinite(size) ? varintSize(size) + size : size;
}
