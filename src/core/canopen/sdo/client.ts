// The master's side of SDO for one node: one transfer at a time, the others wait in order.
import { Failure } from "../../io/errors.js";
import { formatSize } from "../../io/limits.js";
import { DEVICE_TYPE, ERROR_REGISTER } from "../register.js";
import { Watchdog } from "../watchdog.js";
import { ABORTS, isRefusal, SdoAbort, SdoTimeout } from "./aborts.js";
import {
  ABORT,
  announcedSize,
  bareFrame,
  commandOf,
  expeditedData,
  fitsOneFrame,
  Gathered,
  headerFrame,
  isLastSegment,
  isWholeResponse,
  MAX_TRANSFER_BYTES,
  openingFrame,
  REQUEST,
  RESPONSE,
  registerIn,
  SEGMENT_BYTES,
  segmentData,
  segmentFrame,
  TOGGLE,
} from "./frames.js";

const MAX_WAITING = 10_000;

/** The request that awaits its answer. */
interface Exchange {
  register: number;
  /** The command of the answer. */
  expected: number;
  resolve(frame: Buffer): void;
  reject(error: unknown): void;
}

export class SdoClient {
  private readonly waiting: (() => void)[] = [];
  private readonly watchdog = new Watchdog(() => this.timeOut());
  /** Registers whose last transfer timed out, and so may yet be answered. */
  private readonly overdue = new Set<number>();
  private busy = false;
  private exchange?: Exchange;
  private closedBy?: Error;

  constructor(
    private readonly send: (data: Buffer) => Promise<void>,
    private readonly timeoutMs: number,
  ) {}

  /** `assumedSize` counts only when the device gives no size. */
  read(register: number, assumedSize?: number): Promise<Buffer> {
    return this.inTurn(register, () => this.upload(register, assumedSize));
  }

  /** Resolves once the device has confirmed the last byte. */
  write(register: number, data: Uint8Array): Promise<void> {
    return this.inTurn(register, () => this.download(register, data));
  }

  /** Resolves if the device answers at all. It goes before the transfers that wait. */
  probe(): Promise<void> {
    return this.inTurn(undefined, () => this.touch(DEVICE_TYPE));
  }

  /** Takes a frame from the device. One that answers no open request is ignored. */
  receive(frame: Buffer): void {
    const { exchange } = this;
    if (!exchange || !isWholeResponse(frame)) return;
    const command = commandOf(frame);
    const isOurs = isSegment(exchange.expected) || registerIn(frame) === exchange.register;
    // Some devices leave the register of an abort empty.
    if (command === ABORT && (isOurs || registerIn(frame) === 0))
      this.fail(new SdoAbort(frame.readUInt32LE(4)));
    else if (command === exchange.expected && isOurs) {
      this.exchange = undefined;
      exchange.resolve(Buffer.from(frame));
    }
  }

  /** Fails the running transfer, those that wait, and all later ones. */
  close(reason: Error): void {
    this.closedBy ??= reason;
    this.watchdog.stop();
    this.fail(reason);
  }

  /** Without a register, the transfer goes first. */
  private async inTurn<Result>(
    register: number | undefined,
    transfer: () => Promise<Result>,
  ): Promise<Result> {
    if (this.busy) {
      if (register !== undefined && this.waiting.length >= MAX_WAITING) {
        throw new Failure(`${MAX_WAITING} transfers wait already`);
      }
      await new Promise<void>((resolve) =>
        this.waiting[register === undefined ? "unshift" : "push"](resolve),
      );
    }
    this.busy = true;
    try {
      if (register !== undefined && this.overdue.has(register)) await this.skipLateAnswer(register);
      return await transfer();
    } finally {
      const next = this.waiting.shift();
      this.busy = next !== undefined;
      if (next) next();
      else this.watchdog.stop();
    }
  }

