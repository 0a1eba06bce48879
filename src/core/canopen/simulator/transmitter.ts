// When a simulated device sends one TPDO.
import { isOnRequestOnly, isSynchronous, type PdoLayout } from "../pdo/layout.js";

export interface Timing {
  /** The least time between two frames, and the longest; in milliseconds, and 0 for none. */
  inhibit: number;
  event: number;
}

export class Transmitter {
  private syncs = 0;
  private isDue = true;
  private inhibiting?: NodeJS.Timeout;
  private repeating?: NodeJS.Timeout;

  /** An event-driven PDO is sent at once, as devices do when they become operational. */
  constructor(
    readonly layout: PdoLayout,
    private readonly timing: Timing,
    readonly send: () => void,
  ) {
    this.onChange();
  }

  onChange(): void {
    this.isDue = true;
    if (!isSynchronous(this.layout) && !isOnRequestOnly(this.layout) && !this.inhibiting) this.sendNow();
  }

  onSync(): void {
    if (!isSynchronous(this.layout)) return;
    const { transmission } = this.layout;
    if (transmission === 0 ? this.isDue : ++this.syncs % transmission === 0) this.send();
    this.isDue = false;
  }

  stop(): void {
    clearTimeout(this.inhibiting);
    clearTimeout(this.repeating);
  }

  private sendNow(): void {
    const { inhibit, event } = this.timing;
    this.stop();
    this.isDue = false;
    this.send();
    if (event > 0) this.repeating = setTimeout(() => this.onChange(), event);
    if (inhibit === 0) return;
    this.inhibiting = setTimeout(() => {
      this.inhibiting = undefined;
      if (this.isDue) this.sendNow();
    }, inhibit);
  }
}
