// What the parts of the c target share: spellings, and facts about structs.
import { ALL_KEYWORDS } from "../emit/keywords.js";
import type { Dialect } from "../emit/structs.js";
import { Style } from "../emit/style.js";
import type { Generation } from "../generation.js";
import { LargestSizes } from "../layout/largest.js";
import { Layout } from "../layout/layout.js";
import { Measures } from "../layout/measures.js";
import { numberIn } from "../layout/settings.js";
import { type EnumLayout, enumOf, isArray, isMapEntry, type Slot, type Struct } from "../layout/types.js";

export class Context implements Dialect {
  readonly layout: Layout;
  readonly style: Style;
  readonly largest: LargestSizes;
  readonly byteType = "uint8_t";
  readonly mathPrefix = "PG_";
  private readonly bits: Measures<Map<Slot, number>>;
  private readonly tallied: Measures<boolean>;

  constructor(readonly run: Generation) {
    this.layout = new Layout(run, "c");
    this.style = new Style(run.options.cStyle === true, ALL_KEYWORDS);
    this.largest = new LargestSizes(this.layout);
    this.bits = new Measures(this.layout, new Map(), (struct) => {
      const required = isMapEntry(struct) ? [] : struct.slots.filter(({ rule }) => rule === "REQUIRED");
      return new Map(required.map((slot, bit) => [slot, bit]));
    });
    this.tallied = new Measures(this.layout, false, (struct): boolean => {
      const counts = (slot: Slot): boolean =>
        slot.rule === "FIXARRAY" || this.talliedInner(slot) !== undefined;
      return this.required(struct).size > 0 || struct.slots.some(counts);
    });
  }

  countType(most: number): string {
    return most > 0xffff ? "uint32_t" : "uint16_t";
  }

  bytesStruct(most: number): string {
    return `struct { ${this.countType(most)} size; uint8_t bytes[${most}]; }`;
  }

  initialEnum(slot: Slot, zero: boolean): string {
    const [first] = this.enumLayout(slot)?.constants ?? [];
    return zero || first.value.number === 0 ? "0" : this.style.constant(first.name);
  }

  enumLayout(slot: Slot): EnumLayout | undefined {
    const type = enumOf(slot);
    return type && this.layout.enum(type);
  }

  type(struct: Struct): string {
    return this.style.type(struct.name);
  }

  /** The name of one of a struct's functions. */
  call(struct: Struct, ending: string): string {
    return this.style.function(`${struct.name}_${ending}`);
  }

  member({ field }: Slot): string {
    return this.style.member(field.name);
  }

  /** The member, as reached from the pointer `m`. */
  access(slot: Slot): string {
    const { union } = slot;
    return `m->${union && !union.anonymous ? `${this.style.member(union.oneof.name)}.` : ""}${this.member(slot)}`;
  }

  which(slot: Slot): string {
    return `m->which_${this.style.member(slot.field.oneof?.name ?? "")}`;
  }

  /** The condition under which a field with presence is set. */
  isSet(slot: Slot): string | undefined {
    if (slot.union) return `${this.which(slot)} == ${slot.number}`;
    return slot.rule === "OPTIONAL" ? `m->has_${this.member(slot)}` : undefined;
  }

  /** The fields whose absence is an error, each with its bit in the tally. */
  required(struct: Struct): Map<Slot, number> {
    return this.bits.of(struct);
  }

  /** The struct of a single message field, if decoding it needs a tally. */
  talliedInner(slot: Slot): Struct | undefined {
    const inner = isArray(slot) ? undefined : this.layout.inner(slot);
    return inner && this.needsTally(inner) ? inner : undefined;
  }

  /** A message may arrive in pieces, so what it lacks is known only at the end. A tally remembers until then. */
  needsTally(struct: Struct): boolean {
    return this.tallied.of(struct);
  }
}

/** An enum is an integer of a stated width: a C enum may be too narrow for a value that is new to it. */
export function enumStorage({ settings, type }: EnumLayout): { bits: number; signed: boolean } {
  const signed = type.values.some(({ number }) => number < 0);
  const holds = (bits: number): boolean =>
    type.values.every(
      ({ number }) => (signed ? BigInt.asIntN : BigInt.asUintN)(bits, BigInt(number)) === BigInt(number),
    );
  const least = numberIn(settings.enum_intsize) || (settings.packed_enum ? 8 : 32);
  const bits = [8, 16].find((width) => width >= least && holds(width));
  return bits ? { bits, signed } : { bits: 32, signed: true };
}
