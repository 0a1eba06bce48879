/** The growing delays between attempts to reach a device, a peer or a process. */
export class Backoff {
  private delay: number;

  constructor(
    private readonly firstMs: number = 100,
    private readonly longestMs: number = 5000,
  ) {
    this.delay = firstMs;
  }

  /** The milliseconds to wait now; the next wait is twice as long. */
  next(): number {
    const delay = this.delay;
    this.delay = Math.min(delay * 2, this.longestMs);
    return delay;
  }

  /** Call it after a success. */
  reset(): void {
    this.delay = this.firstMs;
  }
}
