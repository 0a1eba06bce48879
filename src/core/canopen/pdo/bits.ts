// Values in a PDO are packed from bit 0, least significant byte first.
import { bitsOf, integerBytes } from "../formats.js";
import type { MappedValue, PdoLayout } from "./layout.js";

/** The bytes of one value. Unused bits of its last byte are 0. */
export function extractValue(data: Buffer, { offset, bits }: MappedValue): Buffer {
  if ((offset | bits) % 8 === 0) return data.subarray(offset / 8, (offset + bits) / 8);
  return integerBytes(BigInt.asUintN(bits, bitsOf(data) >> BigInt(offset)), Math.ceil(bits / 8));
}

/** The data of a frame. A value that is unknown is 0. */
export function packValues(layout: PdoLayout, bytesOf: (register: number) => Buffer | undefined): Buffer {
  let packed = 0n;
  for (const { register, offset, bits } of layout.values) {
    const bytes = bytesOf(register);
    if (bytes) packed |= BigInt.asUintN(bits, bitsOf(bytes.subarray(0, 8))) << BigInt(offset);
  }
  return integerBytes(packed, layout.length);
}

/** A value that was mapped with fewer bits than its type has, at its full size. */
export function widen(bytes: Buffer, bits: number, size: number, signed: boolean): Buffer {
  if (bits === size * 8) return bytes;
  return integerBytes(signed ? BigInt.asIntN(bits, bitsOf(bytes)) : bitsOf(bytes), size);
}
