// Joins a pseudo-terminal to a device that may come and go.
import type { Duplex } from "node:stream";
import { reasonOf } from "../io/errors.js";
import { Port } from "./port.js";
import type { PseudoTerminal } from "./pseudo-terminal.js";
import { chunksOf, writeTo } from "./streams.js";

export type Direction = "to-device" | "from-device";

export interface BridgeOptions {
  /** Sees the bytes before they are passed on. That direction waits for a promise. */
  onBytes?(direction: Direction, bytes: Buffer): Promise<void> | void;
  onNotice(message: string): void;
}

/** A pseudo-terminal has no event for an application that leaves or changes its rate. */
const POLL_MS = 100;
/** How much an application may leave unread before the device is held back. */
const MOST_UNREAD_BYTES = 1024 * 1024;

export class Bridge {
  private device: Duplex | undefined;
  /** The rate that the device was last given. */
  private baudRate: number;
  private readonly firstBaudRate: number;
  private following: Promise<void> = Promise.resolve();
  private mayHoldUnread = false;
  private isDropping = false;

  constructor(
    private readonly terminal: PseudoTerminal,
    private readonly options: BridgeOptions,
  ) {
    this.baudRate = this.firstBaudRate = terminal.baudRate;
  }

  /** Passes on what the application writes, until the pseudo-terminal is closed. */
  async serveApplication(): Promise<void> {
    const timer = setInterval(() => this.poll(), POLL_MS);
    try {
      for await (const bytes of chunksOf(this.terminal)) {
        await this.followBaudRate();
        const { device } = this;
        if (device) await this.options.onBytes?.("to-device", bytes);
        if (!device || !(await writeTo(device, bytes))) this.drop();
      }
    } finally {
      clearInterval(timer);
    }
  }

  /** Passes on what a device sends, until it goes away. */
  async serveDevice(device: Duplex): Promise<void> {
    this.device = device;
    this.baudRate = this.firstBaudRate;
    this.isDropping = false;
    try {
      for await (const bytes of chunksOf(device)) {
        // As on a real port, what comes while no application listens is not kept for the next one.
        const isAwaited = this.terminal.isAttached();
        await this.options.onBytes?.("from-device", bytes);
        if (isAwaited) await this.forward(bytes);
      }
    } finally {
      this.device = undefined;
    }
  }

  private async forward(bytes: Buffer): Promise<void> {
    this.mayHoldUnread = true;
    if (this.terminal.writableLength < MOST_UNREAD_BYTES) this.terminal.write(bytes);
    else await writeTo(this.terminal, bytes);
  }

  /** A request that waited for the device to return would be answered to someone who has given up. */
  private drop(): void {
    if (!this.isDropping && !this.terminal.destroyed) {
      this.options.onNotice("the device is away, so what the application writes is dropped");
    }
    this.isDropping = true;
  }

  private poll(): void {
    this.followBaudRate();
    if (!this.mayHoldUnread || this.terminal.isAttached()) return;
    this.terminal.discardUnread();
    this.mayHoldUnread = false;
  }

  private followBaudRate(): Promise<void> {
    const { device, terminal, options } = this;
    if (!(device instanceof Port) || terminal.destroyed) return this.following;
    const { baudRate } = terminal;
    // A rate of 0 only asks a modem to hang up.
    if (baudRate === this.baudRate || baudRate === 0) return this.following;
    this.baudRate = baudRate;
    this.following = this.following
      .then(() => device.setBaudRate(baudRate))
      .then(
        () => options.onNotice(`following the application to ${baudRate} baud`),
        (error) => options.onNotice(`cannot set ${device.path} to ${baudRate} baud: ${reasonOf(error)}`),
      );
    return this.following;
  }
}
