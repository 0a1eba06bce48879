// A quick look at the fields of a payload, for a receiver that must tell frames from noise. It throws nothing,
// because it runs at every offset of the noise.
import { acceptsWire, type Layout, type Member } from "./layout.js";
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
  /** They also have every field, and one of each oneof. A lone field is too likely in noise to count. */
  full: 4,
} as const;

const CUT = -1;
const INVALID = -2;

export class Inspector {
  private readonly requiredCount: number;
  private readonly fullCount: number;
  private bytes: Uint8Array = new Uint8Array();
  private at = 0;
  private available = 0;

  constructor(private readonly layout: Layout) {
    const { fields, oneofs } = layout.message;
    this.requiredCount = fields.filter(({ label }) => label === "required").length;
    this.fullCount = fields.filter(({ oneof }) => !oneof).length + oneofs.length;
  }

  /** Judges the payload from `start` to `end`. When `bytes` ends sooner, it judges what is there. */
  resemblance(bytes: Uint8Array, start: number, end: number): number {
    this.bytes = bytes;
    this.at = start;
    this.available = Math.min(end, bytes.length);
    let [known, required, isOrderly] = [0, 0, true];
    let previous: Member | undefined;
    while (this.at < this.available) {
      const tag = this.varint();
      const member = tag < 0 ? undefined : this.layout.byNumber.get(tag >>> 3);
      const isValid = tag >= 8 && tag < 2 ** 32 && (!member || acceptsWire(member, tag & 7));
      const size = isValid ? this.sizeOfValue(tag & 7) : tag === CUT ? CUT : INVALID;
      if (size === CUT && end > this.available) break;
      this.at += size;
      if (size < 0 || this.at > end) return Resemblance.none;
      isOrderly &&= member !== undefined && follows(member, previous);
      if (member && member !== previous) known++;
      if (member?.field.label === "required") required++;
      previous = member;
    }
    if (end <= this.available && required < this.requiredCount) return Resemblance.none;
    if (known === 0) return Resemblance.vague;
    if (!isOrderly) return Resemblance.partial;
    return known >= this.fullCount && known > 1 ? Resemblance.full : Resemblance.close;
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

/** Encoders write fields by rising number, but nanopb writes a oneof in the place of its first member. */
function follows(member: Member, previous: Member | undefined): boolean {
  if (member === previous) return member.shape !== "single";
  return !previous || member.field.number > previous.field.number || previous.field.oneof !== undefined;
}
