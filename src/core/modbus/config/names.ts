import { Failure } from "../../io/errors.js";
import { compileGlob } from "../../io/glob.js";
import { preview } from "../../io/json.js";
import { didYouMean } from "../../io/suggest.js";
import type { ModbusConfig, Sensor } from "./model.js";

/** Finds sensors by `PREFIX/UID`, by a uid that is unique, or by either after the API's name, as in events. */
export class SensorNames {
  private readonly byName = new Map<string, Sensor>();
  private readonly byUid = new Map<string, Sensor[]>();

  constructor(private readonly config: ModbusConfig) {
    for (const sensor of config.devices.flatMap(({ sensors }) => sensors)) {
      this.byName.set(sensor.name, sensor);
      if (!this.byUid.get(sensor.uid)?.push(sensor)) this.byUid.set(sensor.uid, [sensor]);
    }
  }

  find(name: string): Sensor {
    const api = `${this.config.metadata.api}/`;
    const found = this.exact(name) ?? (name.startsWith(api) ? this.exact(name.slice(api.length)) : undefined);
    if (found?.length === 1) return found[0];
    if (found) throw new Failure(`${preview(name)} could be ${found[0].name} or ${found[1].name}`);
    const hint = didYouMean(name, [...this.byName.keys(), ...this.byUid.keys()]);
    throw new Failure(`no sensor is named ${preview(name)}${hint}`);
  }

  /** The sensors whose name or uid matches a pattern, or whose device has it as its prefix. */
  match(pattern: string): Sensor[] {
    const matches = compileGlob(pattern);
    const found = this.config.devices.flatMap(({ prefix, sensors }) =>
      sensors.filter(({ name, uid }) => matches(name) || matches(uid) || prefix === pattern),
    );
    return found.length > 0 ? found : [this.find(pattern)];
  }

  /** Whether a pattern matches a device's prefix or a sensor's full name. */
  isKnown(pattern: string): boolean {
    return [...this.config.devices.map(({ prefix }) => prefix), ...this.byName.keys()].some(
      compileGlob(pattern),
    );
  }

  private exact(name: string): Sensor[] | undefined {
    const sensor = this.byName.get(name);
    return sensor ? [sensor] : this.byUid.get(name);
  }
}
