import type { Timing } from "../config/model.js";
import { ModbusError } from "../errors.js";
import type { Connection } from "./connection.js";

/** Told of the bytes on a link. */
export type Trace = (what: "sent" | "received" | "discarded", bytes: Buffer) => void;

export interface Exchange {
  unit: number;
  pdu: Buffer;
  timing: Timing;
  trace?: Trace;
  /** Whether the slave has stopped answering, so that it must not take more of the line than it has to. */
  isDown?: boolean;
}

/** Sends one request at a time, and never takes the reply to another for its own. */
export interface Master {
  /** Gives the PDU of the reply; undefined for a broadcast, which has none. */
  exchange(connection: Connection, exchange: Exchange): Promise<Buffer | undefined>;
  /** Until when a reply to an earlier request could be taken by the next user of the line. */
  readonly busyUntil: number;
}

export function timeoutError({ timeout }: Timing, detail: string = ""): ModbusError {
  return new ModbusError("timeout", `timeout after ${timeout} ms${detail}`);
}

/** Drops received bytes that nobody waits for. */
export function discard(connection: Connection, trace: Trace | undefined, count?: number): void {
  const bytes = connection.take(count);
  if (bytes.length > 0) trace?.("discarded", bytes);
}
