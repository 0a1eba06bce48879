/** A timeout that first lets waiting frames in, so that a busy process does not blame the device. */
export class Watchdog {
  private timer?: NodeJS.Timeout;
  private milliseconds = 0;
  private round = 0;

  constructor(private readonly onExpiry: () => void) {}

  /** Starts it, or starts it afresh. */
  start(milliseconds: number): void {
    this.round++;
    if (this.timer && milliseconds === this.milliseconds) this.timer.refresh();
    else {
      clearTimeout(this.timer);
      this.milliseconds = milliseconds;
      this.timer = setTimeout(() => this.expire(), milliseconds);
    }
  }

  stop(): void {
    this.round++;
    clearTimeout(this.timer);
    this.timer = undefined;
  }

  /** Two turns of the event loop: one for a frame that has yet to leave, and one for its answer. */
  private expire(): void {
    const { round } = this;
    setImmediate(() => setImmediate(() => round === this.round && this.onExpiry()));
  }
}
