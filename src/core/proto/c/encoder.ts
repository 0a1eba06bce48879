// The three ways through a struct: measure it, put it in a buffer, and send it to a callback.
import { block, type Lines } from "../emit/text.js";
import { isPacked } from "../layout/largest.js";
import { isArray, isText, type Slot, type Struct, type Union } from "../layout/types.js";
import { isUnsigned } from "../walk.js";
import { varintBytes, wireTypeOf } from "../wire.js";
import type { Context } from "./context.js";

/** The statements that one way needs for each piece of the wire format. */
interface Way {
  tag(bytes: number[]): Lines;
  /** `value` is an unsigned expression of 32 or 64 bits. */
  varint(value: string, bits: number): Lines;
  fixed(value: string, bits: number): Lines;
  bytes(data: string, size: string): Lines;
  message(struct: Struct, pointer: string): Lines;
  /** A run of packed values with its length. `measure` adds their sizes to `length`. */
  packed(values: Lines, measure: Lines): Lines;
}

const REFUSE = "return PG_INVALID_SIZE;";

function measuring(context: Context, total: string = "size"): Way {
  return {
    tag: (bytes) => `${total} += ${bytes.length};`,
    varint: (value, bits) => `${total} += pg_varint${bits}_size(${value});`,
    fixed: (_, bits) => `${total} += ${bits / 8};`,
    bytes: (_, size) => `${total} += pg_with_length(${size});`,
    message: (struct, pointer) => [
      `length = ${context.call(struct, "encoded_size")}(${pointer});`,
      `if (length == PG_INVALID_SIZE) ${REFUSE}`,
      `${total} += pg_with_length(length);`,
    ],
    packed: (_, measure) => ["length = 0;", measure, `${total} += pg_with_length(length);`],
  };
}

/** It checks nothing: measuring has shown that the struct is valid and that the buffer has room. */
function putting(context: Context): Way {
  const withLength = (content: Lines): Lines => ["start = ++p;", content, "p = pg_put_length(start, p);"];
  return {
    tag: (bytes) => bytes.map((byte) => `*p++ = ${byte};`).join(" "),
    varint: (value, bits) => `p = pg_put_varint${bits}(p, ${value});`,
    fixed: (value, bits) => `p = pg_put_fixed${bits}(p, ${value});`,
    bytes: (data, size) => `p = pg_put_bytes(p, ${data}, ${size});`,
    message: (struct, pointer) => withLength(`p = ${context.call(struct, "pg_put")}(${pointer}, p);`),
    packed: withLength,
  };
}

function sending(context: Context): Way {
  const length = (size: string): string => `pg_send_varint32(s, (uint32_t)${size});`;
  return {
    tag: (bytes) => `pg_send_varint32(s, ${bytes.reduceRight((sum, byte) => sum * 128 + (byte & 127), 0)}u);`,
    varint: (value, bits) => `pg_send_varint${bits}(s, ${value});`,
    fixed: (value, bits) => `pg_send_fixed${bits}(s, ${value});`,
    bytes: (data, size) => `pg_send_bytes(s, ${data}, ${size});`,
    message: (struct, pointer) => [
      length(`${context.call(struct, "encoded_size")}(${pointer})`),
      `${context.call(struct, "pg_send")}(${pointer}, s);`,
    ],
    packed: (values, measure) => ["length = 0;", measure, length("length"), values],
  };
}

export function measureBody(context: Context, struct: Struct): Lines {
  const unions = struct.members.filter((member) => member.kind === "union");
  return [
    "size_t size = 0;",
    unions.map((union) => checkUnion(context, union)),
    struct.slots.map((slot) => [
      checkCount(context, slot),
      encodeSlot(context, slot, measuring(context), true),
    ]),
    "return size;",
  ];
}

export function putBody(context: Context, struct: Struct): Lines {
  return [struct.slots.map((slot) => encodeSlot(context, slot, putting(context), false)), "return p;"];
}

