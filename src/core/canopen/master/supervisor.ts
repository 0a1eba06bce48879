// Notices that a node has gone, and that it is back.
import { Backoff } from "../../io/backoff.js";
import { Watchdog } from "../watchdog.js";

/** How long a node with no heartbeat may be silent before it is asked whether it is there. */
const SILENCE_MS = 2000;
/** A short heartbeat period must not make a late USB packet a loss. */
const LEAST_MARGIN_MS = 100;

export interface Supervised {
  /** Whether the node shows by SDO that it is there. */
  answers(): Promise<boolean>;
  onLost(reason: string): void;
}

export class Supervisor {
  /** The heartbeat time of a node that was lost for want of its heartbeat. */
  missedHeartbeat?: number;
  private heartbeat = 0;
  /** As CiA 301 has it, a heartbeat is missed only once one has come. */
  private isBeating = false;
  private watching = false;
  private round = 0;
  private searching?: NodeJS.Timeout;
  private readonly watchdog = new Watchdog(() => this.expire());

  constructor(
    private readonly node: Supervised,
    private readonly heartbeatTimeout?: number,
  ) {}

  /** `heartbeat` is the node's heartbeat time, or 0. */
  watch(heartbeat: number): void {
    this.stop();
    this.heartbeat = heartbeat;
    this.missedHeartbeat = undefined;
    this.isBeating = false;
    this.watching = true;
    this.watchdog.start(Math.min(this.heartbeatLimit ?? SILENCE_MS, SILENCE_MS));
  }

  /** Any frame shows that a node with no heartbeat is alive. */
  heard(isHeartbeat: boolean): void {
    if (!this.watching || (this.isBeating && !isHeartbeat)) return;
    const limit = isHeartbeat ? this.heartbeatLimit : undefined;
    this.isBeating = limit !== undefined;
    this.watchdog.start(limit ?? SILENCE_MS);
  }

  /** Tries again and again, ever more slowly, until `watch` or `stop`. */
  search(attempt: () => Promise<void>): void {
    this.stop();
    const { round } = this;
    const backoff = new Backoff(200, 2000);
    const later = (): void => {
      if (round === this.round)
        this.searching = setTimeout(() => attempt().then(later, later), backoff.next());
    };
    later();
  }

  stop(): void {
    this.round++;
    this.watching = false;
    this.watchdog.stop();
    clearTimeout(this.searching);
  }

  private get heartbeatLimit(): number | undefined {
    const { heartbeat } = this;
    return (
      this.heartbeatTimeout ?? (heartbeat ? Math.max(3 * heartbeat, heartbeat + LEAST_MARGIN_MS) : undefined)
    );
  }

  private async expire(): Promise<void> {
    if (this.isBeating) {
      this.missedHeartbeat = this.heartbeat;
      return this.node.onLost(`no heartbeat for ${this.heartbeatLimit} ms`);
    }
    const { round } = this;
    // One lost frame is no lost node.
    const isThere = (await this.node.answers()) || (round === this.round && (await this.node.answers()));
    if (round !== this.round) return;
    if (isThere) this.heard(false);
    else this.node.onLost("it does not answer");
  }
}
