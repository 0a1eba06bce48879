// The function that merges encoded fields into a struct. `f` is the field that was just read.
import { distinctConstants } from "../emit/enums.js";
import { block, indent, type Lines } from "../emit/text.js";
import { isArray, isMapEntry, isText, type Slot, type Struct } from "../layout/types.js";
import { isUnsigned } from "../walk.js";
import { wireTypeOf } from "../wire.js";
import { type Context, enumStorage } from "./context.js";
import { markSeen, tallyMember } from "./tally.js";

const CHECK = "if (status != PG_OK) return status;";

export function mergeBody(context: Context, struct: Struct): Lines {
  const cases = struct.slots.map((slot) => {
    const wireType = wireTypeOf(slot.type);
    const wireTypes = isArray(slot) && wireType !== 2 ? [wireType, 2] : [wireType];
    const labels = wireTypes.map((type) => `case ${slot.number * 8 + type}u:`).join(" ");
    const body = isArray(slot) ? decodeArray(context, slot) : decodeSingle(context, struct, slot);
    return [`${labels} /* ${slot.field.name} */`, indent(body, "break;")];
  });
  return [
    "pg_field f;",
    block(
      "for (f.end = p; f.end != end;)",
      "if (!pg_read_field(&f, end)) return PG_MALFORMED;",
      cases.length > 0 && ["switch (f.tag) {", cases, "default:", indent("break;"), "}"],
    ),
    "return PG_OK;",
  ];
}

/** Decodes the bytes from `from` to `to` as a whole message. The outcome is left in `status`. */
export function decodeWhole(
  context: Context,
  struct: Struct,
  pointer: string,
  from: string,
  to: string,
): Lines {
  const init = `${context.call(struct, "init")}(${pointer});`;
  const merge = `status = ${context.call(struct, "pg_merge")}(${pointer}, ${from}, ${to}`;
  if (!context.needsTally(struct)) return [init, `${merge});`];
  return [
    `${context.call(struct, "pg_tally")} tally;`,
    "memset(&tally, 0, sizeof tally);",
    init,
    `${merge}, &tally);`,
    `if (status == PG_OK) status = ${context.call(struct, "pg_check")}(${pointer}, &tally);`,
  ];
}

function decodeSingle(context: Context, struct: Struct, slot: Slot): Lines {
  const target = context.access(slot);
  const inner = context.layout.inner(slot);
  // An entry whose value has no name is dropped whole, as any unknown field is.
  const onUnknown = isMapEntry(struct) ? "return PG_UNKNOWN_ENTRY;" : "break;";
  return [
    inner
      ? mergeMessage(context, slot, inner)
      : [skipUnknown(context, slot, onUnknown), store(context, slot, target)],
    markSeen(context, struct, slot),
    slot.union && `${context.which(slot)} = ${slot.number};`,
    slot.rule === "OPTIONAL" && [clearRivals(context, struct, slot), `${context.isSet(slot)} = true;`],
  ];
}

/** Without a union, the members of a oneof still exclude each other. */
function clearRivals(context: Context, { slots }: Struct, slot: Slot): Lines {
  const { oneof } = slot.field;
  const rivals = oneof ? slots.filter((other) => other !== slot && other.field.oneof === oneof) : [];
  return rivals.map((other) => `${context.isSet(other)} = false;`);
}

function mergeMessage(context: Context, slot: Slot, inner: Struct): Lines {
  const pointer = `&${context.access(slot)}`;
  const tally = context.needsTally(inner) ? tallyMember(slot) : undefined;
  return [
    slot.field.oneof &&
      block(
        `if (!(${context.isSet(slot)}))`,
        `${context.call(inner, "init")}(${pointer});`,
        tally && `memset(&${tally}, 0, sizeof ${tally});`,
      ),
    `status = ${context.call(inner, "pg_merge")}(${pointer}, f.data, f.end${tally ? `, &${tally}` : ""});`,
    CHECK,
  ];
}

