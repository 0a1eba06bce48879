// The protocol data unit (PDU): a function code and its data, the same on every kind of link.
import { exceptionError, ModbusError } from "./errors.js";

export const FUNCTIONS = {
  readCoils: 1,
  readDiscreteInputs: 2,
  readHoldingRegisters: 3,
  readInputRegisters: 4,
  writeCoil: 5,
  writeRegister: 6,
  diagnostics: 8,
  writeCoils: 15,
  writeRegisters: 16,
  reportServerId: 17,
} as const;

/** Set in the function code of an exception. */
export const EXCEPTION_FLAG = 0x80;
export const COIL_ON = 0xff00;
export const ADDRESS_COUNT = 0x10000;
export const MAX_PDU_BYTES = 253;

/** The slave id of a write to all slaves. */
export const BROADCAST = 0;
/** The slave id with which Modbus TCP addresses the device at the other end itself. */
export const DIRECT_UNIT = 255;

/** One of a slave's four address spaces. */
export interface Table {
  /** Its name in a configuration. */
  type: string;
  /** Its name on a command line. */
  name: string;
  /** Whether it holds bits rather than 16-bit registers. */
  bits: boolean;
  read: number;
  /** Absent when the table is read-only. */
  write?: { single: number; multiple: number; limit: number };
  /** The most addresses in one read. */
  readLimit: number;
}

export const TABLES: readonly Table[] = [
  {
    type: "COIL_HOLDING",
    name: "coil",
    bits: true,
    read: FUNCTIONS.readCoils,
    write: { single: FUNCTIONS.writeCoil, multiple: FUNCTIONS.writeCoils, limit: 1968 },
    readLimit: 2000,
  },
  { type: "COIL_INPUT", name: "discrete", bits: true, read: FUNCTIONS.readDiscreteInputs, readLimit: 2000 },
  {
    type: "REGISTER_HOLDING",
    name: "holding",
    bits: false,
    read: FUNCTIONS.readHoldingRegisters,
    write: { single: FUNCTIONS.writeRegister, multiple: FUNCTIONS.writeRegisters, limit: 123 },
    readLimit: 125,
  },
  { type: "REGISTER_INPUT", name: "input", bits: false, read: FUNCTIONS.readInputRegisters, readLimit: 125 },
];

/** The content of consecutive addresses, one element each. A bit is 0 or 1. */
export type Words = Uint16Array;

export function tableReadBy(code: number): Table | undefined {
  return TABLES.find((table) => table.read === code);
}

export function tableWrittenBy(code: number): Table | undefined {
  return TABLES.find(({ write }) => write?.single === code || write?.multiple === code);
}

/** The bytes that so many addresses take in a frame. */
export function byteCount(table: Table, quantity: number): number {
  return table.bits ? Math.ceil(quantity / 8) : quantity * 2;
}

export function packWords(table: Table, words: Words): Buffer {
  const bytes = Buffer.alloc(byteCount(table, words.length));
  for (let index = 0; index < words.length; index++) {
    if (!table.bits) bytes.writeUInt16BE(words[index], index * 2);
    else if (words[index]) bytes[index >> 3] |= 1 << (index & 7);
  }
  return bytes;
}

export function unpackWords(table: Table, bytes: Buffer, quantity: number): Words {
  const words = new Uint16Array(quantity);
  for (let index = 0; index < quantity; index++) {
    words[index] = table.bits ? (bytes[index >> 3] >> (index & 7)) & 1 : bytes.readUInt16BE(index * 2);
  }
  return words;
}

/** A function code and two 16-bit fields, which is the start or the whole of most requests. */
export function shortPdu(code: number, first: number, second: number): Buffer {
  return Buffer.from([code, first >> 8, first & 0xff, second >> 8, second & 0xff]);
}

export function writeRequest(table: Table, code: number, address: number, words: Words): Buffer {
  if (code === FUNCTIONS.writeCoil) return shortPdu(code, address, words[0] ? COIL_ON : 0);
  if (code === FUNCTIONS.writeRegister) return shortPdu(code, address, words[0]);
  const data = packWords(table, words);
  return Buffer.concat([shortPdu(code, address, words.length), Buffer.of(data.length), data]);
}

/** The length of the normal reply to a request; undefined when only the reply tells. */
export function replyLength(request: Buffer): number | undefined {
  if (request[0] === FUNCTIONS.reportServerId) return undefined;
  const table = tableReadBy(request[0]);
  return table ? 2 + byteCount(table, request.readUInt16BE(3)) : 5;
}

/** Throws unless a reply is the successful answer to this very request. */
export function checkReply(request: Buffer, reply: Buffer): void {
  if (reply.length === 2 && reply[0] === (request[0] | EXCEPTION_FLAG)) throw exceptionError(reply[1]);
  if (reply[0] === request[0] && fits(request, reply)) return;
  throw new ModbusError(
    "bad-reply",
    `the reply ${excerpt(reply)} does not fit the request ${excerpt(request)}`,
  );
}

function fits(request: Buffer, reply: Buffer): boolean {
  const length = replyLength(request);
  if (length === undefined) return true;
  if (tableReadBy(request[0])) return reply.length === length && reply[1] === length - 2;
  return reply.equals(request.subarray(0, length));
}

/** Bytes as a trace shows them. */
export function hex(bytes: Buffer): string {
  return bytes.toString("hex").replace(/..(?!$)/g, "$& ");
}

function excerpt(bytes: Buffer): string {
  return `[${hex(bytes.subarray(0, 8))}${bytes.length > 8 ? " ..." : ""}]`;
}
