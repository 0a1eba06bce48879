// A quick look at the fields of a payload, for a receiver that must tell frames from noise. It throws nothing,
// because it runs at every offset of the noise.
import { acceptsWire, type Layout, layoutOf, type Member } from "./layout.js";
import { Wire } from "./wire.js";

/** How much some bytes look like a message. */
export const Resemblance = {
  /** They cannot be one. */
  none: 0,
  /** They have no field of the schema, or no field at all. */
  vague: 1,
  /** They have fields of the schema among others, or out of order. */
  partial: 2,
  /** They have only fields of the schema, in order. */
  close: 3,
  /** They also have several fields, and cannot be only the end of a message. */
  whole: 4,
} as const;

const CUT = -1;
const INVALID = -2;
/** More fields tell no more, and would make a search through noise quadratic. */
const MOST_FIELDS = 64;

export class Inspector {
  private readonly requiredCount: number;
  /** How many fields a message has when all are set. */
  private readonly fullCount: number;
  /** The number of a field before which nothing can be missing, if it marks the start of this message alone. */
  private readonly openingNumber: number | undefined;
  private bytes: Uint8Array = new Uint8Array();
  private at = 0;
  private available = 0;

  constructor(private readonly layout: Layout) {
    const { fields, oneofs } = layout.message;
    this.requiredCount = fields.filter(({ label }) => label === "required").length;
    this.fullCount = fields.filter(({ oneof }) => !oneof).length + oneofs.length;
    this.openingNumber = openingMember(layout)?.field.number;
  }

  /** Judges the payload from `start` to `end`. When `bytes` ends sooner, it judges what is there. */
  resemblance(bytes: Uint8Array, start: number, end: number): number {
    this.bytes = bytes;
    this.at = start;
    this.available = Math.min(end, bytes.length);
    let [known, required, isOrderly, hasOpening] = [0, 0, true, false];
    let previous: Member | undefined;
    for (let count = 0; this.at < this.available && count < MOST_FIELDS; count++) {
      const tag = this.varint();
      const member = tag < 0 ? undefined : this.layout.byNumber.get(tag >>> 3);
      const isValid = tag >= 8 && tag < 2 ** 32 && (!member || acceptsWire(member, tag & 7));
      const size = isValid ? this.sizeOfValue(tag & 7) : tag === CUT ? CUT : INVALID;
      if (size === CUT && end > this.available) break;
      this.at += size;
      if (size < 0 || this.at > end) return Resemblance.none;
      isOrderly &&= member !== undefined && follows(member, previous);
      hasOpening ||= tag >>> 3 === this.openingNumber;
      if (member && member !== previous) known++;
      if (member?.field.label === "required") required++;
      previous = member;
    }
    if (known === 0) return Resemblance.vague;
    if (this.at === end && required < this.requiredCount) return Resemblance.none;
    if (!isOrderly) return Resemblance.partial;
    return known > 1 && (hasOpening || known >= this.fullCount) ? Resemblance.whole : Resemblance.close;
  }

  /** The bytes of a value that are left once its varint, if it has one, is read. */
  private sizeOfValue(wire: number): number {
    if (wire === Wire.fixed32) return 4;
    if (wire === Wire.fixed64) return 8;
    if (wire === Wire.bytes) return this.varint();
    if (wire === Wire.varint) return Math.min(this.varint(), 0);
    return INVALID;
  }

  private varint(): number {
    let value = 0;
    for (let scale = 1; scale <= 2 ** 63; scale *= 128) {
      if (this.at >= this.available) return CUT;
      const byte = this.bytes[this.at++];
      value += (byte & 0x7f) * scale;
      if (byte < 0x80) return value;
    }
    return INVALID;
  }
}

/** Encoders write fields by rising number, but some move a oneof to its first member's place or to the end. */
function follows(member: Member, previous: Member | undefined): boolean {
  if (member === previous) return member.shape !== "single";
  if (!previous || member.field.number > previous.field.number) return true;
  return member.field.oneof !== previous.field.oneof;
}

/** The member with the lowest number, unless it repeats or a message inside this one has a field like it. */
function openingMember(layout: Layout): Member | undefined {
  const [first] = layout.members.toSorted((a, b) => a.field.number - b.field.number);
  if (first?.shape !== "single") return undefined;
  const reached = new Set([layout]);
  for (const { members } of reached) {
    for (const { field } of members) {
      if (!field.message) continue;
      const inner = layoutOf(field.message);
      if (inner.byNumber.get(first.field.number)?.wire === first.wire) return undefined;
      reached.add(inner);
    }
  }
  return first;
}
