// What every kind of bus offers, and the part of it that they share.
import { Failure, reasonOf } from "../../io/errors.js";
import { type CanFrame, checkFrame, type ReceivedFrame } from "../frame.js";

export type FrameListener = (frame: ReceivedFrame) => void;

/** An open CAN bus. As with a SocketCAN socket, it does not receive the frames that it sends itself. */
export interface Bus {
  /** A short name, such as `can0`. */
  readonly name: string;
  /** Resolves after `close`, or at the end of a replayed log. It never rejects. */
  readonly closed: Promise<void>;
  /** Calls the listener for each frame, which it must not change. Returns the function that stops that. */
  onFrame(listener: FrameListener): () => void;
  /** Resolves once the frame is handed on. Frames leave in order. Rejects when the frame is bad or the bus is down. */
  send(frame: CanFrame): Promise<void>;
  /** Asks a replayed log to wait for a slow reader. A live bus cannot wait, and ignores it. */
  pause(): void;
  resume(): void;
  close(): Promise<void>;
}

export interface BusOptions {
  /** Told when the device is lost and when it is back. */
  onNotice?: (message: string) => void;
  /** Told of input that is no frame, and of a listener that throws. */
  onProblem?: (message: string) => void;
  /** Whether to keep trying when the device is not there yet, instead of failing. */
  waitForDevice?: boolean;
}

export abstract class BaseBus implements Bus {
  readonly closed: Promise<void>;
  protected isClosed = false;
  private listeners: readonly FrameListener[] = [];
  private markClosed = (): void => {};

  constructor(
    readonly name: string,
    protected readonly options: BusOptions,
  ) {
    this.closed = new Promise((resolve) => {
      this.markClosed = resolve;
    });
  }

  protected abstract transmit(frame: CanFrame): Promise<void> | void;

  protected abstract release(): Promise<void> | void;

  onFrame(listener: FrameListener): () => void {
    this.listeners = [...this.listeners, listener];
    return () => {
      this.listeners = this.listeners.filter((other) => other !== listener);
    };
  }

  async send(frame: CanFrame): Promise<void> {
    checkFrame(frame);
    if (this.isClosed) throw new Failure(`${this.name}: the bus is closed`);
    await this.transmit(frame);
  }

  pause(): void {}

  resume(): void {}

  async close(): Promise<void> {
    if (this.isClosed) return this.closed;
    this.isClosed = true;
    try {
      await this.release();
    } finally {
      this.markClosed();
    }
  }

  protected deliver(frame: ReceivedFrame): void {
    if (this.isClosed) return;
    for (const listener of this.listeners) {
      try {
        listener(frame);
      } catch (error) {
        if (!this.options.onProblem) throw error;
        this.options.onProblem(`${this.name}: ${reasonOf(error)}`);
      }
    }
  }
}
