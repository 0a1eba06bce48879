// One CAN frame, as every bus, log and codec sees it.
import { Failure } from "../io/errors.js";

export interface CanFrame {
  /** 11 bits, or 29 when `extended`. It never carries flag bits. */
  id: number;
  /** The payload. A remote frame has as many zeros as it asks for. */
  data: Uint8Array;
  extended?: boolean;
  remote?: boolean;
  fd?: boolean;
  /** CAN FD: the data went at the faster bit rate. */
  brs?: boolean;
  /** CAN FD: the sender is error-passive. */
  esi?: boolean;
  /** A controller's report of a bus error; `id` holds its class. Buses never deliver these. */
  error?: boolean;
}

/** A frame from a bus or a log. */
export interface ReceivedFrame extends CanFrame {
  /** Seconds since the epoch, or since the start of a log that has no date. */
  time: number;
  /** The name of the bus. */
  bus: string;
}

export const MAX_STANDARD_ID = 0x7ff;
export const MAX_EXTENDED_ID = 0x1fffffff;

/** The payload length of each CAN FD length code. */
export const FD_LENGTHS: readonly number[] = [0, 1, 2, 3, 4, 5, 6, 7, 8, 12, 16, 20, 24, 32, 48, 64];

/** An id as candump writes it: three hex digits, or eight when it is extended. */
export function formatId(id: number, extended: boolean = false): string {
  return id
    .toString(16)
    .toUpperCase()
    .padStart(extended ? 8 : 3, "0");
}

/** Fails unless a controller could send the frame. */
export function checkFrame({ id, data, extended, fd, remote }: CanFrame): void {
  const highest = extended ? MAX_EXTENDED_ID : MAX_STANDARD_ID;
  if (!Number.isInteger(id) || id < 0 || id > highest) {
    throw new Failure(
      `expected ${extended ? "an extended" : "a standard"} id from 0 to ${highest}, found ${id}`,
    );
  }
  if (fd && remote) throw new Failure("CAN FD has no remote frames");
  if (fd ? !FD_LENGTHS.includes(data.length) : data.length > 8) {
    const lengths = fd ? "0 to 8, 12, 16, 20, 24, 32, 48 or 64" : "at most 8";
    throw new Failure(`expected ${lengths} bytes in a ${fd ? "CAN FD" : "CAN"} frame, found ${data.length}`);
  }
}
