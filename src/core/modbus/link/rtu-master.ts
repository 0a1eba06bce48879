// An RTU reply does not say which request it answers. Two measures keep a late one from being taken for the
// next. The line stays quiet for a guard time after a timeout. And since a reply may be later still, a slave
// that owes one must first answer a request whose reply is not used: it answers in order, so nothing older can
// follow that.
import { byteTime, type LinkAddress } from "../address.js";
import { isLinkFailure, ModbusError, refusal } from "../errors.js";
import {
  BROADCAST,
  checkReply,
  EXCEPTION_FLAG,
  FUNCTIONS,
  replyLength,
  shortPdu,
  tableWrittenBy,
} from "../protocol.js";
import type { Connection } from "./connection.js";
import { findRtuReply, RTU_OVERHEAD, type RtuSearch, rtuFrame, rtuPdu } from "./frames.js";
import { discard, type Exchange, type Master, timeoutError } from "./master.js";
import { OwedReplies } from "./owed-replies.js";

/** The silence between frames is 3.5 characters, and no less than this at high rates. */
const SHORTEST_GAP_MS = 1.75;
/** The time that slaves get to carry a broadcast out. */
const TURNAROUND_MS = 100;
/** The time in which a port that was just opened delivers what it held from before. */
const SETTLE_MS = 20;
const LONGEST_FRAME_BYTES = 256;
/** The function "return query data", which changes nothing in a slave. */
const ECHO_REQUEST = shortPdu(FUNCTIONS.diagnostics, 0, 1);
const ANSWERED_BY_A_COPY: number[] = [FUNCTIONS.writeCoil, FUNCTIONS.writeRegister, FUNCTIONS.diagnostics];

export class RtuMaster implements Master {
  busyUntil = 0;
  private readonly byteMs: number;
  private readonly owed = new Map<number, OwedReplies>();
  private readonly settled = new WeakSet<Connection>();
  private adapterEchoes: boolean;

  constructor(private readonly address: LinkAddress) {
    this.byteMs = byteTime(address);
    this.adapterEchoes = address.echo;
  }

  async exchange(connection: Connection, exchange: Exchange): Promise<Buffer | undefined> {
    await this.waitForQuiet(connection, exchange);
    if (exchange.unit === BROADCAST) return this.broadcast(connection, exchange);
    await this.flushSlave(connection, exchange);
    return this.transact(connection, exchange);
  }

  private async waitForQuiet(connection: Connection, { timing, trace }: Exchange): Promise<void> {
    const settling = this.settled.has(connection) ? 0 : performance.now() + SETTLE_MS;
    this.settled.add(connection);
    await connection.waitUntil(Math.max(this.busyUntil, settling));
    const gap = Math.max(timing.pause, this.byteMs && Math.max(3.5 * this.byteMs, SHORTEST_GAP_MS));
    // A line that never falls silent must still end in an error, not in a wait for ever.
    const limit = performance.now() + gap + LONGEST_FRAME_BYTES * this.byteMs;
    const quietAt = (): number => Math.min(connection.lastActivity + gap, limit);
    while (performance.now() < quietAt()) await connection.waitUntil(quietAt());
    if (connection.unread.length > 0)
      for (const owed of this.owed.values()) owed.noteLateBytes(connection.unread);
    discard(connection, trace);
  }

  private broadcast(connection: Connection, { pdu, trace }: Exchange): undefined {
    if (!tableWrittenBy(pdu[0])) throw refusal("slave 0 is the broadcast address, which cannot be read");
    const frame = rtuFrame(BROADCAST, pdu);
    connection.send(frame);
    trace?.("sent", frame);
    this.busyUntil = performance.now() + frame.length * this.byteMs + TURNAROUND_MS;
  }

  private owedBy(unit: number): OwedReplies {
    const owed = this.owed.get(unit) ?? new OwedReplies(unit);
    this.owed.set(unit, owed);
    return owed;
  }

