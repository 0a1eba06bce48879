import { setTimeout as delay } from "node:timers/promises";

/** How far ahead of the real clock a burst of samples may be stamped. */
const MAX_LEAD_MS = 100;

/** Gives "now" to the samples that ask for it: whole milliseconds, and never the same twice for one name. */
export class Clock {
  private readonly taken = new Map<string, number>();
  private latest = 0;
  private previousNow = 0;

  /** In microseconds. */
  next(name: string): number {
    const now = Date.now();
    // All the times given are past, or the system's clock was set back.
    if (now > this.latest || now < this.previousNow) {
      this.taken.clear();
      this.latest = 0;
    }
    this.previousNow = now;
    const milliseconds = Math.max(now, (this.taken.get(name) ?? 0) + 1);
    this.taken.set(name, milliseconds);
    this.latest = Math.max(this.latest, milliseconds);
    return milliseconds * 1000;
  }

  /** Now, but not before a time that `next` gave. */
  current(name: string): number {
    return Math.max(Date.now(), this.taken.get(name) ?? 0) * 1000;
  }

  /** Holds a reply back while a name's time is too far ahead, which slows a client that writes too fast. */
  async catchUp(name: string): Promise<void> {
    const lead = (this.taken.get(name) ?? 0) - Date.now() - MAX_LEAD_MS;
    if (lead > 0) await delay(lead);
  }
}
