// The data types of CiA 301, as the format and size of a sensor.

export interface DataType {
  format: string;
  /** In bytes; 0 when the length varies. */
  size: number;
}

export const BOOLEAN = 0x01;
export const UNSIGNED8 = 0x05;
export const UNSIGNED16 = 0x06;
export const UNSIGNED32 = 0x07;
export const DOMAIN = 0x0f;

const TYPES: [code: number, format: string, size: number][] = [
  [BOOLEAN, "uint", 1],
  [0x02, "int", 1],
  [0x03, "int", 2],
  [0x04, "int", 4],
  [UNSIGNED8, "uint", 1],
  [UNSIGNED16, "uint", 2],
  [UNSIGNED32, "uint", 4],
  [0x08, "float", 4],
  [0x09, "string", 0],
  [0x0a, "bytes", 0],
  [0x0b, "unicode", 0],
  [0x0c, "time", 6],
  [0x0d, "duration", 6],
  [DOMAIN, "bytes", 0],
  [0x10, "int", 3],
  [0x11, "double", 8],
  [0x12, "int", 5],
  [0x13, "int", 6],
  [0x14, "int", 7],
  [0x15, "int", 8],
  [0x16, "uint", 3],
  [0x18, "uint", 5],
  [0x19, "uint", 6],
  [0x1a, "uint", 7],
  [0x1b, "uint", 8],
];

export const DATA_TYPES: ReadonlyMap<number, DataType> = new Map(
  TYPES.map(([code, format, size]) => [code, { format, size }]),
);
