import { ModbusError } from "../errors.js";
import { BROADCAST, DIRECT_UNIT, tableWrittenBy } from "../protocol.js";
import type { Connection } from "./connection.js";
import { parseTcpFrame, type TcpFrame, tcpFrame } from "./frames.js";
import { discard, type Exchange, type Master, timeoutError } from "./master.js";

/** A device that lost power leaves its connection open and mute, and only a new one reaches it again. */
const MOST_UNANSWERED = 3;

/** Modbus TCP, where the transaction number tells a late reply from the awaited one. */
export class TcpMaster implements Master {
  readonly busyUntil = 0;
  private transaction = 0;
  /** Behind a gateway unit 0 is a broadcast, but many devices answer to it themselves. */
  private unitZeroAnswers = false;

  async exchange(connection: Connection, exchange: Exchange): Promise<Buffer | undefined> {
    const { unit, pdu, timing, trace } = exchange;
    if (timing.pause > 0) await connection.waitUntil(connection.lastActivity + timing.pause);
    this.transaction = (this.transaction + 1) & 0xffff;
    const frame = tcpFrame({ transaction: this.transaction, unit, pdu });
    connection.send(frame);
    trace?.("sent", frame);
    const reply = await connection.waitFor(timing.timeout, () => this.findReply(connection, exchange));
    if (reply) return this.accept(reply, unit);
    // Half a frame would swallow the start of the next.
    if (connection.unanswered >= MOST_UNANSWERED || connection.unread.length > 0)
      hangUp(connection, exchange);
    if (unit === BROADCAST && tableWrittenBy(pdu[0]) && !this.unitZeroAnswers) return undefined;
    throw timeoutError(timing);
  }

  private findReply(connection: Connection, exchange: Exchange): TcpFrame | undefined {
    try {
      for (let frame = parseTcpFrame(connection.unread); frame; frame = parseTcpFrame(connection.unread)) {
        const isAwaited = frame.transaction === this.transaction;
        const bytes = connection.take(frame.length);
        exchange.trace?.(isAwaited ? "received" : "discarded", bytes);
        if (isAwaited) return frame;
      }
      return undefined;
    } catch (error) {
      hangUp(connection, exchange);
      throw error;
    }
  }

  private accept(reply: TcpFrame, unit: number): Buffer {
    const isDirect = (id: number): boolean => id === DIRECT_UNIT || id === BROADCAST;
    if (reply.unit !== unit && !isDirect(unit) && !isDirect(reply.unit)) {
      throw new ModbusError("bad-reply", `slave ${reply.unit} answered a request to slave ${unit}`);
    }
    this.unitZeroAnswers ||= unit === BROADCAST;
    return reply.pdu;
  }
}

function hangUp(connection: Connection, { trace }: Exchange): void {
  discard(connection, trace);
  connection.close();
}
