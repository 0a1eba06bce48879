// The timers and queued jobs of one API.
import { MAX_TIMER_MS } from "../io/limits.js";
import type { Timer } from "./types.js";

export function isPromise(value: unknown): value is PromiseLike<unknown> {
  return typeof (value as PromiseLike<unknown> | null | undefined)?.then === "function";
}

/** Runs jobs one at a time, in order. Jobs must not throw. */
export class SerialQueue {
  private jobs: (() => unknown)[] = [];
  private next = 0;
  private busy = false;

  /** Runs the job at once when nothing else is running. */
  add(job: () => unknown): void {
    this.jobs.push(job);
    if (!this.busy) this.drain();
  }

  private readonly drain = (): void => {
    this.busy = true;
    while (this.next < this.jobs.length) {
      const result = this.take()();
      if (isPromise(result)) {
        result.then(this.drain, this.drain);
        return;
      }
    }
    this.busy = false;
  };

  /** Not `shift`, which copies a long queue on every call. */
  private take(): () => unknown {
    const job = this.jobs[this.next++];
    if (this.next * 2 >= this.jobs.length) [this.jobs, this.next] = [this.jobs.slice(this.next), 0];
    return job;
  }
}

/** Timers that can all be ended together. */
export class Timers {
  private readonly active = new Set<NodeJS.Timeout>();
  private stopped = false;

  after(milliseconds: number, job: () => unknown): Timer {
    const handle = setTimeout(() => {
      this.active.delete(handle);
      job();
    }, checkDelay(milliseconds));
    return this.track(handle);
  }

  every(milliseconds: number, job: () => unknown): Timer {
    let busy = false;
    const done = (): void => {
      busy = false;
    };
    const turn = (): void => {
      const result = busy ? undefined : job();
      if (!isPromise(result)) return;
      busy = true;
      result.then(done, done);
    };
    return this.track(setInterval(turn, checkDelay(milliseconds)));
  }

  stop(): void {
    this.stopped = true;
    for (const handle of this.active) clearTimeout(handle);
    this.active.clear();
  }

  private track(handle: NodeJS.Timeout): Timer {
    if (this.stopped) clearTimeout(handle);
    else this.active.add(handle);
    return {
      cancel: () => {
        clearTimeout(handle);
        this.active.delete(handle);
      },
    };
  }
}

/** Node turns any other delay into 1 ms. */
function checkDelay(milliseconds: number): number {
  if (milliseconds >= 0 && milliseconds <= MAX_TIMER_MS) return milliseconds;
  throw new RangeError(`a timer takes from 0 to ${MAX_TIMER_MS} ms, not ${milliseconds}`);
}
