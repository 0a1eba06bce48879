// Random values that fit a message's bounds, in protoc's text format and as C assignments.
import { ALL_KEYWORDS } from "../../dist/core/proto/emit/keywords.js";
import { Generation } from "../../dist/core/proto/generation.js";
import { Layout } from "../../dist/core/proto/layout/layout.js";

const FLOATS = [0, -0, 1.5, -2.25e-7, 3e38, 1e-40, Number.POSITIVE_INFINITY, Number.NEGATIVE_INFINITY];

export function layoutFor(includePaths, settings = []) {
  return new Layout(new Generation({ settings }, includePaths), "c");
}

/** A message is a list of `{slot, values}`. */
export function randomMessage(random, layout, struct) {
  const oneofs = new Map(struct.source.oneofs.map((oneof) => [oneof, random.pick([...oneof.fields, null])]));
  return struct.slots.flatMap((slot) => {
    const { field, rule, maxCount } = slot;
    const always = rule === "REQUIRED" || rule === "FIXARRAY" || (rule === "SINGULAR" && slot.fixedLength);
    if (field.oneof ? oneofs.get(field.oneof) !== field : !always && random.below(3) === 0) return [];
    const count = { REPEATED: random.below(maxCount + 1), FIXARRAY: maxCount }[rule] ?? 1;
    const values = Array.from({ length: count }, () => randomValue(random, layout, slot));
    const byKey = field.message?.mapEntry && new Map(values.map((entry) => [`${entry[0].values}`, entry]));
    return { slot, values: byKey ? [...byKey.values()] : values };
  });
}

function randomValue(random, layout, slot) {
  const { type, bits, maxSize, field } = slot;
  if (type === "message") return randomMessage(random, layout, layout.inner(slot));
  if (type === "bytes") return random.bytes(slot.fixedLength ? maxSize : random.below(maxSize + 1));
  if (type === "string")
    return Buffer.from(random.bytes(random.below(maxSize)).map((byte) => 1 + (byte % 127)));
  if (type === "bool") return random.below(2) === 1;
  if (type === "enum")
    return BigInt(
      random.pick([...field.enum.values, ...(field.enum.closed ? [] : [{ number: 70000 }])]).number,
    );
  if (type === "float" || type === "double") {
    const value = random.below(2) ? random.pick(FLOATS) : (random.next() - 0.5) * 10 ** random.below(20);
    return type === "float" ? Math.fround(value) : value;
  }
  const power = 1n << BigInt(random.below(bits));
  const raw = random.pick([0n, power, power - 1n, -power, random.bytes(8).readBigInt64LE()]);
  return /^(uint|fixed)/.test(type) ? BigInt.asUintN(bits, raw) : BigInt.asIntN(bits, raw);
}

function quoted(bytes) {
  return `"${[...bytes].map((byte) => `\\${byte.toString(8).padStart(3, "0")}`).join("")}"`;
}

function scalar(value, infinity) {
  if (typeof value !== "number") return `${value}`;
  return Object.is(value, -0) ? "-0.0" : value.toExponential().replace("Infinity", infinity);
}

export function asText(message) {
  const show = (value) => {
    if (Array.isArray(value)) return `{ ${asText(value)} }`;
    return Buffer.isBuffer(value) ? quoted(value) : scalar(value, "inf");
  };
  return message
    .flatMap(({ slot, values }) => values.map((value) => `${slot.field.name}: ${show(value)}`))
    .join(" ");
}

/** Statements that fill the zeroed struct `owner`. */
export function asC(message, owner) {
  return message.flatMap(({ slot, values }) => {
    const { rule, union, field } = slot;
    const name = field.name + (ALL_KEYWORDS.has(field.name) ? "_" : "");
    const member = `${owner}.${union && !union.anonymous ? `${union.oneof.name}.` : ""}${name}`;
    const mark = {
      OPTIONAL: `${owner}.has_${name} = true;`,
      REPEATED: `${member}_count = ${values.length};`,
      ONEOF: `${owner}.which_${field.oneof?.name} = ${field.number};`,
    }[rule];
    const isArray = rule === "REPEATED" || rule === "FIXARRAY";
    return [
      mark ?? "",
      ...values.flatMap((value, at) => assign(slot, isArray ? `${member}[${at}]` : member, value)),
    ];
  });
}

function assign(slot, target, value) {
  if (Array.isArray(value)) return asC(value, target);
  if (!Buffer.isBuffer(value))
    return `${target} = ${scalar(value, "INFINITY")}${typeof value === "bigint" ? "ull" : ""};`;
  if (slot.type === "string" || slot.fixedLength)
    return `memcpy(${target}, ${quoted(value)}, ${value.length});`;
  return `memcpy(${target}.bytes, ${quoted(value)}, ${target}.size = ${value.length});`;
}
