// The checksums of serial protocols.

const MODBUS_TABLE = reflectedTable(0xa001);
const CRC32_TABLE = reflectedTable(0xedb88320);
const CCITT_TABLE = Uint16Array.from({ length: 256 }, (_, byte) => {
  let crc = byte << 8;
  for (let bit = 0; bit < 8; bit++) crc = crc & 0x8000 ? (crc << 1) ^ 0x1021 : crc << 1;
  return crc;
});

/** CRC-16/MODBUS. It travels low byte first, and is 0 over a frame that ends with its own CRC. */
export function crc16Modbus(bytes: Uint8Array, start: number = 0, end: number = bytes.length): number {
  let crc = 0xffff;
  for (let at = start; at < end; at++) crc = (crc >>> 8) ^ MODBUS_TABLE[(crc ^ bytes[at]) & 0xff];
  return crc;
}

/** CRC-16/CCITT-FALSE: polynomial 0x1021, starting from 0xffff. */
export function crc16Ccitt(bytes: Uint8Array, start: number = 0, end: number = bytes.length): number {
  let crc = 0xffff;
  for (let at = start; at < end; at++) crc = ((crc << 8) & 0xffff) ^ CCITT_TABLE[(crc >>> 8) ^ bytes[at]];
  return crc;
}

/** The CRC-32 of Ethernet and zlib. */
export function crc32(bytes: Uint8Array, start: number = 0, end: number = bytes.length): number {
  let crc = -1;
  for (let at = start; at < end; at++) crc = (crc >>> 8) ^ CRC32_TABLE[(crc ^ bytes[at]) & 0xff];
  return ~crc >>> 0;
}

/** A Modbus RTU frame: the bytes, then their CRC. */
export function appendModbusCrc(bytes: Uint8Array): Buffer {
  const crc = crc16Modbus(bytes);
  return Buffer.concat([bytes, Buffer.of(crc & 0xff, crc >>> 8)]);
}

function reflectedTable(polynomial: number): Int32Array {
  return Int32Array.from({ length: 256 }, (_, byte) => {
    let crc = byte;
    for (let bit = 0; bit < 8; bit++) crc = crc & 1 ? (crc >>> 1) ^ polynomial : crc >>> 1;
    return crc;
  });
}
