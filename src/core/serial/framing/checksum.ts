// The checksum of a frame. It covers the payload, and follows it low byte first.
import { crc16Ccitt, crc16Modbus, crc32 } from "../crc.js";

export const CHECKSUMS = {
  crc16: { size: 2, compute: crc16Ccitt },
  modbus: { size: 2, compute: crc16Modbus },
  crc32: { size: 4, compute: crc32 },
};

export type Crc = keyof typeof CHECKSUMS;

export function appendChecksum(payload: Uint8Array, crc: Crc): Buffer {
  const { size, compute } = CHECKSUMS[crc];
  const bytes = Buffer.concat([payload], payload.length + size);
  bytes.writeUIntLE(compute(payload), payload.length, size);
  return bytes;
}

/** Whether the checksum that stands at `end` is that of the payload before it. */
export function hasChecksum(bytes: Buffer, start: number, end: number, crc: Crc): boolean {
  const { size, compute } = CHECKSUMS[crc];
  return compute(bytes, start, end) === bytes.readUIntLE(end, size);
}