export function sendBody(context: Context, struct: Struct): Lines {
  return struct.slots.map((slot) => encodeSlot(context, slot, sending(context), false));
}

function checkUnion(context: Context, { slots }: Union): Lines {
  const cases = [0, ...slots.map(({ number }) => number)].map((number) => `case ${number}:`);
  return block(`switch (${context.which(slots[0])})`, `${cases.join(" ")} break;`, `default: ${REFUSE}`);
}

function checkCount(context: Context, slot: Slot): Lines {
  const canExceed = slot.rule === "REPEATED" && slot.maxCount !== 0xffff;
  return canExceed && `if (${context.access(slot)}_count > ${slot.maxCount}) ${REFUSE}`;
}

function checkText(slot: Slot, value: string): Lines {
  if (slot.type === "string") return `if (${textSize(slot, value)} == ${slot.maxSize}) ${REFUSE}`;
  const canExceed = slot.type === "bytes" && !slot.fixedLength && slot.maxSize !== 0xffff;
  return canExceed && `if (${value}.size > ${slot.maxSize}) ${REFUSE}`;
}

function encodeSlot(context: Context, slot: Slot, way: Way, checked: boolean): Lines {
  const access = context.access(slot);
  const tag = way.tag(varintBytes(slot.number * 8 + (isPacked(slot) ? 2 : wireTypeOf(slot.type))));
  const one = (value: string): Lines => [
    checked && checkText(slot, value),
    tag,
    encodeValue(context, slot, way, value),
  ];
  if (!isArray(slot)) {
    const condition = slot.rule === "SINGULAR" ? isNotZero(slot, access) : context.isSet(slot);
    return condition ? block(`if (${condition})`, one(access)) : one(access);
  }
  const count = slot.rule === "FIXARRAY" ? `${slot.maxCount}` : `${access}_count`;
  const each = (body: Lines): Lines => block(`for (size_t i = 0; i < ${count}; i++)`, body);
  if (!isPacked(slot)) return each(one(`${access}[i]`));
  const values = (how: Way): Lines => each(encodeValue(context, slot, how, `${access}[i]`));
  const run = [tag, way.packed(values(way), values(measuring(context, "length")))];
  return slot.rule === "FIXARRAY" ? run : block(`if (${count} > 0)`, run);
}

function encodeValue(context: Context, slot: Slot, way: Way, value: string): Lines {
  const { type } = slot;
  const inner = context.layout.inner(slot);
  const bits = Math.max(slot.bits, 32);
  if (inner) return way.message(inner, `&${value}`);
  if (isText(slot))
    return way.bytes(type === "bytes" && !slot.fixedLength ? `${value}.bytes` : value, textSize(slot, value));
  if (type === "float" || type === "double") return way.fixed(`pg_${type}_bits(${value})`, bits);
  if (wireTypeOf(type) !== 0) return way.fixed(`(uint${bits}_t)${value}`, bits);
  if (type.startsWith("sint")) return way.varint(`pg_zigzag${bits}(${value})`, bits);
  // A negative int32 or enum takes all 64 bits on the wire.
  return type === "bool" || isUnsigned(type) ? way.varint(value, bits) : way.varint(`(uint64_t)${value}`, 64);
}

function textSize(slot: Slot, value: string): string {
  if (slot.type === "string") return `pg_text_size(${value}, ${slot.maxSize})`;
  return slot.fixedLength ? `${slot.maxSize}` : `${value}.size`;
}

/** Minus zero is not zero here. Bytes of a fixed length are always written. */
function isNotZero(slot: Slot, value: string): string | undefined {
  const { type } = slot;
  if (type === "float" || type === "double") return `pg_${type}_bits(${value}) != 0`;
  if (type === "string") return `${value}[0] != 0`;
  if (type === "bytes") return slot.fixedLength ? undefined : `${value}.size != 0`;
  return type === "bool" ? value : `${value} != 0`;
}
