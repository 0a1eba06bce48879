// M_size as nanopb reckons it. Firmware sizes its buffers with these numbers, so they must be the same.
import type { Dialect } from "../emit/structs.js";
import { define, type Lines } from "../emit/text.js";
import { greatest, Measures, total } from "../layout/measures.js";
import { enumOf, isArray, isText, type Member, type Slot, type Struct, type Union } from "../layout/types.js";
import type { Message } from "../model.js";
import { varintSize, wireTypeOf } from "../wire.js";

/** A number of bytes, plus terms that only the C compiler can know. */
export interface Size {
  bytes: number;
  terms: string[];
  /** The macros that the terms need. */
  needs: string[];
}

const LONGEST_LENGTH = 5;

const exactly = (bytes: number): Size => ({ bytes, terms: [], needs: [] });

const plus = (size: Size, bytes: number): Size => ({ ...size, bytes: size.bytes + bytes });

export function formatSize({ bytes, terms }: Size): string {
  return terms.length > 0 ? `(${[bytes, ...terms].join(" + ")})` : `${bytes}`;
}

export class EncodedSizes {
  private readonly sizes: Measures<Size | undefined>;
  /** The C unions that find the largest member of a oneof. */
  private readonly helpers = new Map<Union, Lines>();

  constructor(private readonly dialect: Dialect) {
    this.sizes = new Measures<Size | undefined>(dialect.layout, undefined, ({ members }) => {
      const sizes = members.map((member) => this.ofMember(member));
      return sizes.every((size) => size !== undefined) ? sum(sizes) : undefined;
    });
  }

  /** Nothing when there is no bound. */
  of(struct: Struct): Size | undefined {
    return this.sizes.of(struct);
  }

  /** The macros of some structs. One that rests on another file's exists only if that one does. */
  define(structs: Struct[]): Lines {
    const macros = structs.map((struct) => {
      const [size, name] = [this.of(struct), this.macroName(struct.name)];
      return size ? guarded(size, define(name, formatSize(size))) : `/* ${name} has no bound. */`;
    });
    const unions = structs.flatMap(({ members }) => members.filter((member) => member.kind === "union"));
    return [unions.map((union) => this.helpers.get(union)), macros];
  }

  macroName(structName: string): string {
    return this.dialect.style.macro(`${structName}_size`);
  }

  private ofMember(member: Member): Size | undefined {
    if (member.kind === "extensions") return exactly(0);
    return member.kind === "union" ? this.ofUnion(member) : this.ofSlot(member);
  }

  private ofUnion(union: Union): Size | undefined {
    const sizes = union.slots.map((slot) => this.ofSlot(slot));
    if (!sizes.every((size) => size !== undefined)) return undefined;
    const largest = greatest(sizes, ({ bytes, terms }) => (terms.length > 0 ? 0 : bytes));
    const candidates = [
      ...sizes.filter(({ terms }) => terms.length > 0),
      ...(largest > 0 ? [exactly(largest)] : []),
    ];
    if (candidates.length <= 1) return candidates[0] ?? exactly(0);
    const name = `union ${union.slots[0].structName}_${union.oneof.name}_size_union`;
    const size = { bytes: 0, terms: [`sizeof(${name})`], needs: sum(candidates).needs };
    const arrays = candidates.map((candidate, index) => `char f${index}[${formatSize(candidate)}];`);
    this.helpers.set(union, guarded(size, `${name} {${arrays.join(" ")}};`));
    return size;
  }

  private ofSlot(slot: Slot): Size | undefined {
    if (slot.allocation !== "STATIC") return undefined;
    const { message } = slot.field;
    const value =
      message && slot.type === "message" ? this.ofMessage(slot, message) : exactly(this.ofScalar(slot));
    const one = value && plus(value, varintSize(slot.number * 8));
    if (!one || !isArray(slot)) return one;
    const { maxCount: count = 0 } = slot;
    // Packed, a single element is longer by its length.
    const bytes = one.bytes * count + (count === 1 ? 1 : 0);
    return { bytes, terms: one.terms.map((term) => `${count}*${term}`), needs: one.needs };
  }

  private ofMessage(slot: Slot, message: Message): Size | undefined {
    const inner = this.dialect.layout.struct(message);
    const size = inner && this.of(inner);
    if (size?.terms.length === 0) return plus(size, varintSize(size.bytes));
    if (inner && message.file === slot.field.file) return size && plus(size, LONGEST_LENGTH);
    // The other file may be generated with options that this run does not see.
    const macro = this.macroName(this.dialect.layout.nameOf(message));
    return { bytes: LONGEST_LENGTH, terms: [macro], needs: [macro] };
  }

  private ofScalar(slot: Slot): number {
    const { type, bits, maxSize = 0 } = slot;
    if (isText(slot)) return varintSize(maxSize) + maxSize - (type === "string" ? 1 : 0);
    if (wireTypeOf(type) !== 0) return bits / 8;
    const constants = enumOf(slot);
    if (constants && !this.dialect.layout.isSkipped(constants))
      return greatest(constants.values, ({ number }) => varintSize(number));
    if (type === "bool") return 1;
    return /^[us]int/.test(type) ? Math.ceil(bits / 7) : 10;
  }
}

function sum(sizes: Size[]): Size {
  return {
    bytes: total(sizes, ({ bytes }) => bytes),
    terms: sizes.flatMap(({ terms }) => terms),
    needs: [...new Set(sizes.flatMap(({ needs }) => needs))],
  };
}

function guarded({ needs }: Size, line: string): Lines {
  if (needs.length === 0) return line;
  return [`#if ${needs.map((macro) => `defined(${macro})`).join(" && ")}`, line, "#endif"];
}
