// Timeouts that can also be run by hand, for the time when the event loop cannot turn.
import { MAX_TIMER_MS } from "../../io/limits.js";

export interface Alarm {
  /** On the clock of `performance.now`. */
  readonly dueAt: number;
  readonly ring: () => void;
  handle?: NodeJS.Timeout;
}

export class Alarms {
  private readonly pending = new Set<Alarm>();

  /** As `poll` takes it: -1 when none is set. */
  get nextInMs(): number {
    let earliest = Number.POSITIVE_INFINITY;
    for (const { dueAt } of this.pending) earliest = Math.min(earliest, dueAt);
    const waitMs = Math.max(0, Math.ceil(earliest - performance.now()));
    return this.pending.size === 0 ? -1 : Math.min(waitMs, MAX_TIMER_MS);
  }

  /** It never rings before this has returned. */
  set(dueAt: number, ring: () => void): Alarm {
    const alarm = { dueAt, ring };
    this.pending.add(alarm);
    this.arm(alarm);
    return alarm;
  }

  cancel(alarm: Alarm | undefined): void {
    if (alarm && this.pending.delete(alarm)) clearTimeout(alarm.handle);
  }

  runDue(): void {
    const now = performance.now();
    for (const alarm of [...this.pending]) if (alarm.dueAt <= now) this.check(alarm);
  }

  private arm(alarm: Alarm): void {
    const waitMs = alarm.dueAt - performance.now();
    if (waitMs <= 0) setImmediate(() => this.check(alarm));
    else alarm.handle = setTimeout(() => this.check(alarm), Math.min(Math.ceil(waitMs), MAX_TIMER_MS));
  }

  private check(alarm: Alarm): void {
    if (!this.pending.has(alarm)) return;
    // Node's timers may be a little early, and cannot be very long.
    if (alarm.dueAt > performance.now()) this.arm(alarm);
    else {
      this.cancel(alarm);
      alarm.ring();
    }
  }
}
