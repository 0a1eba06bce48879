// From protobuf bytes to a record's value.
import { Failure } from "../../io/errors.js";
import { type JsonObject, setMember } from "../../io/json.js";
import type { Message } from "../model.js";
import { acceptsWire, type Layout, layoutOf, type Member } from "./layout.js";
import { readScalar, zeroOf } from "./read-scalar.js";
import { MAX_MESSAGE_DEPTH, Reader, Wire } from "./wire.js";

/** What has been read of a message, by member. A single message stays in this form, since more may merge in. */
type Slots = unknown[];

/** Decodes one payload. A `Failure` names the field at fault. */
export class Decoder extends Reader {
  /** The first field that the schema does not have, such as `field 7 of pct`. */
  unknownField: string | undefined;
  /** The field that is being read. */
  private current: Member | undefined;

  decode(layout: Layout): JsonObject {
    try {
      const slots: Slots = new Array(layout.members.length);
      this.readFields(layout, slots, 0);
      return this.assemble(layout, slots);
    } catch (error) {
      if (error instanceof Failure && this.current) error.message = `${this.current.key}: ${error.message}`;
      throw error;
    }
  }

  private readFields(layout: Layout, slots: Slots, depth: number): void {
    while (this.at < this.end) {
      this.current = undefined;
      const tag = this.tag();
      const member = layout.byNumber.get(tag >>> 3);
      this.current = member;
      if (member) this.readMember(member, tag & 7, layout, slots, depth);
      else {
        this.skip(tag, depth);
        this.unknownField ??= `field ${tag >>> 3} of ${layout.message.fullName}`;
      }
    }
    this.current = undefined;
  }

  private readMember(member: Member, wire: number, layout: Layout, slots: Slots, depth: number): void {
    const { field, index } = member;
    // Skipping it, as protoc does, would show a zero in place of what the device has sent.
    if (!acceptsWire(member, wire)) {
      throw new Failure(`expected the type ${field.type}, found the wire type ${wire}`);
    }
    if (member.shape !== "single") {
      slots[index] ??= [];
      this.readItems(member, wire, slots[index] as unknown[], depth);
      return;
    }
    if (field.oneof && slots[index] === undefined) {
      for (const other of layout.members)
        if (other.field.oneof === field.oneof) slots[other.index] = undefined;
    }
    slots[index] = field.message
      ? this.readNested(field.message, (slots[index] as Slots | undefined) ?? [], depth)
      : readScalar(this, field);
  }

  private readItems({ field, wire: itemWire }: Member, wire: number, items: unknown[], depth: number): void {
    if (field.message) items.push(this.readNested(field.message, [], depth));
    else if (wire === Wire.bytes && itemWire !== Wire.bytes) {
      const outerEnd = this.narrow();
      while (this.at < this.end) items.push(readScalar(this, field));
      this.end = outerEnd;
    } else items.push(readScalar(this, field));
  }

  private readNested(message: Message, slots: Slots, depth: number): Slots {
    if (depth >= MAX_MESSAGE_DEPTH) throw new Failure(`nested deeper than ${MAX_MESSAGE_DEPTH} messages`);
    const outerEnd = this.narrow();
    this.readFields(layoutOf(message), slots, depth + 1);
    this.end = outerEnd;
    return slots;
  }

  /** Reads a length, stops the reader there, and gives its former end. */
  private narrow(): number {
    const outerEnd = this.end;
    const length = this.length();
    this.end = this.at + length;
    return outerEnd;
  }

  private assemble(layout: Layout, slots: Slots): JsonObject {
    const value: JsonObject = {};
    for (const member of layout.members) {
      const slot = slots[member.index];
      if (slot === undefined && member.field.label === "required") {
        throw new Failure(`the required field ${member.field.fullName} is missing`);
      }
      if (slot !== undefined || member.isAlwaysThere)
        setMember(value, member.key, this.memberValue(member, slot));
    }
    return value;
  }

  private memberValue({ field, shape }: Member, slot: unknown): unknown {
    if (!field.message) return slot ?? (shape === "list" ? [] : zeroOf(field));
    const layout = layoutOf(field.message);
    const read = (slot ?? []) as Slots;
    if (shape === "single") return this.assemble(layout, read);
    if (shape === "list") return read.map((item) => this.assemble(layout, item as Slots));
    const map: JsonObject = {};
    const [key, value] = layout.members;
    for (const entry of read as Slots[]) {
      setMember(map, String(this.memberValue(key, entry[0])), this.memberValue(value, entry[1]));
    }
    return map;
  }
}
