// One socket or serial line: a queue, one request at a time, and a connection that is opened when needed.
import { setTimeout as delay } from "node:timers/promises";
import { Backoff } from "../../io/backoff.js";
import type { LinkAddress } from "../address.js";
import type { Timing } from "../config/model.js";
import { isLinkFailure, isSilence, isSlaveException, ModbusError, refusal } from "../errors.js";
import { checkReply, tableWrittenBy } from "../protocol.js";
import { Connection } from "./connection.js";
import type { Master, Trace } from "./master.js";
import { RtuMaster } from "./rtu-master.js";
import { Slave } from "./slave.js";
import { TcpMaster } from "./tcp-master.js";

/** Sends a request, and gives its checked reply. That of a broadcast is empty. */
export type Ask = (pdu: Buffer) => Promise<Buffer>;

/** On whose behalf a job runs. */
export interface Caller {
  slave: Slave;
  timing: Timing;
  trace?: Trace;
}

interface Job {
  caller: Caller;
  run(ask: Ask): Promise<void>;
  fail(error: unknown): void;
}

const MOST_WAITING_JOBS = 10_000;
const SHORTEST_CONNECT_MS = 3000;
const LONGEST_RECONNECT_MS = 2000;
/** How long closing waits for a reply that the next user of the line could take for its own. */
const LONGEST_CLOSE_MS = 1000;

export class Link {
  private readonly master: Master;
  private readonly slaves = new Map<number, Slave>();
  /** The waiting jobs of each slave. The map's order is that of their turns. */
  private readonly queues = new Map<Slave, Job[]>();
  private readonly backoff = new Backoff(100, LONGEST_RECONNECT_MS);
  private readonly closing = new AbortController();
  private connection?: Connection;
  private opening?: Promise<Connection>;
  private working?: Promise<void>;

  constructor(readonly address: LinkAddress) {
    this.master = address.framing === "rtu" ? new RtuMaster(address) : new TcpMaster();
  }

  get isOpen(): boolean {
    return this.connection?.isOpen ?? false;
  }

  slave(unit: number): Slave {
    const slave = this.slaves.get(unit) ?? new Slave(unit);
    this.slaves.set(unit, slave);
    return slave;
  }

  async open({ timeout }: Timing): Promise<Connection> {
    if (this.closing.signal.aborted) throw closedError();
    if (this.connection?.isOpen) return this.connection;
    this.opening ??= this.connect(Math.max(timeout, SHORTEST_CONNECT_MS)).finally(() => {
      this.opening = undefined;
    });
    return this.opening;
  }

  /** Runs work that has the link to itself. The slaves take turns, and each one's work stays in order. */
  run<Result>(caller: Caller, work: (ask: Ask) => Promise<Result>): Promise<Result> {
    return new Promise((resolve, fail) => {
      const queue = this.queues.get(caller.slave) ?? [];
      if (queue.length >= MOST_WAITING_JOBS)
        throw refusal(`${MOST_WAITING_JOBS} requests are waiting already`);
      queue.push({ caller, fail, run: (ask) => work(ask).then(resolve) });
      this.queues.set(caller.slave, queue);
      this.working ??= this.work();
    });
  }

  /** Waits for the guard time of an unanswered request to pass. */
  async settle(): Promise<void> {
    if (this.isOpen) await this.connection?.waitUntil(this.master.busyUntil).catch(() => {});
  }

  async close(): Promise<void> {
    this.closing.abort();
    for (const slave of this.slaves.values()) this.failWaiting(slave, closedError());
    await this.opening?.catch(() => {});
    if (this.isOpen && this.master.busyUntil > performance.now()) {
      const limit = delay(LONGEST_CLOSE_MS, undefined, { ref: false });
      await Promise.race([Promise.resolve(this.working).then(() => this.settle()), limit]);
    }
    await this.connection?.close();
  }

  private async connect(limitMs: number): Promise<Connection> {
    try {
      // A serial port stays locked until its last user has let go.
      await this.connection?.close();
      this.connection = await Connection.open(this.address, limitMs, this.closing.signal);
      return this.connection;
    } catch (error) {
      this.noteLinkFailure(error as ModbusError);
      throw error;
    }
  }

  private async work(): Promise<void> {
    // Whatever follows must run after `working` was set.
    await undefined;
    for (const [slave, queue] of this.queues) {
      const job = queue.shift();
      if (job && this.mustRest(slave)) job.fail(notSent(slave));
      else if (job) await job.run((pdu) => this.ask(job.caller, pdu)).catch(job.fail);
      // Setting the key anew moves it to the end, where this very loop will meet it.
      this.queues.delete(slave);
      if (queue.length > 0) this.queues.set(slave, queue);
    }
    this.working = undefined;
  }

  /** A slave that is backed off is still tried on request while no other wants the link. */
  private mustRest(slave: Slave): boolean {
    if (!slave.isSilent || performance.now() >= slave.retryAt) return false;
    const wantsLink = (other: Slave): boolean =>
      !other.isSilent && (this.queues.has(other) || other.answeredAt > slave.failedAt);
    return [...this.slaves.values()].some(wantsLink);
  }

  private async ask(caller: Caller, pdu: Buffer): Promise<Buffer> {
    try {
      const reply = await this.exchange(caller, pdu);
      if (!reply) return Buffer.alloc(0);
      this.backoff.reset();
      checkReply(pdu, reply);
      caller.slave.noteAnswer();
      return reply;
    } catch (error) {
      if (error instanceof ModbusError) this.noteFailure(caller, error);
      throw error;
    }
  }

  private async exchange({ slave, timing, trace }: Caller, pdu: Buffer): Promise<Buffer | undefined> {
    const exchange = { unit: slave.unit, pdu, timing, trace, isDown: slave.isSilent };
    // Devices close idle connections. A read may safely be sent again, but a write may have been carried out.
    const mayRepeat = this.isOpen && !tableWrittenBy(pdu[0]);
    const connection = await this.open(timing);
    try {
      return await this.master.exchange(connection, exchange);
    } catch (error) {
      if (!mayRepeat || !isLinkFailure(error)) throw error;
      return this.master.exchange(await this.open(timing), exchange);
    }
  }

  private noteFailure({ slave, timing }: Caller, error: ModbusError): void {
    if (isSlaveException(error)) slave.noteAnswer();
    else if (error.kind === "connection-lost") this.noteLinkFailure(error);
    else if (error.kind === "not-connected")
      for (const one of this.slaves.values()) this.failWaiting(one, error);
    else if (isSilence(error) || error.kind === "bad-reply") {
      const cost = timing.timeout + (this.address.framing === "rtu" ? timing.guard : 0);
      slave.noteSilence(error, cost, this.slaves.size === 1);
      if (slave.isSilent) this.failWaiting(slave, notSent(slave));
    }
  }

  private noteLinkFailure(error: ModbusError): void {
    if (this.closing.signal.aborted) return;
    const retryAt = performance.now() + this.backoff.next();
    for (const slave of this.slaves.values()) slave.noteLinkFailure(error, retryAt);
  }

  private failWaiting(slave: Slave, error: ModbusError): void {
    for (const job of this.queues.get(slave)?.splice(0) ?? []) job.fail(error);
  }
}

export function closedError(): ModbusError {
  return new ModbusError("not-connected", "the link was closed");
}

function notSent({ unit, problem }: Slave): ModbusError {
  const message = `${problem?.message}; not sent while slave ${unit} is failing`;
  return new ModbusError(problem?.kind ?? "timeout", message, problem?.exception);
}
