// The eight bytes of an SDO frame, which client and server share.
import { MiB } from "../../io/limits.js";

/** The upper three bits of the first byte. */
export const REQUEST = { writeSegment: 0x00, write: 0x20, read: 0x40, readSegment: 0x60 } as const;
export const RESPONSE = { readSegment: 0x00, writeSegment: 0x20, read: 0x40, write: 0x60 } as const;
export const ABORT = 0x80;

export const TOGGLE = 0x10;
export const SEGMENT_BYTES = 7;
export const MAX_TRANSFER_BYTES = 16 * MiB;

const EXPEDITED = 0x02;
const SIZED = 0x01;
const LAST = 0x01;

export function commandOf(frame: Buffer): number {
  return frame[0] & 0xe0;
}

export function registerIn(frame: Buffer): number {
  return (frame.readUInt16LE(1) << 8) | frame[3];
}

/** A frame that names a register, with a size or an abort code. */
export function headerFrame(command: number, register: number, number: number = 0): Buffer {
  const frame = bareFrame(command);
  frame.writeUInt16LE(register >> 8, 1);
  frame[3] = register & 0xff;
  frame.writeUInt32LE(number, 4);
  return frame;
}

export function bareFrame(command: number): Buffer {
  const frame = Buffer.allocUnsafe(8).fill(0);
  frame[0] = command;
  return frame;
}

export function fitsOneFrame(data: Uint8Array): boolean {
  return data.length >= 1 && data.length <= 4;
}

/** Opens a transfer of data: with the data itself when it fits, else with its size. */
export function openingFrame(command: number, register: number, data: Uint8Array): Buffer {
  if (!fitsOneFrame(data)) return headerFrame(command | SIZED, register, data.length);
  const frame = headerFrame(command | ((4 - data.length) << 2) | EXPEDITED | SIZED, register);
  frame.set(data, 4);
  return frame;
}

/** The data of an expedited opening frame. One that gives no size has `assumedSize` bytes, 4 at most. */
export function expeditedData(frame: Buffer, assumedSize: number = 0): Buffer | undefined {
  if (!(frame[0] & EXPEDITED)) return undefined;
  return frame.subarray(4, 4 + (frame[0] & SIZED ? 4 - ((frame[0] >> 2) & 3) : assumedSize || 4));
}

/** A frame should have eight bytes, but some devices leave out those that carry nothing. */
export function isWholeResponse(frame: Buffer): boolean {
  if (frame.length === 8 || frame.length === 0) return frame.length === 8;
  const command = commandOf(frame);
  if (command === RESPONSE.writeSegment) return true;
  if (command === RESPONSE.write) return frame.length >= 4;
  if (command === RESPONSE.readSegment) return frame.length >= 8 - ((frame[0] >> 1) & 7);
  const isSizedData = command === RESPONSE.read && frame[0] & EXPEDITED && frame[0] & SIZED;
  return Boolean(isSizedData) && frame.length >= 8 - ((frame[0] >> 2) & 3);
}

/** The size that opens a segmented transfer, if it gives one. */
export function announcedSize(frame: Buffer): number | undefined {
  return frame[0] & SIZED ? frame.readUInt32LE(4) : undefined;
}

/** The segment of `data` that starts at `offset`. */
export function segmentFrame(data: Uint8Array, offset: number, toggle: number): Buffer {
  const piece = data.subarray(offset, offset + SEGMENT_BYTES);
  const last = offset + SEGMENT_BYTES >= data.length ? LAST : 0;
  const frame = bareFrame(toggle | ((SEGMENT_BYTES - piece.length) << 1) | last);
  frame.set(piece, 1);
  return frame;
}

export function segmentData(frame: Buffer): Buffer {
  return frame.subarray(1, 8 - ((frame[0] >> 1) & 7));
}

export function isLastSegment(frame: Buffer): boolean {
  return (frame[0] & LAST) !== 0;
}

/** Gathers segments in one growing buffer. */
export class Gathered {
  private buffer = Buffer.allocUnsafe(64);
  length = 0;

  add(piece: Buffer): void {
    if (this.length + piece.length > this.buffer.length)
      this.buffer = Buffer.concat([this.buffer], this.length * 2);
    this.length += piece.copy(this.buffer, this.length);
  }

  get data(): Buffer {
    return this.buffer.subarray(0, this.length);
  }
}
