// The frames around a PDU: the MBAP header of Modbus TCP, and the address and CRC of RTU.
//
// The framing is ours rather than modbus-serial's, because no queue in front of that package makes it safe:
// it cannot be told that an RTU reply is stale, its TCP transaction numbers repeat after 256 requests, it
// fails on an adapter's echo, and its serial server executes frames whose CRC is wrong.
import { appendModbusCrc, crc16Modbus } from "../../serial/crc.js";
import { ModbusError } from "../errors.js";
import { EXCEPTION_FLAG, hex, MAX_PDU_BYTES, replyLength, tableReadBy } from "../protocol.js";

const MBAP_BYTES = 7;
/** The address before the PDU and the CRC after it. */
export const RTU_OVERHEAD = 3;
const RTU_EXCEPTION_BYTES = 5;

export interface TcpFrame {
  transaction: number;
  unit: number;
  pdu: Buffer;
}

export function tcpFrame({ transaction, unit, pdu }: TcpFrame): Buffer {
  const frame = Buffer.alloc(MBAP_BYTES + pdu.length);
  frame.writeUInt16BE(transaction, 0);
  frame.writeUInt16BE(pdu.length + 1, 4);
  frame[6] = unit;
  pdu.copy(frame, MBAP_BYTES);
  return frame;
}

/** The frame at the start of the bytes, once it is whole. It throws when they are not Modbus TCP. */
export function parseTcpFrame(bytes: Buffer): (TcpFrame & { length: number }) | undefined {
  if (bytes.length < MBAP_BYTES) return undefined;
  const pduBytes = bytes.readUInt16BE(4) - 1;
  if (bytes.readUInt16BE(2) !== 0 || pduBytes < 1 || pduBytes > MAX_PDU_BYTES) {
    const found = hex(bytes.subarray(0, MBAP_BYTES));
    throw new ModbusError("bad-reply", `expected a Modbus TCP header, found [${found}]`);
  }
  const length = MBAP_BYTES + pduBytes;
  if (bytes.length < length) return undefined;
  return {
    transaction: bytes.readUInt16BE(0),
    unit: bytes[6],
    pdu: bytes.subarray(MBAP_BYTES, length),
    length,
  };
}

export function rtuFrame(unit: number, pdu: Buffer): Buffer {
  return appendModbusCrc(Buffer.concat([Buffer.of(unit), pdu]));
}

export function rtuPdu(frame: Buffer): Buffer {
  return frame.subarray(1, -2);
}

export interface RtuSearch {
  /** Where the reply is, once it is whole. */
  found?: { start: number; end: number };
  /** Whether something that began like the reply had a wrong CRC. */
  damaged: boolean;
}

/**
 * Looks for the reply to a request among noise and the frames of others. USB adapters and networks do not keep
 * the pauses that delimit RTU frames, so it goes by content.
 */
export function findRtuReply(bytes: Buffer, unit: number, request: Buffer): RtuSearch {
  for (let start = bytes.indexOf(unit); start >= 0; start = bytes.indexOf(unit, start + 1)) {
    const length = lengthOfReplyAt(bytes, start, request);
    if (length === undefined) continue;
    // Never look inside a reply that is unfinished or damaged: its data may happen to look like a frame.
    if (start + length > bytes.length) break;
    const end = start + length;
    if (crc16Modbus(bytes, start, end) === 0) return { found: { start, end }, damaged: false };
    return { found: findAfter(bytes, end, unit, request), damaged: true };
  }
  return { damaged: false };
}

function findAfter(bytes: Buffer, from: number, unit: number, request: Buffer): RtuSearch["found"] {
  const { found } = findRtuReply(bytes.subarray(from), unit, request);
  return found && { start: from + found.start, end: from + found.end };
}

/** Undefined when the reply cannot start here. */
function lengthOfReplyAt(bytes: Buffer, start: number, request: Buffer): number | undefined {
  if (start + RTU_EXCEPTION_BYTES > bytes.length) return RTU_EXCEPTION_BYTES;
  const code = bytes[start + 1];
  const dataBytes = bytes[start + 2];
  if (code === (request[0] | EXCEPTION_FLAG)) return RTU_EXCEPTION_BYTES;
  if (code !== request[0]) return undefined;
  const length = replyLength(request) ?? 2 + dataBytes;
  return tableReadBy(code) && dataBytes !== length - 2 ? undefined : length + RTU_OVERHEAD;
}
