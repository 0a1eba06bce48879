// A bus behind a device or a connection that can be lost, and is then opened again.
import { Backoff } from "../../io/backoff.js";
import { Failure, reasonOf } from "../../io/errors.js";
import type { CanFrame, ReceivedFrame } from "../frame.js";
import { BaseBus, type BusOptions } from "./bus.js";

/** One opening of a device. */
export interface Link {
  /** Frames must leave in the order of the calls. */
  send(frame: CanFrame): Promise<void> | void;
  close(): Promise<void> | void;
}

export interface LinkEvents {
  frame(frame: ReceivedFrame): void;
  problem(message: string): void;
  /** The link is of no more use; it will be closed. */
  lost(reason: string): void;
}

export interface Device {
  /** The short name of the bus. */
  name: string;
  connect(events: LinkEvents): Promise<Link> | Link;
}

/** The frames kept for the first listener, who can only come once `openBus` has returned. */
const MOST_EARLY_FRAMES = 10_000;

export class DeviceBus extends BaseBus {
  private readonly backoff = new Backoff();
  private link?: Link;
  private retry?: NodeJS.Timeout;
  private lastReason = "";
  private early: ReceivedFrame[] | undefined = [];

  /** `label` names the device in messages. */
  constructor(
    private readonly label: string,
    private readonly device: Device,
    options: BusOptions,
  ) {
    super(device.name, options);
  }

  async open(): Promise<this> {
    try {
      await this.connect();
    } catch (cause) {
      if (!this.options.waitForDevice)
        throw new Failure(`cannot open ${this.label}: ${reasonOf(cause)}`, { cause });
      this.tryAgain(reasonOf(cause));
    }
    setImmediate(() => this.deliverEarlyFrames());
    return this;
  }

  protected async transmit(frame: CanFrame): Promise<void> {
    try {
      if (!this.link) throw new Failure(this.lastReason);
      await this.link.send(frame);
    } catch (cause) {
      throw new Failure(`cannot send to ${this.label}: ${reasonOf(cause)}`, { cause });
    }
  }

  protected async release(): Promise<void> {
    clearTimeout(this.retry);
    const { link } = this;
    this.link = undefined;
    await link?.close();
  }

  private async connect(): Promise<void> {
    let link: Link | undefined;
    let loss: string | undefined;
    link = await this.device.connect({
      frame: (frame) => this.receive(frame),
      problem: (message) => this.options.onProblem?.(`${this.label}: ${message}`),
      lost: (reason) => {
        loss ??= reason;
        if (link && link === this.link) void this.drop(link, reason);
      },
    });
    if (loss === undefined && !this.isClosed) this.link = link;
    else await link.close();
    if (loss !== undefined) throw new Failure(loss);
  }

  private receive(frame: ReceivedFrame): void {
    if (this.early?.length === MOST_EARLY_FRAMES) this.deliverEarlyFrames();
    if (this.early) this.early.push(frame);
    else this.deliver(frame);
  }

  private deliverEarlyFrames(): void {
    const frames = this.early ?? [];
    this.early = undefined;
    for (const frame of frames) this.deliver(frame);
  }

  private async drop(link: Link, reason: string): Promise<void> {
    this.link = undefined;
    this.tryAgain(reason);
    await link.close();
  }

  private tryAgain(reason: string): void {
    if (this.isClosed) return;
    if (reason !== this.lastReason) this.options.onNotice?.(`${this.label}: ${reason}; trying again`);
    this.lastReason = reason;
    this.retry = setTimeout(() => void this.reconnect(), this.backoff.next());
  }

  private async reconnect(): Promise<void> {
    try {
      await this.connect();
    } catch (error) {
      this.tryAgain(reasonOf(error));
      return;
    }
    this.backoff.reset();
    this.lastReason = "";
    if (!this.isClosed) this.options.onNotice?.(`${this.label}: connected`);
  }
}
