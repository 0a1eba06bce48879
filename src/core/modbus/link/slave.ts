import { Backoff } from "../../io/backoff.js";
import type { ModbusError } from "../errors.js";

/** One lost frame is no outage. */
const SILENCES_UNTIL_DOWN = 2;
const LONGEST_REST_MS = 5000;
/** A slave that has the link to itself keeps nobody waiting. */
const LONGEST_REST_ALONE_MS = 1000;

/** What is known of one slave's health, and when it may be tried again. */
export class Slave {
  /** Undefined until the first request has ended. */
  isUp: boolean | undefined;
  /** Why it is not up. */
  problem: ModbusError | undefined;
  /** When it last answered and last failed to, on the clock of `performance.now()`. */
  answeredAt = -Infinity;
  failedAt = -Infinity;
  retryAt = 0;
  /** Told when `isUp` changes. */
  readonly watchers = new Set<() => void>();
  private silences = 0;
  private backoff?: Backoff;

  constructor(readonly unit: number) {}

  /** Whether it has been silent often enough to be backed off. */
  get isSilent(): boolean {
    return this.silences >= SILENCES_UNTIL_DOWN;
  }

  noteAnswer(): void {
    this.answeredAt = performance.now();
    this.silences = 0;
    this.retryAt = 0;
    this.backoff = undefined;
    this.setState(undefined);
  }

  /** `costMs` is how long an attempt holds the link; the rests keep that to a small share. */
  noteSilence(problem: ModbusError, costMs: number, isAlone: boolean): void {
    this.failedAt = performance.now();
    this.silences++;
    if (this.isSilent) {
      this.backoff ??= new Backoff(2 * costMs, Math.max(LONGEST_REST_MS, 5 * costMs));
      this.retryAt =
        this.failedAt + Math.min(this.backoff.next(), isAlone ? LONGEST_REST_ALONE_MS : Infinity);
    }
    if (this.isSilent || !this.isUp) this.setState(problem);
  }

  noteLinkFailure(problem: ModbusError, retryAt: number): void {
    this.retryAt = retryAt;
    this.setState(problem);
  }

  private setState(problem: ModbusError | undefined): void {
    const wasUp = this.isUp;
    this.problem = problem;
    this.isUp = problem === undefined;
    if (wasUp !== this.isUp) for (const watcher of this.watchers) watcher();
  }
}