  /** Goes on until no owed reply could pass for that to the request. */
  private async flushSlave(connection: Connection, exchange: Exchange): Promise<void> {
    const owed = this.owedBy(exchange.unit);
    const isAmbiguous = (): boolean => owed.couldBeTakenFor(exchange.pdu);
    while (isAmbiguous()) {
      if (!owed.answersEcho && owed.lastFunction === FUNCTIONS.diagnostics) break;
      await this.requestEcho(connection, exchange);
      await this.waitForQuiet(connection, exchange);
    }
    if (!isAmbiguous()) return;
    // Some slaves ignore a function that they lack. A read can then stand in for the echo, but a write cannot.
    owed.forgetDoubtful();
    while (isAmbiguous() && !tableWrittenBy(exchange.pdu[0])) {
      await this.transact(connection, exchange);
      await this.waitForQuiet(connection, exchange);
    }
  }

  private async requestEcho(connection: Connection, exchange: Exchange): Promise<void> {
    const owed = this.owedBy(exchange.unit);
    try {
      await this.transact(connection, { ...exchange, pdu: ECHO_REQUEST });
      owed.answersEcho = true;
    } catch (error) {
      if (isLinkFailure(error) || owed.answersEcho || exchange.isDown) throw error;
    }
  }

  private async transact(connection: Connection, exchange: Exchange): Promise<Buffer> {
    const { unit, pdu, timing, trace } = exchange;
    const frame = rtuFrame(unit, pdu);
    const replyBytes = (replyLength(pdu) ?? LONGEST_FRAME_BYTES) + RTU_OVERHEAD;
    // At 9600 baud the longest reply alone takes more than the usual timeout.
    const wait = timing.timeout + (frame.length + replyBytes) * this.byteMs;
    connection.send(frame);
    trace?.("sent", frame);
    this.owedBy(unit).add(pdu);
    this.busyUntil = performance.now() + wait + timing.guard;
    try {
      await connection.waitFor(wait, () => this.search(connection.unread, frame, false).found);
      const reply = takeReply(connection, exchange, this.search(connection.unread, frame, true));
      this.owedBy(unit).noteReply(pdu[0]);
      if (!(reply[0] & EXCEPTION_FLAG)) checkReply(pdu, reply);
      this.busyUntil = 0;
      return reply;
    } catch (error) {
      this.busyUntil = Math.max(this.busyUntil, performance.now() + timing.guard);
      throw error;
    }
  }

  /** Some RS-485 adapters hear their own request, and its start can pass for a reply, CRC included. */
  private search(bytes: Buffer, request: Buffer, isFinal: boolean): RtuSearch {
    const pdu = rtuPdu(request);
    const repeatsRequest = ANSWERED_BY_A_COPY.includes(pdu[0]);
    if (repeatsRequest && !this.adapterEchoes) return findRtuReply(bytes, request[0], pdu);
    const echo = bytes.indexOf(request);
    this.adapterEchoes ||= echo >= 0;
    const from = echo < 0 ? 0 : echo + request.length;
    const { found, damaged } = findRtuReply(bytes.subarray(from), request[0], pdu);
    if (!found) return { damaged };
    const reply = bytes.subarray(from + found.start, from + found.end);
    const mayBeEcho = echo < 0 && reply.equals(request.subarray(0, reply.length));
    if (mayBeEcho && (this.adapterEchoes || !isFinal)) return { damaged };
    // The adapter may have been exchanged for one without an echo.
    if (!repeatsRequest && echo < 0) this.adapterEchoes = this.address.echo;
    return { found: { start: from + found.start, end: from + found.end }, damaged };
  }
}

function takeReply(
  connection: Connection,
  { timing, trace }: Exchange,
  { found, damaged }: RtuSearch,
): Buffer {
  if (found) {
    discard(connection, trace, found.start);
    const frame = connection.take(found.end - found.start);
    trace?.("received", frame);
    return rtuPdu(frame);
  }
  const stray = connection.unread.length;
  discard(connection, trace);
  if (damaged) throw new ModbusError("bad-reply", "the reply has a wrong CRC");
  throw timeoutError(timing, stray > 0 ? `; ${stray} bytes came that were not the reply` : "");
}
