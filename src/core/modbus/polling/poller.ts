import { Backoff } from "../../io/backoff.js";
import type { Sensor } from "../config/model.js";
import type { Device } from "../device.js";
import { isSilence } from "../errors.js";
import { MergingReader, type Reading } from "./reader.js";

interface Watch {
  listener: (reading: Reading) => void;
  due: number;
  /** Set while the sensor meets silence from a device that answers others. */
  backoff?: Backoff;
}

/** Timers may fire a little early. */
const SLACK_MS = 1;
/** How often a device is asked for a sign of life, when its state is watched and nothing else asks. */
const HEARTBEAT_MS = 1000;
const LONGEST_SENSOR_REST_MS = 30_000;

/** Polls the sensors of a device that someone listens to, and nothing while no one does. */
export class Poller {
  private readonly watches = new Map<Sensor, Watch>();
  private readonly reader: MergingReader;
  private heartbeatAt = Infinity;
  private timer?: NodeJS.Timeout;
  private timerAt = Infinity;
  private isPolling = false;

  constructor(
    private readonly device: Device,
    private readonly onFault: (error: unknown) => void,
  ) {
    this.reader = new MergingReader(device);
    device.watchers.add(() => this.schedule());
  }

  /** The first poll is immediate. */
  start(sensor: Sensor, listener: Watch["listener"]): void {
    this.reader.forget(sensor);
    this.watches.set(sensor, { listener, due: 0 });
    this.wakeAt(0);
  }

  stop(sensor: Sensor): void {
    this.watches.delete(sensor);
    if (this.watches.size === 0) this.schedule();
  }

  /** Keeps the device's state up to date, even when no sensor is polled. */
  setHeartbeat(isOn: boolean): void {
    this.heartbeatAt = isOn ? Math.min(this.heartbeatAt, performance.now() + HEARTBEAT_MS) : Infinity;
    this.schedule();
  }

  private schedule(): void {
    clearTimeout(this.timer);
    this.timerAt = Infinity;
    let due = this.heartbeatAt;
    for (const watch of this.watches.values()) due = Math.min(due, watch.due);
    this.wakeAt(due);
  }

  private wakeAt(due: number): void {
    const { slave } = this.device;
    if (this.isPolling || !slave || due >= this.timerAt) return;
    clearTimeout(this.timer);
    this.timerAt = due;
    this.timer = setTimeout(
      () => this.turn(),
      Math.max(0, Math.ceil(Math.max(due, slave.retryAt) - performance.now())),
    );
  }

  private async turn(): Promise<void> {
    this.isPolling = true;
    try {
      if ((this.device.slave?.retryAt ?? Infinity) <= performance.now() + SLACK_MS) await this.poll();
    } catch (error) {
      this.onFault(error);
    }
    this.isPolling = false;
    this.schedule();
  }

  private async poll(): Promise<void> {
    const { watches } = this;
    const now = performance.now() + SLACK_MS;
    const due = new Map([...watches].filter(([, watch]) => watch.due <= now));
    // All sensors keep to one grid, so that those of one period fall due together whenever they were started.
    for (const [{ period }, watch] of due) watch.due = (Math.floor(now / period) + 1) * period;
    const isWanted = (sensor: Sensor): boolean => watches.get(sensor) === due.get(sensor);
    const onReading = (sensor: Sensor, reading: Reading): void => {
      const watch = watches.get(sensor);
      if (watch && isWanted(sensor)) this.deliver(watch, reading);
    };
    const witnesses = [...watches.keys()];
    if (due.size > 0) await this.reader.read({ sensors: [...due.keys()], witnesses, isWanted, onReading });
    if (this.heartbeatAt <= now) await this.beat();
  }

  private deliver(watch: Watch, reading: Reading): void {
    const { timeout, guard } = this.device.config.timing;
    if (!reading.error) watch.backoff = undefined;
    // Whatever its period, a sensor is read as soon as its device is back.
    else if (this.device.slave?.isUp === false && reading.error.kind !== "refused") watch.due = 0;
    else if (isSilence(reading.error)) {
      const rest = watch.backoff?.next() ?? 0;
      watch.backoff ??= new Backoff(2 * (timeout + guard), LONGEST_SENSOR_REST_MS);
      watch.due = Math.max(watch.due, performance.now() + rest);
    }
    watch.listener(reading);
  }

  private async beat(): Promise<void> {
    const { slave } = this.device;
    if (slave && (!slave.isUp || performance.now() - slave.answeredAt >= HEARTBEAT_MS / 2))
      await this.device.ping();
    if (this.heartbeatAt !== Infinity) this.heartbeatAt = performance.now() + HEARTBEAT_MS;
  }
}
