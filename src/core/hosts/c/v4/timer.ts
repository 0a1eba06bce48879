// A timer of version 4.
import type { Alarm } from "../alarms.js";
import { Handles } from "../handles.js";
import { type CFunction, callerOf, type Pointer } from "../native.js";
import type { Runtime } from "../runtime.js";

export interface TimerOptions {
  delayMs: number;
  /** 0 is without end. */
  count: number;
  periodMs: number;
  callback: Pointer;
  closure: Pointer;
  /** It gives up a reference after its last turn. */
  autoUnref: boolean;
}

/** What a period of 0 stands for. */
const USUAL_PERIOD_MS = 1000;

const handlerAt = callerOf("void handler(ptr, ptr, uint)");

export const timerHandles = new Handles<CTimer>("timer");

export class CTimer {
  readonly handle: Pointer;
  private readonly handler: CFunction;
  private references = 1;
  private left: number;
  private periodMs: number;
  private dueAt: number;
  /** Set only while it waits for its next turn. */
  private alarm?: Alarm;

  constructor(
    private readonly runtime: Runtime,
    private readonly options: TimerOptions,
  ) {
    this.handler = handlerAt(options.callback);
    this.handle = timerHandles.add(this);
    this.left = options.count;
    this.periodMs = options.periodMs || USUAL_PERIOD_MS;
    this.dueAt = performance.now() + options.delayMs;
    this.arm();
  }

  addref(): Pointer {
    this.references++;
    return this.handle;
  }

  unref(): void {
    if (--this.references > 0) return;
    this.runtime.alarms.cancel(this.alarm);
    timerHandles.delete(this.handle);
  }

  /** The next turn is one new period from now. */
  changePeriod(periodMs: number): void {
    this.periodMs = periodMs || USUAL_PERIOD_MS;
    this.dueAt = performance.now() + this.periodMs;
    if (!this.alarm) return;
    this.runtime.alarms.cancel(this.alarm);
    this.arm();
  }

  private arm(): void {
    this.alarm = this.runtime.alarms.set(this.dueAt, () => {
      this.alarm = undefined;
      this.runtime.engine.enter({
        kind: "task",
        what: "a timer",
        limitMs: this.runtime.limitMs,
        start: () =>
          this.references > 0 ? [this.handler, this.handle, this.options.closure, this.left] : undefined,
        done: () => this.afterTurn(),
      });
    });
  }

  private afterTurn(): void {
    if (this.references === 0) return;
    if (this.left > 0 && --this.left === 0) {
      if (this.options.autoUnref) this.unref();
      return;
    }
    // Turns that a slow handler has missed are left out, and the others keep their places.
    const lateMs = performance.now() - this.dueAt;
    if (lateMs >= 0) this.dueAt += (Math.floor(lateMs / this.periodMs) + 1) * this.periodMs;
    this.arm();
  }
}