function decodeArray(context: Context, slot: Slot): Lines {
  const array = context.access(slot);
  const count = slot.rule === "FIXARRAY" ? tallyMember(slot) : `${array}_count`;
  const room = `if (${count} == ${slot.maxCount}) return PG_TOO_MANY;`;
  const inner = context.layout.inner(slot);
  if (inner && isMapEntry(inner)) return ["{", indent(decodeEntry(context, inner, array, count, room)), "}"];
  if (inner) {
    const whole = decodeWhole(context, inner, `&${array}[${count}]`, "f.data", "f.end");
    return [room, "{", indent(whole, CHECK), "}", `${count}++;`];
  }
  const append = [room, store(context, slot, `${array}[${count}]`), `${count}++;`];
  if (isText(slot)) return append;
  // A value that is not packed is read again here, as a run of one.
  const isVarint = wireTypeOf(slot.type) === 0;
  return block(
    isVarint ? "while (f.data != f.end)" : `for (; f.data != f.end; f.data += ${slot.bits / 8})`,
    isVarint
      ? "if (!(f.data = pg_read_varint(f.data, f.end, &f.value))) return PG_MALFORMED;"
      : `if (f.end - f.data < ${slot.bits / 8}) return PG_MALFORMED;`,
    skipUnknown(context, slot, "continue;"),
    append,
  );
}

/** A later entry replaces an earlier one that has the same key. */
function decodeEntry(context: Context, entry: Struct, array: string, count: string, room: string): Lines {
  const key = entry.slots.find(({ number }) => number === 1);
  const [old, fresh] = [`${array}[i]`, "entry"].map((owner) => `${owner}.${key && context.member(key)}`);
  const differs =
    key && isText(key) ? `memcmp(&${old}, &${fresh}, sizeof ${fresh}) != 0` : `${old} != ${fresh}`;
  return [
    `${context.type(entry)} entry;`,
    `size_t i = ${key ? 0 : count};`,
    decodeWhole(context, entry, "&entry", "f.data", "f.end"),
    "if (status == PG_UNKNOWN_ENTRY) break;",
    CHECK,
    key && `while (i < ${count} && ${differs}) i++;`,
    block(`if (i == ${count})`, room, `${count}++;`),
    `memcpy(&${array}[i], &entry, sizeof entry);`,
  ];
}

/** A closed enum takes only its own numbers. */
function skipUnknown(context: Context, slot: Slot, action: string): Lines {
  const type = context.enumLayout(slot);
  if (!type?.type.closed) return undefined;
  const numbers = distinctConstants(type)
    .map(({ value }) => value.number)
    .sort((a, b) => a - b);
  const firsts = numbers.filter((number, at) => numbers[at - 1] !== number - 1);
  const lasts = numbers.filter((number, at) => numbers[at + 1] !== number + 1);
  const tests = firsts.map((first, at) => `pg_outside(pg_widen(f.value), ${first}ll, ${lasts[at]}ll)`);
  return [
    "if (pg_outside(pg_widen(f.value), INT32_MIN, INT32_MAX)) return PG_OUT_OF_RANGE;",
    `if (${tests.join(" &&\n    ")}) ${action}`,
  ];
}

function store(context: Context, slot: Slot, target: string): Lines {
  const { type, bits } = slot;
  if (isText(slot)) return storeText(context, slot, target);
  if (type === "bool") return `${target} = f.value != 0;`;
  if (type === "float" || type === "double")
    return `${target} = pg_${type}_of(pg_read_fixed${bits}(f.data));`;
  const constants = context.enumLayout(slot);
  const held = constants ? enumStorage(constants) : { bits, signed: !isUnsigned(type) };
  // Not by an enum's own name, which a variable of this function may hide.
  const cast = `(${held.signed ? "" : "u"}int${held.bits}_t)`;
  if (wireTypeOf(type) !== 0) return `${target} = ${cast}pg_read_fixed${bits}(f.data);`;
  const value = signedValue(slot);
  const limits = held.signed ? `INT${held.bits}_MIN, INT${held.bits}_MAX` : `0, UINT${held.bits}_MAX`;
  const canOverflow = held.bits < 64 && !constants?.type.closed;
  return [
    canOverflow && `if (pg_outside(${value}, ${limits})) return PG_OUT_OF_RANGE;`,
    `${target} = ${cast}${value};`,
  ];
}

function signedValue({ type, bits }: Slot): string {
  if (type.startsWith("sint")) return "pg_unzigzag(f.value)";
  return (type === "int32" && bits < 64) || type === "enum" ? "pg_widen(f.value)" : "(int64_t)f.value";
}

function storeText(context: Context, slot: Slot, target: string): Lines {
  const { maxSize = 0 } = slot;
  if (slot.type === "string") return [`status = pg_read_text(&f, ${target}, ${maxSize});`, CHECK];
  if (slot.fixedLength) return [`status = pg_read_exactly(&f, ${target}, ${maxSize});`, CHECK];
  return [
    `if (f.value > ${maxSize}) return PG_TOO_LONG;`,
    `${target}.size = (${context.countType(maxSize)})f.value;`,
    `memcpy(${target}.bytes, f.data, (size_t)f.value);`,
  ];
}
