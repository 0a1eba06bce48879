import type { Duplex } from "node:stream";
import { setTimeout as delay } from "node:timers/promises";
import { reasonOf } from "../../core/io/errors.js";
import type { Protocol } from "../../core/serial/protocol.js";
import { writeTo } from "../../core/serial/streams.js";
import { Problems, report } from "../cli/report.js";
import { framesOfStdin } from "./encode.js";

/** How long stdin must be silent before we take it that nothing more is on its way. */
const IDLE_MS = 100;

/** Sends the records of stdin to a device. While it is away, they wait. */
export class Sender {
  private readonly problems = new Problems("bad record");
  private device: Duplex | undefined;
  private wake = (): void => {};
  /** The lines of the records that are read and not yet sent, last first. */
  private unsent: number[] = [];
  private running: Promise<void> | undefined;
  private isFinished = false;

  constructor(private readonly protocol: Protocol) {}

  start(): void {
    this.running = this.run().catch((error) => {
      if (!this.isFinished) this.problems.add(reasonOf(error));
    });
  }

  use(device: Duplex): void {
    this.device = device;
    this.wake();
  }

  /** Gives what already waits on stdin the time to leave. */
  async flush(): Promise<void> {
    do await Promise.race([this.running, delay(IDLE_MS).then(() => new Promise(setImmediate))]);
    while (this.unsent.length > 0 && this.device?.writable);
  }

  /** Stops reading, says what was not sent, and gives the exit code. */
  finish(): number {
    this.isFinished = true;
    if (this.running) process.stdin.destroy();
    if (this.unsent.length === 0) return this.problems.finish();
    report(`stdin:${this.unsent.at(-1)}: the records from here on were not sent`);
    this.problems.finish();
    return 1;
  }

  private async run(): Promise<void> {
    for await (const frames of framesOfStdin(this.protocol, this.problems)) {
      this.unsent = frames.map(({ line }) => line).reverse();
      for (const { bytes, line } of frames) {
        // A command that may have arrived is not repeated.
        const isSent = await writeTo(await this.present(), bytes);
        if (!isSent) this.problems.add(`stdin:${line}: the port closed while this record was being sent`);
        this.unsent.pop();
      }
    }
  }

  private async present(): Promise<Duplex> {
    while (!this.device?.writable) {
      await new Promise<void>((resolve) => {
        this.wake = resolve;
      });
    }
    return this.device;
  }
}
