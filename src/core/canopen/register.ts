// A register names one value of a device's dictionary: `index << 8 | sub-index`.

export const MAX_REGISTER = 0xffffff;
export const MAX_NODE_ID = 127;
/** For a device whose file gives none. */
export const DEFAULT_NODE_ID = 2;

export function registerOf(index: number, subIndex: number = 0): number {
  return (index << 8) | subIndex;
}

export function hex(value: number, digits: number): string {
  return `0x${value.toString(16).toUpperCase().padStart(digits, "0")}`;
}

export function formatRegister(register: number): string {
  return hex(register, 6);
}

export const DEVICE_TYPE = 0x100000;
export const ERROR_REGISTER = 0x100100;
export const SYNC_ID = 0x100500;
export const EMERGENCY_ID = 0x101400;
export const HEARTBEAT_TIME = 0x101700;
export const VENDOR_ID = 0x101801;
