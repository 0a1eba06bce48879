import { closeSync, constants, openSync, writeSync } from "node:fs";
import { Duplex } from "node:stream";
import { ReadStream } from "node:tty";
import { errorCode, Failure, reasonOf } from "../io/errors.js";
import * as terminal from "./libc.js";
import { createLink } from "./link.js";
import { completeSettings, type LineSettings } from "./settings.js";

export interface PseudoTerminalOptions extends Partial<LineSettings> {
  /** A symbolic link to create, and to remove at the end. It never replaces another file. */
  link?: string;
}

const OPEN_FLAGS = constants.O_RDWR | constants.O_NOCTTY;
const FIRST_RETRY_MS = 1;
const LONGEST_RETRY_MS = 50;

/**
 * The device's side of a port that applications may open, close and reopen. What nobody reads waits for the
 * next application, and holds further writes back once some kilobytes are waiting.
 */
export class PseudoTerminal extends Duplex {
  /** What an application opens: the link, or else `/dev/pts/N`. */
  readonly path: string;
  private readonly slavePath: string;
  /** Held open and never read. Without it, the application's first close would end the master. */
  private slave: number | undefined;
  private readonly reader: ReadStream;
  private readonly removeLink?: () => void;
  private retry?: NodeJS.Timeout;
  /** How many of the queued bytes were written before the last `discardUnread`. */
  private bytesToDiscard = 0;

  /** Use `createPseudoTerminal`. */
  constructor(
    private readonly master: number,
    options: PseudoTerminalOptions,
  ) {
    super();
    const settings = completeSettings(options);
    this.slavePath = terminal.unlockSlave(master);
    this.path = options.link ?? this.slavePath;
    terminal.setRaw(master, settings);
    if (options.link !== undefined) this.removeLink = createLink(options.link, this.slavePath);
    this.slave = openSync(this.slavePath, OPEN_FLAGS);
    this.reader = new ReadStream(master);
    terminal.setNonBlocking(master);
    this.reader.on("data", (chunk: Buffer) => this.push(chunk) || this.reader.pause());
    this.reader.on("error", (error) => this.destroy(error));
  }

  /** The rate that the application has set. */
  get baudRate(): number {
    return terminal.baudRateOf(this.master);
  }

  /** Whether an application has the port open. */
  isAttached(): boolean {
    if (this.destroyed) return false;
    // The master can tell only while our own descriptor is closed. No event is handled meanwhile.
    if (this.slave !== undefined) terminal.allowOpening(this.slave);
    this.closeSlave();
    const isAlone = terminal.isHungUp(this.master);
    try {
      this.slave = openSync(this.slavePath, OPEN_FLAGS);
    } catch (error) {
      // An application has made the port exclusive in that very moment.
      if (errorCode(error) !== "EBUSY") throw error;
      return true;
    }
    return !isAlone;
  }

  /** Drops what was written and not read, so that the next application does not take it for news. */
  discardUnread(): void {
    if (this.slave === undefined) return;
    terminal.discardInput(this.slave);
    this.bytesToDiscard = this.writableLength;
  }

  /** Hangs the application up, and removes the link. */
  async close(): Promise<void> {
    if (!this.closed) await new Promise((resolve) => this.destroy().once("close", resolve));
  }

  override _read(): void {
    this.reader.resume();
  }

  override _write(chunk: Buffer, _encoding: string, done: (error?: Error) => void): void {
    this.writeAll(chunk, 0, FIRST_RETRY_MS, done);
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    clearTimeout(this.retry);
    this.removeLink?.();
    this.reader.destroy();
    this.closeSlave();
    done(error);
  }

  private closeSlave(): void {
    if (this.slave !== undefined) closeSync(this.slave);
    this.slave = undefined;
  }

  /** Writing through the reader's stream would block the whole process while nobody reads. */
  private writeAll(chunk: Buffer, from: number, delay: number, done: (error?: Error) => void): void {
    let to = from;
    try {
      to = this.bytesToDiscard > 0 ? chunk.length : from + writeSync(this.master, chunk, from);
    } catch (error) {
      if (errorCode(error) !== "EAGAIN") {
        done(error as Error);
        return;
      }
    }
    if (to < chunk.length) {
      const wait = to > from ? FIRST_RETRY_MS : Math.min(delay * 2, LONGEST_RETRY_MS);
      this.retry = setTimeout(() => this.writeAll(chunk, to, wait, done), wait);
      return;
    }
    this.bytesToDiscard = Math.max(this.bytesToDiscard - chunk.length, 0);
    done();
  }
}

/** Creates a pseudo-terminal in raw mode. It needs Linux and the optional package koffi. */
export function createPseudoTerminal(options: PseudoTerminalOptions = {}): PseudoTerminal {
  terminal.libc();
  let master: number | undefined;
  try {
    master = openSync("/dev/ptmx", OPEN_FLAGS);
    return new PseudoTerminal(master, options);
  } catch (cause) {
    if (master !== undefined) closeSync(master);
    if (cause instanceof Failure) throw cause;
    throw new Failure(`cannot create a pseudo-terminal: ${reasonOf(cause)}`, { cause });
  }
}
