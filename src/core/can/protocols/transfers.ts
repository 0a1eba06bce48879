// The transfers that are under way, for both protocols that spread a payload over several frames.

export interface Transfer {
  /** Names it in messages. */
  label: string;
  size: number;
  chunks: Uint8Array[];
  /** Of its latest frame. */
  time: number;
}

/** More than either protocol lets a sender pause. */
const LONGEST_PAUSE_SECONDS = 2;
const MOST_TRANSFERS = 4096;

export class Transfers<Kind extends Transfer> {
  private readonly open = new Map<string, Kind>();

  constructor(private readonly onProblem: (message: string) => void) {}

  /** Any earlier transfer under the key must have been ended. */
  begin(key: string, transfer: Kind): void {
    if (this.open.size === MOST_TRANSFERS)
      this.abandon(this.open.keys().next().value ?? "", "too many others began");
    this.open.set(key, transfer);
  }

  /** The transfer that a frame of this time continues. */
  resume(key: string, time: number): Kind | undefined {
    const transfer = this.open.get(key);
    if (transfer && time - transfer.time > LONGEST_PAUSE_SECONDS)
      this.abandon(key, "its sender paused for too long");
    else if (transfer) transfer.time = time;
    return this.open.get(key);
  }

  abandon(key: string, reason: string): void {
    const transfer = this.open.get(key);
    this.open.delete(key);
    if (transfer) this.onProblem(`${transfer.label} is lost: ${reason}`);
  }

  /** Ends a transfer, and gives its payload. */
  complete(key: string, { chunks, size }: Kind): Uint8Array {
    this.open.delete(key);
    return Buffer.concat(chunks, size);
  }

  /** The labels of the transfers that have not ended. */
  unfinished(): string[] {
    return [...this.open.values()].map(({ label }) => label);
  }
}
