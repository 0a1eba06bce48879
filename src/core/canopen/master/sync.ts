// The SYNC of one bus, whether this master sends it or another node does.
import { Failure } from "../../io/errors.js";

const LONGEST_WAIT_MS = 3000;

export class SyncClock {
  private readonly listeners = new Set<() => void>();

  /** `period` is that of the master's own SYNC, or 0. */
  constructor(private readonly period: number) {}

  tick(): void {
    for (const listener of [...this.listeners]) listener();
  }

  /** Returns the way to stop. */
  listen(listener: () => void): () => void {
    this.listeners.add(listener);
    return () => this.listeners.delete(listener);
  }

  next(): Promise<void> {
    return new Promise((resolve, reject) => {
      const stop = this.listen(() => {
        stop();
        clearTimeout(timer);
        resolve();
      });
      const timer = setTimeout(() => {
        stop();
        reject(new Failure("its PDO is synchronous, but no SYNC came"));
      }, LONGEST_WAIT_MS + this.period).unref();
    });
  }
}