  /** A late answer would pass for the next one of that register. It cannot follow the answer for another. */
  private skipLateAnswer(register: number): Promise<void> {
    return this.touch(register === DEVICE_TYPE ? ERROR_REGISTER : DEVICE_TYPE).catch((error) => {
      if (!(error instanceof SdoTimeout)) throw error;
    });
  }

  private async touch(register: number): Promise<void> {
    try {
      await this.upload(register);
    } catch (error) {
      if (!isRefusal(error)) throw error;
    }
    this.overdue.clear();
  }

  private async upload(register: number, assumedSize?: number): Promise<Buffer> {
    const opening = await this.ask(register, headerFrame(REQUEST.read, register), RESPONSE.read);
    return expeditedData(opening, assumedSize) ?? this.uploadSegments(register, announcedSize(opening));
  }

  private async uploadSegments(register: number, size: number | undefined): Promise<Buffer> {
    const gathered = new Gathered();
    for (let toggle = 0, isLast = false; !isLast; toggle ^= TOGGLE) {
      if ((size ?? gathered.length) > MAX_TRANSFER_BYTES) {
        throw this.abort(register, ABORTS.memory, `more than the limit of ${formatSize(MAX_TRANSFER_BYTES)}`);
      }
      const frame = await this.askSegment(
        register,
        bareFrame(REQUEST.readSegment | toggle),
        RESPONSE.readSegment,
      );
      const piece = segmentData(frame);
      gathered.add(piece);
      isLast = isLastSegment(frame);
      if (!isLast && (piece.length === 0 || gathered.length > (size ?? Infinity))) {
        throw this.abort(register, ABORTS.length, "the segments do not end");
      }
    }
    const { data } = gathered;
    // Some devices do not count the unused bytes of their last segment.
    const excess = data.subarray(size ?? data.length);
    const isPadding = excess.length <= SEGMENT_BYTES && excess.every((byte) => byte === 0);
    if (data.length >= (size ?? 0) && isPadding) return data.subarray(0, size);
    throw this.abort(register, ABORTS.length, `announced ${size} bytes, but sent ${gathered.length}`);
  }

  private async download(register: number, data: Uint8Array): Promise<void> {
    await this.ask(register, openingFrame(REQUEST.write, register, data), RESPONSE.write);
    if (fitsOneFrame(data)) return;
    for (let offset = 0, toggle = 0; offset === 0 || offset < data.length; offset += SEGMENT_BYTES) {
      await this.askSegment(register, segmentFrame(data, offset, toggle), RESPONSE.writeSegment);
      toggle ^= TOGGLE;
    }
  }

  private async askSegment(register: number, request: Buffer, expected: number): Promise<Buffer> {
    const frame = await this.ask(register, request, expected);
    if ((frame[0] ^ request[0]) & TOGGLE) throw this.abort(register, ABORTS.toggle);
    return frame;
  }

  private ask(register: number, request: Buffer, expected: number): Promise<Buffer> {
    return new Promise((resolve, reject) => {
      if (this.closedBy) throw this.closedBy;
      const exchange = { register, expected, resolve, reject };
      this.exchange = exchange;
      this.watchdog.start(this.timeoutMs);
      this.send(request).catch((error) => this.exchange === exchange && this.fail(error));
    });
  }

  private timeOut(): void {
    if (!this.exchange) return;
    this.overdue.add(this.exchange.register);
    this.abort(this.exchange.register, ABORTS.timeout);
    this.fail(new SdoTimeout(this.timeoutMs));
  }

  /** Tells the device to end the transfer. Gives the error for the caller. */
  private abort(register: number, code: number, message?: string): SdoAbort {
    this.send(headerFrame(ABORT, register, code)).catch(() => {});
    return new SdoAbort(code, message);
  }

  private fail(error: unknown): void {
    this.exchange?.reject(error);
    this.exchange = undefined;
  }
}

function isSegment(response: number): boolean {
  return response === RESPONSE.readSegment || response === RESPONSE.writeSegment;
}
