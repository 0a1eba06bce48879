// Plays the devices of a configuration.

import { Section, type Warn } from "../../config/section.js";
import { Failure, reasonOf } from "../../io/errors.js";
import { isObject, type JsonObject, preview } from "../../io/json.js";
import { type LinkAddress, placeOf } from "../address.js";
import { settingsWithUris } from "../config/index.js";
import type { DeviceConfig, ModbusConfig, Sensor } from "../config/model.js";
import { SensorNames } from "../config/names.js";
import type { Trace } from "../link/master.js";
import { groupBy, SimulatedBus } from "./bus.js";
import { type Endpoint, openEndpoint } from "./endpoint.js";
import { type Fault, faultTrigger } from "./faults.js";
import type { Memory } from "./memory.js";
import type { Surroundings } from "./slave.js";
import { readWave } from "./waves.js";

export interface SimulatorOptions {
  /**
   * One place for all devices: a link's URI, `pty:` or `pty:PATH`. By default each link of the configuration
   * gets a free TCP port of loopback.
   */
  listen?: string;
  /** Whether addresses that no sensor holds read as 0, rather than giving exception 2. */
  fill?: boolean;
  /** Whether numbers and booleans that have no `simulate` key move too. */
  vary?: boolean;
  /** Told of each value that a client writes. */
  onWrite?: (name: string, value: unknown) => void;
  /** Told of unknown keys and doubtful settings. */
  warn?: Warn;
}

export interface Simulator {
  /** The binding's settings with each `uri` pointing here, to be the `config` of the `modbus` binding. */
  readonly settings: JsonObject;
  /** Where the devices are, with their uids. */
  readonly links: readonly { uri: string; devices: string[] }[];
  /** How many requests have arrived. */
  readonly requestCount: number;
  /** Gives a sensor a constant value, a wave, or raw registers, as its `simulate` key would. */
  set(name: string, value: unknown): void;
  /** Makes a sensor answer with exception 4 until it is set again. */
  fail(name: string): void;
  /** Starts a fault. The result ends it. */
  inject(fault: Fault): () => void;
  close(): Promise<void>;
}

/** What only modbus-sim needs. */
export interface SimulationOptions extends SimulatorOptions {
  /** The place of each link, when `listen` does not give one for all. */
  placeFor?: (address: LinkAddress, index: number) => string;
  trace?: Trace;
  /** Told when a serial port goes away. */
  onLoss?: (error: Error) => void;
}

const FREE_PORT = "tcp://127.0.0.1:0";

export class Simulation implements Simulator {
  requestCount = 0;
  readonly names: SensorNames;
  private readonly buses: { devices: DeviceConfig[]; bus: SimulatedBus; endpoint?: Endpoint }[];
  private readonly memories = new Map<Sensor, Memory>();
  private readonly faults = new Map<(names: string[]) => boolean, Fault>();

  constructor(
    private readonly config: ModbusConfig,
    private readonly options: SimulationOptions,
  ) {
    this.names = new SensorNames(config);
    const surroundings = this.surroundings();
    const groups = groupBy(config.devices, ({ address }) => options.listen ?? placeOf(address));
    this.buses = [...groups.values()].map((devices) => ({
      devices,
      bus: new SimulatedBus(devices, surroundings),
    }));
    for (const { devices, memory } of this.buses.flatMap(({ bus }) => [...bus.slaves.values()])) {
      for (const sensor of devices.flatMap(({ sensors }) => sensors)) this.memories.set(sensor, memory);
    }
    for (const [index, sensor] of [...this.memories.keys()].entries()) {
      const value =
        sensor.simulate === undefined && options.vary ? defaultWave(sensor, index) : sensor.simulate;
      if (value !== undefined) this.assign(sensor, value);
    }
  }

  get links(): Simulator["links"] {
    return this.buses.map(({ devices, endpoint }) => ({
      uri: endpoint?.uri ?? "",
      devices: devices.map(({ uid }) => uid),
    }));
  }

  get settings(): JsonObject {
    const uris = new Map(
      this.buses.flatMap(({ devices, endpoint }) => devices.map((device) => [device, endpoint?.uri])),
    );
    return settingsWithUris(this.config, (device) => uris.get(device) ?? "");
  }

  async open(): Promise<void> {
    const { listen, placeFor, trace, onLoss } = this.options;
    try {
      for (const [index, entry] of this.buses.entries()) {
        const [{ address }] = entry.devices;
        const answer: SimulatedBus["answer"] = (...request) => {
          this.requestCount++;
          return entry.bus.answer(...request);
        };
        const place = listen ?? placeFor?.(address, index) ?? FREE_PORT;
        entry.endpoint = await openEndpoint(place, address, { answer, trace, onLoss });
      }
    } catch (error) {
      await this.close();
      throw error;
    }
  }

  set(name: string, value: unknown): void {
    this.assign(this.names.find(name), value);
  }

  fail(name: string): void {
    const sensor = this.names.find(name);
    this.memories.get(sensor)?.failing.add(sensor);
  }

  inject(fault: Fault): () => void {
    const unknown = fault.only?.find((pattern) => !this.names.isKnown(pattern));
    if (unknown !== undefined)
      throw new Failure(`no device prefix or PREFIX/SENSOR matches ${preview(unknown)}`);
    const trigger = faultTrigger(fault);
    this.faults.set(trigger, fault);
    return () => this.faults.delete(trigger);
  }

  async close(): Promise<void> {
    await Promise.all(this.buses.map(({ endpoint }) => endpoint?.close()));
  }

  private assign(sensor: Sensor, value: unknown): void {
    const memory = this.memories.get(sensor) as Memory;
    const { warn = () => {} } = this.options;
    const onWarning: Warn = (text) => warn(`${sensor.name}: ${text}`);
    try {
      if (isWave(sensor, value)) memory.play(sensor, readWave(new Section(value, "wave", onWarning)));
      else memory.set(sensor, value);
    } catch (error) {
      throw new Failure(`${sensor.name}: ${reasonOf(error)}`);
    }
  }

  private surroundings(): Surroundings {
    const { fill = false, onWrite } = this.options;
    const start = performance.now();
    return {
      fill,
      seconds: () => (performance.now() - start) / 1000,
      faultFor: (names) =>
        Object.assign({}, ...[...this.faults].filter(([hits]) => hits(names)).map(([, fault]) => fault)),
      onWrite: (sensor, memory) => onWrite?.(sensor.name, memory.valueOf(sensor) ?? null),
    };
  }
}

/** The periods differ, so that no two neighbours look alike. */
function defaultWave({ format, table }: Sensor, index: number): JsonObject | undefined {
  if (format.isCompound || format.dataType === "json_string") return undefined;
  const isBit = table.bits || format.dataType === "json_boolean";
  return {
    wave: isBit ? "square" : "sine",
    min: 0,
    max: isBit ? 1 : 100,
    period_s: 10 + (index % 11),
    phase: index * 37,
  };
}

/** An object is a wave, unless the format's own values are objects. */
function isWave({ format }: Sensor, value: unknown): boolean {
  return isObject(value) && (format.isCompound ? "wave" in value : !("registers" in value));
}
