import type { ModbusConfig, Sensor } from "./config/model.js";
import { SensorNames } from "./config/names.js";
import { Device } from "./device.js";
import type { Trace } from "./link/master.js";
import { LinkPool } from "./link/pool.js";

/** The devices of a configuration, without a binder. A link is opened when it is first needed. */
export interface ModbusClient {
  /** Gives a sensor's value, or throws a `ModbusError`. The name is `PREFIX/UID`, or a uid that is unique. */
  read(name: string): Promise<unknown>;
  write(name: string, value: unknown): Promise<void>;
  close(): Promise<void>;
}

export class Devices implements ModbusClient {
  readonly all: Device[];
  readonly names: SensorNames;
  private readonly bySensor = new Map<Sensor, Device>();

  constructor(config: ModbusConfig, trace?: Trace) {
    const pool = new LinkPool();
    this.names = new SensorNames(config);
    this.all = config.devices.map((device) => new Device(device, pool, trace));
    for (const device of this.all)
      for (const sensor of device.config.sensors) this.bySensor.set(sensor, device);
  }

  deviceOf(sensor: Sensor): Device {
    return this.bySensor.get(sensor) as Device;
  }

  async read(name: string): Promise<unknown> {
    const sensor = this.names.find(name);
    return this.deviceOf(sensor).read(sensor);
  }

  async write(name: string, value: unknown): Promise<void> {
    const sensor = this.names.find(name);
    await this.deviceOf(sensor).write(sensor, value);
  }

  async close(): Promise<void> {
    await Promise.all(this.all.map((device) => device.detach()));
  }
}
