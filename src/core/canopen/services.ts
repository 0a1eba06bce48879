// The ids and the small frames of CiA 301: network management, heartbeat and emergency.
import { hex } from "./register.js";

export const NMT_ID = 0x000;
export const DEFAULT_SYNC_ID = 0x080;
/** The node id is added to these. */
export const EMERGENCY_BASE = 0x080;
export const SDO_RESPONSE_BASE = 0x580;
export const SDO_REQUEST_BASE = 0x600;
export const HEARTBEAT_BASE = 0x700;

export const NMT_COMMANDS = {
  start: 0x01,
  stop: 0x02,
  "pre-operational": 0x80,
  reset: 0x81,
  "reset-communication": 0x82,
} as const;

export type NmtCommand = keyof typeof NMT_COMMANDS;

export const BOOT_UP = 0x00;
export const NMT_STATES = { stopped: 0x04, operational: 0x05, "pre-operational": 0x7f } as const;

export type NmtState = keyof typeof NMT_STATES;

/** Where a command leads. A reset has no entry, since the node then boots. */
export const STATE_AFTER: Partial<Record<NmtCommand, NmtState>> = {
  start: "operational",
  stop: "stopped",
  "pre-operational": "pre-operational",
};

export function nameOfCode<Name extends string>(codes: Record<Name, number>, code: number): Name | undefined {
  return (Object.keys(codes) as Name[]).find((name) => codes[name] === code);
}

export interface Emergency {
  /** Such as `0x2310`; `0x0000` says that an error has ended. */
  code: string;
  /** The meaning of the code, or of its group. */
  text: string;
  /** The error register, and the names of its bits that are set. */
  register: number;
  flags: string[];
  /** The vendor's five bytes, in hexadecimal. */
  data: string;
}

/** By the leading digits of the code; the longest match counts. */
const EMERGENCY_TEXTS: Record<string, string> = {
  "00": "error reset",
  10: "generic error",
  2: "current",
  21: "current at the input",
  22: "current inside the device",
  23: "current at the output",
  3: "voltage",
  31: "mains voltage",
  32: "voltage inside the device",
  33: "output voltage",
  4: "temperature",
  41: "ambient temperature",
  42: "device temperature",
  5: "hardware",
  6: "software",
  7: "additional modules",
  8: "monitoring",
  81: "communication",
  8110: "CAN overrun",
  8120: "CAN error passive",
  8130: "heartbeat or life guard missed",
  8140: "recovered from bus off",
  8150: "CAN id collision",
  82: "protocol error",
  8210: "PDO too short",
  8220: "PDO too long",
  8250: "RPDO timeout",
  9: "external error",
  F0: "additional functions",
  FF: "vendor-specific",
};

const ERROR_BITS = [
  "generic",
  "current",
  "voltage",
  "temperature",
  "communication",
  "profile",
  "reserved",
  "vendor",
];

/** Undefined when the frame is too short to hold a code and the register. */
export function decodeEmergency(data: Buffer): Emergency | undefined {
  if (data.length < 3) return undefined;
  const code = hex(data.readUInt16LE(), 4);
  const text =
    [4, 2, 1].map((digits) => EMERGENCY_TEXTS[code.slice(2, 2 + digits)]).find(Boolean) ?? "unknown";
  const flags = ERROR_BITS.filter((_, bit) => data[2] & (1 << bit));
  return { code, text, register: data[2], flags, data: data.toString("hex", 3, 8) };
}

export function encodeEmergency(code: number, register: number, vendor: Uint8Array): Buffer {
  const data = Buffer.alloc(8);
  data.writeUInt16LE(code);
  data[2] = register;
  data.set(vendor, 3);
  return data;
}

/** A frame's data with the methods of a Buffer, and no copy. */
export function asBuffer(data: Uint8Array): Buffer {
  return Buffer.isBuffer(data) ? data : Buffer.from(data.buffer, data.byteOffset, data.length);
}
