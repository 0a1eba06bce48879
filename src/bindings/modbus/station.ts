import type { Api, ApiEvent, Feed } from "../../core/binder/types.js";
import { describeError } from "../../core/io/errors.js";
import type { JsonObject } from "../../core/io/json.js";
import type { DeviceConfig, ModbusConfig, Sensor } from "../../core/modbus/config/model.js";
import { Device } from "../../core/modbus/device.js";
import type { Trace } from "../../core/modbus/link/master.js";
import type { LinkPool } from "../../core/modbus/link/pool.js";
import { ChangeFilter } from "../../core/modbus/polling/changes.js";
import { Poller } from "../../core/modbus/polling/poller.js";
import type { Reading } from "../../core/modbus/polling/reader.js";
import { hex } from "../../core/modbus/protocol.js";

/** A sensor's event has its uid alone, unless that could be taken for another's. */
export function eventNamer({ devices }: ModbusConfig): (sensor: Sensor) => string {
  const uses = new Map<string, number>();
  for (const { prefix, sensors } of devices) {
    for (const name of [`${prefix}/admin`, ...sensors.flatMap(({ uid, name }) => [uid, name])]) {
      uses.set(name, (uses.get(name) ?? 0) + 1);
    }
  }
  return ({ uid, name }) => (uses.get(uid) === 1 ? uid : name);
}

/** A device as the binder sees it: its events, which are polled for while they have subscribers, and its log. */
export class Station {
  readonly device: Device;
  readonly adminName: string;
  readonly stateEvent: ApiEvent;
  private readonly events = new Map<Sensor, ApiEvent>();
  private readonly poller: Poller;
  private wasUp?: boolean;

  constructor(
    private readonly api: Api,
    readonly config: DeviceConfig,
    pool: LinkPool,
    nameOfEvent: (sensor: Sensor) => string,
  ) {
    const trace: Trace = (what, bytes) => api.log.announce(`${config.uid}: ${what} ${hex(bytes)}`);
    this.device = new Device(config, pool, config.debug ? trace : undefined);
    this.poller = new Poller(this.device, (error) => api.log.error(`${config.uid}: ${describeError(error)}`));
    this.adminName = `${config.prefix}/admin`;
    this.stateEvent = api.event(this.adminName);
    this.stateEvent.watch((count) => this.poller.setHeartbeat(count > 0));
    this.device.watchers.add(this.reportState);
    for (const sensor of config.sensors)
      this.events.set(sensor, this.createEvent(sensor, nameOfEvent(sensor)));
  }

  eventOf(sensor: Sensor): ApiEvent {
    return this.events.get(sensor) as ApiEvent;
  }

  get state(): JsonObject {
    const { slave, address } = this.device;
    const error = slave ? slave.problem?.message : "disconnected";
    const state = { uid: this.config.uid, uri: address.uri, slaveid: this.config.slaveId };
    return { ...state, status: slave?.isUp ?? false, ...(error && { error }) };
  }

  feeds(): Feed[] {
    const calls = (verb: string): Pick<Feed, "subscribe" | "unsubscribe"> => ({
      subscribe: { verb, args: { action: "subscribe" } },
      unsubscribe: { verb, args: { action: "unsubscribe" } },
    });
    const info = `Whether ${this.config.uid} answers`;
    return [
      ...[...this.events].map(([{ name, unit, info }, event]) => ({
        event: event.name,
        ...calls(name),
        unit,
        info,
      })),
      { event: this.stateEvent.name, ...calls(this.adminName), member: "status", info },
    ];
  }

  close(): Promise<void> {
    this.device.watchers.delete(this.reportState);
    return this.device.detach();
  }

  private createEvent(sensor: Sensor, name: string): ApiEvent {
    const event = this.api.event(name);
    let isPolled = false;
    event.watch((count) => {
      if (count === 0) this.poller.stop(sensor);
      else if (!isPolled) this.poller.start(sensor, this.listenerOf(sensor, event));
      isPolled = count > 0;
    });
    return event;
  }

  /** A failure is logged once, and not at all when it is the whole device's. */
  private listenerOf(sensor: Sensor, event: ApiEvent): (reading: Reading) => void {
    const changes = new ChangeFilter(sensor);
    let logged: string | undefined;
    return (reading) => {
      if (!reading.error) {
        if (logged) this.api.log.announce(`${sensor.name} can be read again`);
        logged = undefined;
        if (changes.isNews(reading.value)) event.push(reading.value);
      } else if (reading.error.message !== logged && this.device.slave && this.device.slave.isUp !== false) {
        logged = reading.error.message;
        this.api.log.warning(`cannot read ${sensor.name}: ${logged}`);
      }
    };
  }

  private readonly reportState = (): void => {
    const { slave } = this.device;
    const isUp = slave ? slave.isUp : false;
    if (isUp === undefined || isUp === this.wasUp) return;
    if (slave?.problem) this.api.log.warning(`${this.config.uid} is down: ${slave.problem.message}`);
    else if (isUp && this.wasUp === false) this.api.log.announce(`${this.config.uid} is up`);
    this.wasUp = isUp;
    this.stateEvent.push(this.state);
  };
}
