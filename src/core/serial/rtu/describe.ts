// What a Modbus RTU frame says, for someone who watches the line.
import { formatHex } from "../hex.js";

export type Role = "request" | "response";

export type Details = Record<string, number | string | number[]>;

export interface Description {
  unit: number;
  function: number;
  /** The function in words. */
  action: string;
  details: Details;
}

/** The length of a frame with its CRC: fixed, or `base` more than the count that stands at `countAt`. */
type Length = number | { countAt: number; base: number };

interface FunctionShape {
  action: string;
  request: [Length, (data: Buffer) => Details];
  response: [Length, (data: Buffer) => Details];
}

const EXCEPTION_FLAG = 0x80;
const EXCEPTION_LENGTH = 5;
const COUNTED = { countAt: 2, base: 5 };

const EXCEPTIONS: Record<number, string> = {
  1: "illegal function",
  2: "illegal data address",
  3: "illegal data value",
  4: "device failure",
  5: "acknowledged",
  6: "device busy",
  8: "memory parity error",
  10: "gateway path unavailable",
  11: "gateway target did not respond",
};

const raw = (data: Buffer): Details => (data.length > 0 ? { data: formatHex(data) } : {});
const range = (data: Buffer): Details => ({ address: data.readUInt16BE(0), count: data.readUInt16BE(2) });
const single = (data: Buffer): Details => ({ address: data.readUInt16BE(0), value: data.readUInt16BE(2) });
const coil = (data: Buffer): Details => {
  const { address, value } = single(data);
  return { address, value: value === 0xff00 ? "on" : value === 0 ? "off" : `invalid (${value})` };
};
const masks = (data: Buffer): Details => ({
  address: data.readUInt16BE(0),
  and: data.readUInt16BE(2),
  or: data.readUInt16BE(4),
});
const readAndWrite = (data: Buffer): Details => ({
  ...range(data),
  writeAddress: data.readUInt16BE(4),
  ...registers(data.subarray(8)),
});
const writtenBits = (data: Buffer): Details => ({
  ...range(data),
  ...bits(data.subarray(4), data.readUInt16BE(2)),
});
const writtenRegisters = (data: Buffer): Details => ({ ...range(data), ...registers(data.subarray(4)) });

const FUNCTIONS: Record<number, FunctionShape> = {
  1: { action: "read coils", request: [8, range], response: [COUNTED, bits] },
  2: { action: "read discrete inputs", request: [8, range], response: [COUNTED, bits] },
  3: { action: "read holding registers", request: [8, range], response: [COUNTED, registers] },
  4: { action: "read input registers", request: [8, range], response: [COUNTED, registers] },
  5: { action: "write coil", request: [8, coil], response: [8, coil] },
  6: { action: "write register", request: [8, single], response: [8, single] },
  7: { action: "read exception status", request: [4, raw], response: [5, raw] },
  8: { action: "diagnostics", request: [8, raw], response: [8, raw] },
  11: { action: "get event counter", request: [4, raw], response: [8, raw] },
  12: { action: "get event log", request: [4, raw], response: [COUNTED, raw] },
  15: { action: "write coils", request: [{ countAt: 6, base: 9 }, writtenBits], response: [8, range] },
  16: {
    action: "write registers",
    request: [{ countAt: 6, base: 9 }, writtenRegisters],
    response: [8, range],
  },
  17: { action: "report server id", request: [4, raw], response: [COUNTED, raw] },
  20: { action: "read file record", request: [COUNTED, raw], response: [COUNTED, raw] },
  21: { action: "write file record", request: [COUNTED, raw], response: [COUNTED, raw] },
  22: { action: "mask write register", request: [10, masks], response: [10, masks] },
  23: {
    action: "read and write registers",
    request: [{ countAt: 10, base: 13 }, readAndWrite],
    response: [COUNTED, registers],
  },
};

/** The length of the frame that starts `bytes`. Infinity until enough has come; undefined for an unknown function. */
export function frameLength(bytes: Buffer, role: Role): number | undefined {
  if (bytes.length < 2) return Infinity;
  if (bytes[1] & EXCEPTION_FLAG) return role === "response" ? EXCEPTION_LENGTH : undefined;
  const length = FUNCTIONS[bytes[1]]?.[role][0];
  return typeof length === "object" ? (bytes[length.countAt] ?? Infinity) + length.base : length;
}

/** Describes a frame whose CRC is right. */
export function describeFrame(frame: Buffer, role: Role): Description {
  const code = frame[1] & ~EXCEPTION_FLAG;
  const shape = FUNCTIONS[code];
  const data = frame.subarray(2, -2);
  const head = { unit: frame[0], function: code, action: shape?.action ?? `function ${code}` };
  if (frameLength(frame, role) !== frame.length) return { ...head, details: raw(data) };
  if (code === frame[1]) return { ...head, details: shape[role][1](data) };
  return { ...head, details: { exception: data[0], meaning: EXCEPTIONS[data[0]] ?? "unknown" } };
}

/** `data` starts with its count of bytes. */
function registers(data: Buffer): Details {
  if (data.length % 2 === 0) return raw(data.subarray(1));
  return {
    registers: Array.from({ length: data.length >> 1 }, (_, index) => data.readUInt16BE(1 + 2 * index)),
  };
}

function bits(data: Buffer, count: number = Infinity): Details {
  const length = Math.min(count, (data.length - 1) * 8);
  return { bits: Array.from({ length }, (_, index) => (data[1 + (index >> 3)] >> (index & 7)) & 1) };
}
