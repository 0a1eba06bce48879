// One slave: its sensors, and its state and emergencies as two more sources.
import type { Api } from "../../core/binder/types.js";
import type { RemoteNode } from "../../core/canopen/master/node.js";
import type { Emergency } from "../../core/canopen/services.js";
import type { SlaveConfig } from "./config/slave.js";
import { Sensor, type SensorHost } from "./sensor.js";
import type { Source } from "./source.js";

export class Slave implements SensorHost {
  readonly uid: string;
  readonly sources: Source[];
  /** Those of its state and its emergencies. */
  readonly ownSources: Source[];
  private polls: Promise<void> = Promise.resolve();

  /** `isShared` tells whether another slave has a sensor of that uid. */
  constructor(
    readonly api: Api,
    readonly config: SlaveConfig,
    readonly node: RemoteNode,
    isShared: (uid: string) => boolean,
  ) {
    this.uid = config.uid;
    const sensors = config.sensors.map(
      (sensor) => new Sensor(sensor, this, isShared(sensor.uid) ? `${this.uid}/${sensor.uid}` : sensor.uid),
    );
    this.ownSources = [this.stateSource(), this.emergencySource()];
    this.sources = [...sensors.map(({ source }) => source), ...this.ownSources];
    this.deliverTo(sensors);
  }

  inTurn(poll: () => Promise<void>): Promise<void> {
    this.polls = this.polls.then(poll);
    return this.polls;
  }

  /** A name below the slave's that no sensor has. */
  freeName(wanted: string): string {
    return this.config.sensors.some(({ uid }) => uid === wanted) ? this.freeName(`node-${wanted}`) : wanted;
  }

  private deliverTo(sensors: Sensor[]): void {
    const byRegister = new Map<number, Sensor[]>();
    for (const sensor of sensors) {
      const { register } = sensor.config;
      byRegister.set(register, [...(byRegister.get(register) ?? []), sensor]);
    }
    this.node.on("value", (register, sample) => {
      for (const sensor of byRegister.get(register) ?? []) sensor.deliver(sample);
    });
  }

  private stateSource(): Source {
    const source = this.ownSource("state", "string", "The state of the node", () => this.node.state);
    this.node.on("state", (state) => source.event?.push(state));
    return source;
  }

  private emergencySource(): Source {
    let last: Emergency | null = null;
    const source = this.ownSource("emcy", "object", "The node's latest emergency", () => last);
    this.node.on("emergency", (emergency) => {
      last = emergency;
      source.event?.push(emergency);
    });
    return source;
  }

  private ownSource(name: string, format: string, info: string, read: () => unknown): Source {
    const uid = this.freeName(name);
    const verb = `${this.uid}/${uid}`;
    return { uid, verb, format, info, read, event: this.api.createEvent(verb) };
  }
}
