// From a record's value to protobuf bytes, in the order in which protoc writes them.
import { Failure } from "../../io/errors.js";
import { isObject, type JsonObject, preview } from "../../io/json.js";
import { didYouMean } from "../../io/suggest.js";
import type { Field, Oneof } from "../model.js";
import { type Layout, layoutOf, type Member } from "./layout.js";
import { MAX_MESSAGE_DEPTH, Wire, Writer } from "./wire.js";
import { checkScalar, isZero, refuse, writeScalar } from "./write-scalar.js";

/** Encodes a value. A `Failure` gives the path to the member at fault. */
export function encodeMessage(layout: Layout, value: unknown): Buffer {
  const encoder = new Encoder();
  try {
    return encoder.message(layout, value, 0);
  } catch (error) {
    const path = encoder.path.slice(-8).join("").replace(/^\./, "");
    if (error instanceof Failure && path !== "") error.message = `${path}: ${error.message}`;
    throw error;
  }
}

class Encoder {
  /** The way to the member that is being written. */
  readonly path: string[] = [];

  message(layout: Layout, value: unknown, depth: number): Buffer {
    if (depth > MAX_MESSAGE_DEPTH) throw new Failure(`nested deeper than ${MAX_MESSAGE_DEPTH} messages`);
    if (!isObject(value)) return refuse(`an object for ${layout.message.fullName}`, value);
    const writer = new Writer();
    for (const member of givenMembers(layout, value)) {
      this.path.push(`.${member.key}`);
      if (member.shape === "list") this.list(writer, member, value[member.key], depth);
      else if (member.shape === "map") this.map(writer, member.field, value[member.key], depth);
      else this.item(writer, member, value[member.key], depth, !member.field.hasPresence);
      this.path.pop();
    }
    return writer.finish();
  }

  private item(
    writer: Writer,
    member: Member,
    value: unknown,
    depth: number,
    omitZero: boolean = false,
  ): void {
    const { field } = member;
    const checked = field.message
      ? this.message(layoutOf(field.message), value, depth + 1)
      : checkScalar(field, value);
    if (omitZero && isZero(checked)) return;
    writer.tag(field.number, member.wire);
    writeScalar(writer, field.type, checked);
  }

  private list(writer: Writer, member: Member, items: unknown, depth: number): void {
    if (!Array.isArray(items)) refuse("a list", items);
    const { field } = member;
    const packed = field.packed && items.length > 0 ? new Writer() : undefined;
    for (const [index, item] of items.entries()) {
      this.path.push(`[${index}]`);
      if (packed) writeScalar(packed, field.type, checkScalar(field, item));
      else this.item(writer, member, item, depth);
      this.path.pop();
    }
    if (!packed) return;
    writer.tag(field.number, Wire.bytes);
    writer.delimited(packed.finish());
  }

  private map(writer: Writer, { message, number }: Field, map: unknown, depth: number): void {
    if (!isObject(map) || !message) refuse("an object", map);
    const [keyMember, valueMember] = layoutOf(message).members;
    for (const [key, value] of Object.entries(map)) {
      this.path.push(`[${preview(key)}]`);
      const entry = new Writer();
      const isFlag = keyMember.field.type === "bool" && (key === "true" || key === "false");
      this.item(entry, keyMember, isFlag ? key === "true" : key, depth + 1);
      this.item(entry, valueMember, value, depth + 1);
      writer.tag(number, Wire.bytes);
      writer.delimited(entry.finish());
      this.path.pop();
    }
  }
}

/** The members that a value sets, by number. A misspelt one is an error, since the device would get a zero. */
function givenMembers(layout: Layout, value: JsonObject): Member[] {
  const given = Object.keys(value).flatMap((key) => {
    const member = layout.byKey.get(key);
    if (member) return isSet(member, value[key]) ? [member] : [];
    const hint = didYouMean(key, layout.byKey.keys());
    throw new Failure(`${layout.message.fullName} has no field ${preview(key)}${hint}`);
  });
  checkPresence(layout, given);
  return given.sort((a, b) => a.field.number - b.field.number);
}

function isSet({ field, shape }: Member, value: unknown): boolean {
  if (value !== null) return value !== undefined;
  return shape === "single" && (field.type === "float" || field.type === "double");
}

function checkPresence(layout: Layout, given: Member[]): void {
  const missing = layout.members.find(
    (member) => member.field.label === "required" && !given.includes(member),
  );
  if (missing) throw new Failure(`the required field ${missing.field.fullName} is missing`);
  const chosen = new Map<Oneof, string>();
  for (const { field, key } of given) {
    if (!field.oneof) continue;
    const other = chosen.get(field.oneof);
    if (other) throw new Failure(`${other} and ${key} are both set, but ${field.oneof.name} holds only one`);
    chosen.set(field.oneof, key);
  }
}
