// Asks for each OBD-II value only while someone is subscribed to it.
import { requestFrame } from "../../core/can/protocols/obd.js";
import { reasonOf } from "../../core/io/errors.js";
import { MAX_TIMER_MS } from "../../core/io/limits.js";
import type { Api, Timer } from "../../index.js";
import type { Device } from "./device.js";
import type { DiagnosticSource } from "./sources.js";

const MOST_REQUESTS_A_SECOND = 10;
/** Many ECUs drop a request that arrives while they are answering another. */
const REQUEST_GAP_MS = 10;

export class Poller {
  private readonly timers = new Map<DiagnosticSource, { frequency: number; timer: Timer }>();
  private readonly due = new Set<DiagnosticSource>();
  private isResting = false;

  constructor(
    private readonly api: Api,
    private readonly deviceOf: (bus: string) => Device,
    private readonly onProblem: (message: string) => void,
  ) {}

  /** A new subscriber gets a request at once. After that the fastest wish sets the pace. */
  update(source: DiagnosticSource, gained: boolean): void {
    const wishes = source.channels.map(({ filter }) => filter.frequency || source.diagnostic.frequency);
    const frequency = Math.min(Math.max(0, ...wishes), MOST_REQUESTS_A_SECOND);
    const running = this.timers.get(source);
    if (source.channels.length === 0) this.due.delete(source);
    if (frequency !== running?.frequency) {
      running?.timer.cancel();
      this.timers.delete(source);
      if (frequency > 0) {
        const timer = this.api.every(Math.min(1000 / frequency, MAX_TIMER_MS), () => this.ask(source));
        this.timers.set(source, { frequency, timer });
      }
    }
    if (gained) this.ask(source);
  }

  private ask(source: DiagnosticSource): void {
    this.due.add(source);
    if (!this.isResting) this.sendNext();
  }

  private sendNext(): void {
    const [source] = this.due;
    this.isResting = source !== undefined;
    if (!source) return;
    this.due.delete(source);
    this.api.after(REQUEST_GAP_MS, () => this.sendNext());
    this.deviceOf(source.bus)
      .bus.send(requestFrame(source.diagnostic))
      .catch((error) => this.onProblem(reasonOf(error)));
  }
}
