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
  /** The node's heartbeat time; 0 when it sends none. */
  heartbeat = 0;
  private watching = false;
  private round = 0;
  private searching?: NodeJS.Timeout;
  private readonly watchdog = new Watchdog(() => this.expire());

  constructor(
    private readonly node: Supervised,
    private readonly heartbeatTimeout?: number,
  ) {}

  watch(heartbeat: number): void {
    this.stop();
    this.heartbeat = heartbeat;
    this.watching = true;
    this.watchdog.start(this.limit);
  }

  /** Any frame shows that a node with no heartbeat is alive. */
  heard(isHeartbeat: boolean): void {
    if (this.watching && (isHeartbeat || this.heartbeat === 0)) this.watchdog.start(this.limit);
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

  private get limit(): number {
    if (this.heartbeat === 0) return SILENCE_MS;
    return this.heartbeatTimeout ?? Math.max(3 * this.heartbeat, this.heartbeat + LEAST_MARGIN_MS);
  }

  private async expire(): Promise<void> {
    if (this.heartbeat > 0) return this.node.onLost(`no heartbeat for ${this.limit} ms`);
    const { round } = this;
    // One lost frame is no lost node.
    const isThere = (await this.node.answers()) || (round === this.round && (await this.node.answers()));
    if (round !== this.round) return;
    if (isThere) this.heard(true);
    else this.node.onLost("it does not answer");
  }
}
