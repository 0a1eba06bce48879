// One signal of a signals file.
import { preview } from "../../io/json.js";
import { type BitField, MAX_PAYLOAD_BYTES, newSignal, type Signal, STANDARD_DECODERS } from "../model.js";
import type { Fields } from "./json-fields.js";
import { SIGNS } from "./json-keys.js";
import type { LoadOptions } from "./options.js";

/** What a signal takes from its message. */
export interface SignalDefaults extends Pick<LoadOptions, "bitNumbering"> {
  /** Positions give the DBC number of the least significant bit. */
  inverted: boolean;
  /** Positions count each byte from its other end. */
  mirrored: boolean;
  maxFrequency: number;
  forceSendChanged: boolean;
}

const MAX_BITS = MAX_PAYLOAD_BYTES * 8;
const LAYOUT_KEYS = ["bit_position", "bit_size", "factor", "offset", "sign"];
const OLD_DECODERS = new Map([
  ...["noop", "boolean", "state", "ignore"].map((kind) => [`${kind}Decoder`, `decode_${kind}`] as const),
  ["handleObd2Pid", "decode_obd2_response"],
]);
const STANDARD_ENCODER =
  /^(?:encoder_t::)?(?:encode_(?:state|boolean|number|DynamicField)|(?:state|boolean|number)(?:Writer|Encoder))$/;

export function readSignal(key: string, fields: Fields, defaults: SignalDefaults): Signal {
  // Taking a lost number for its default would give wrong values.
  for (const needed of LAYOUT_KEYS) if (fields.object[needed] === null) fields.refuse(needed, "a number");
  const position = readPosition(fields, defaults);
  const encoder = fields.text("encoder") || undefined;
  return newSignal({
    key,
    name: fields.text("name") || fields.text("generic_name") || key,
    ...position,
    ...readRepresentation(fields, position),
    factor: fields.number("factor") ?? 1,
    offset: fields.number("offset") ?? 0,
    ...readLimits(fields),
    mustEqual: fields.number("value_to_match"),
    unit: fields.text("unit") ?? "",
    labels: readStates(fields, "states"),
    decoder: fields.flag("ignore") ? "decode_ignore" : readDecoder(fields),
    encoder: STANDARD_ENCODER.test(encoder ?? "") ? undefined : encoder,
    writable: fields.flag("writable") ?? false,
    sendSame: fields.flag("send_same") ?? true,
    maxFrequency: fields.number("max_frequency", 0) ?? defaults.maxFrequency,
    forceSendChanged: fields.flag("force_send_changed") ?? defaults.forceSendChanged,
    receivers: fields.texts("receivers"),
    comment: fields.text("comment"),
    attributes: fields.attributes(),
    place: fields.place,
  });
}

/** A standard decoder under today's name, or a user's as it is written. */
export function readDecoder(fields: Fields): string | undefined {
  const written = fields.text("decoder") || undefined;
  const bare = written?.replace(/^(?:decoder_t|obd2_signal_t|diagnostic_message_t)::/, "") ?? "";
  return OLD_DECODERS.get(bare) ?? (STANDARD_DECODERS.includes(bare) ? bare : written);
}

/** Reads `{"LABEL": [RAW, ...]}`. */
export function readStates(fields: Fields, key: string): Map<bigint, string> {
  const labels = new Map<bigint, string>();
  for (const [label, raws] of fields.entries(key)) {
    for (const raw of [raws].flat()) {
      if (typeof raw !== "bigint" && !Number.isInteger(raw))
        fields.refuse(key, "a list of integers for each label");
      labels.set(BigInt(raw as number | bigint), label);
    }
  }
  return labels;
}

/** Two zeros mean no limits, as in the DBC files that most signals come from. */
function readLimits(fields: Fields): Pick<Signal, "min" | "max"> {
  const [min, max] = [fields.number("min_value"), fields.number("max_value")];
  return min === 0 && max === 0 ? {} : { min, max };
}

function readPosition(fields: Fields, defaults: SignalDefaults): BitField & { linear: boolean } {
  const order = readByteOrder(fields);
  const size = fields.integer("bit_size", MAX_BITS) ?? 0;
  const written = fields.integer("bit_position", MAX_BITS) ?? 0;
  const position = defaults.mirrored ? written ^ 7 : written;
  if (order === "little_endian") return { start: position, size, littleEndian: true, linear: false };
  const linear = (defaults.bitNumbering ?? (order ? "dbc" : "linear")) === "linear";
  if (!(fields.flag("bit_numbering_inverted") ?? defaults.inverted)) {
    return { start: linear ? position ^ 7 : position, size, littleEndian: false, linear: linear && !order };
  }
  const first = (position ^ 7) - Math.max(size, 1) + 1;
  if (first < 0)
    fields.fail(`with inverted bit numbering, ${size} bits that end at ${written} start before the frame`);
  return { start: first ^ 7, size, littleEndian: false, linear: linear && !order };
}

function readByteOrder(fields: Fields): string | undefined {
  const order = fields.text("byte_order") || undefined;
  if (order === undefined || order === "big_endian" || order === "little_endian") return order;
  fields.warn(
    `expected "big_endian" or "little_endian" in "byte_order", found ${preview(order)}; it counts as unset`,
  );
  return undefined;
}

function readRepresentation(
  fields: Fields,
  { size, linear }: { size: number; linear: boolean },
): Partial<Signal> {
  if (fields.flag("is_float")) {
    return [16, 32, 64].includes(size)
      ? { representation: "float" }
      : fields.refuse("bit_size", "32 or 64 for a float");
  }
  const representation = SIGNS[fields.integer("sign", SIGNS.length - 1) ?? 0];
  const signBit = fields.integer("bit_sign_position", MAX_BITS, -1) ?? -1;
  if (representation !== "external-sign") return { representation };
  if (signBit < 0) fields.refuse("bit_sign_position", "the position of the sign");
  return { representation, signBit: linear ? signBit ^ 7 : signBit };
}
