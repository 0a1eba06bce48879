// The formats of upstream's sample plug-in, for King Pigeon's M150 modules.
import { isObject } from "../io/json.js";
import { bitsOf, checkInteger, type Format, integerBytes, refuse, unsignedOf } from "./formats.js";

export const KINGPIGEON_FORMATS: Record<string, Format> = {
  "kp_2-intArray": {
    signed: false,
    sizes: [2, 4],
    decode: (bytes) => [unsignedOf(bytes) & 0xffff, unsignedOf(bytes) >>> 16],
  },
  "kp_4-boolArray": {
    signed: false,
    sizes: [1, 2, 4],
    decode: (bytes) => [0, 1, 2, 3].map((bit) => (bytes[0] & (1 << bit)) !== 0),
    needsLast: (value) => isObject(value) && value.mask !== undefined,
    encode: (value, size, last) => integerBytes(outputBits(value, size * 8, last ? bitsOf(last) : 0n), size),
  },
};

/** Takes all the bits, or `{val, mask}` to switch some of them. */
function outputBits(value: unknown, width: number, last: bigint): bigint {
  if (!isObject(value)) return bitsFrom(value, width);
  if (Object.keys(value).some((key) => key !== "val" && key !== "mask")) refuse('"val" and "mask"', value);
  if (value.mask === undefined) return bitsFrom(value.val, width);
  if (typeof value.val !== "boolean") refuse('true or false in "val"', value.val);
  const mask = bitsFrom(value.mask, width);
  return value.val ? last | mask : last & ~mask;
}

function bitsFrom(value: unknown, width: number): bigint {
  if (typeof value === "boolean") refuse("an integer or a list of booleans", value);
  if (!Array.isArray(value)) return checkInteger(value, width, false);
  if (value.length > width) refuse(`up to ${width} booleans`, value);
  return value.reduceRight((bits: bigint, item) => (bits << 1n) | checkInteger(item, 1, false), 0n);
}
