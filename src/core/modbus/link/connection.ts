import { connect } from "node:net";
import type { Duplex } from "node:stream";
import { reasonOf } from "../../io/errors.js";
import type { LinkAddress, SerialAddress, SocketAddress } from "../address.js";
import { ModbusError } from "../errors.js";

/** Many times the longest frame. Older bytes are dropped, so that a babbling line costs no memory. */
const MAX_UNREAD_BYTES = 4096;
const NOTHING: Buffer = Buffer.alloc(0);

/** An open socket or serial port, with the bytes that it has received. It is never reopened. */
export class Connection {
  unread: Buffer = NOTHING;
  /** When a byte last arrived, or else when it was opened. */
  lastActivity = performance.now();
  /** The requests sent since a byte last arrived. */
  unanswered = 0;
  private loss?: ModbusError;
  private wake?: () => void;
  private readonly closed: Promise<void>;

  private constructor(private readonly stream: Duplex) {
    stream.on("data", (bytes: Buffer) => this.receive(bytes));
    stream.on("error", (error) => this.lose(reasonOf(error)));
    stream.on("end", () => this.lose("closed by the device"));
    this.closed = new Promise((resolve) => stream.once("close", resolve));
    this.closed.then(() => this.lose("the device is gone"));
  }

  static async open(address: LinkAddress, limitMs: number, signal: AbortSignal): Promise<Connection> {
    try {
      const opening = address.kind === "socket" ? openSocket(address, limitMs, signal) : openSerial(address);
      return new Connection(await opening);
    } catch (error) {
      const action = address.kind === "socket" ? `cannot connect to ${address.uri}: ` : "";
      throw new ModbusError("not-connected", action + reasonOf(error));
    }
  }

  get isOpen(): boolean {
    return this.loss === undefined;
  }

  send(frame: Buffer): void {
    if (this.loss) throw this.loss;
    this.unanswered++;
    this.stream.write(frame);
  }

  /** Removes bytes from the start of `unread`. */
  take(count: number = this.unread.length): Buffer {
    const taken = this.unread.subarray(0, count);
    this.unread = this.unread.subarray(count);
    return taken;
  }

  /** Calls `find` whenever bytes arrive, until it gives something or the time is up. */
  async waitFor<Found>(ms: number, find: () => Found | undefined): Promise<Found | undefined> {
    let expired = false;
    // After the event loop was held up, bytes that came in time must be read before the wait ends.
    const expire = (): void => {
      expired = true;
      this.wake?.();
    };
    const timer = setTimeout(() => setImmediate(expire), Math.ceil(ms));
    try {
      for (;;) {
        const found = find();
        if (found !== undefined) return found;
        if (this.loss) throw this.loss;
        if (expired) return undefined;
        await new Promise<void>((resolve) => {
          this.wake = resolve;
        });
      }
    } finally {
      clearTimeout(timer);
    }
  }

  /** Waits until a time on the clock of `performance.now()`. */
  async waitUntil(time: number): Promise<void> {
    while (performance.now() < time) await this.waitFor(time - performance.now(), () => undefined);
  }

  close(): Promise<void> {
    this.lose("closed");
    return this.closed;
  }

  private receive(bytes: Buffer): void {
    this.unread = (this.unread.length > 0 ? Buffer.concat([this.unread, bytes]) : bytes).subarray(
      -MAX_UNREAD_BYTES,
    );
    this.lastActivity = performance.now();
    this.unanswered = 0;
    this.wake?.();
  }

  private lose(reason: string): void {
    this.loss ??= new ModbusError("connection-lost", `connection lost: ${reason}`);
    this.stream.destroy();
    this.wake?.();
  }
}

function openSocket({ host, port }: SocketAddress, limitMs: number, signal: AbortSignal): Promise<Duplex> {
  return new Promise((resolve, reject) => {
    const socket = connect({ host, port, noDelay: true, keepAlive: true, keepAliveInitialDelay: 30_000 });
    const timer = setTimeout(() => setImmediate(giveUp), limitMs);
    const giveUp = (): unknown => socket.connecting && socket.destroy(new Error("timed out"));
    const finish = (error?: Error): void => {
      clearTimeout(timer);
      signal.removeEventListener("abort", giveUp);
      if (error) reject(error);
      else resolve(socket);
    };
    signal.addEventListener("abort", giveUp);
    socket.once("error", finish).once("connect", finish);
  });
}

async function openSerial({ path, baudRate, parity, stopBits }: SerialAddress): Promise<Duplex> {
  const { openPort } = await import("../../serial/port.js");
  return openPort(path, { baudRate, parity, stopBits });
}
