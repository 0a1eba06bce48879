// A gateway: a binder that imports APIs over NATS.
import type { LinkStatus } from "../../binder/monitor.js";
import { Restorer } from "../import/restorer.js";
import { Link } from "../link.js";
import type { ApiItem } from "../names.js";
import { Bus, prefixOf } from "./bus.js";
import { BEATS } from "./channel.js";
import { Fleet, type FleetOwner } from "./fleet.js";
import { Subjects } from "./subjects.js";

interface Import {
  item: ApiItem;
  fleet: Fleet;
  restorer: Restorer;
}

export class NatsClientLink extends Link {
  private readonly bus = new Bus({
    up: () => this.connected(),
    down: (reason) => this.disconnected(reason),
    problem: (reason) => this.complain(reason),
  });
  private readonly imports: Import[] = [];
  private timer?: NodeJS.Timeout;

  declare(): void {
    const prefix = prefixOf(this.spec);
    for (const item of this.spec.imports) {
      const owner: FleetOwner = {
        newPeer: (channel, settings) => this.newPeer(channel, { ...settings, imports: [item], keepalive: 0 }),
        changed: (replica, reason) => this.changed({ item, fleet, restorer }, replica, reason),
      };
      const fleet = new Fleet(this.bus, new Subjects(prefix, item.remote ?? item.local), owner, this.context);
      const restorer = new Restorer(fleet, this.log);
      this.declareImport(item, fleet, restorer);
      this.imports.push({ item, fleet, restorer });
    }
  }

  async open(): Promise<void> {
    const beat = (): void => {
      for (const { fleet } of this.imports) fleet.beat();
    };
    this.timer = setInterval(beat, (this.spec.keepalive * 1000) / BEATS).unref();
    await this.bus.open(this.spec);
  }

  status(): LinkStatus[] {
    return this.imports.map(({ item, fleet }) => ({
      ...this.statusOf("import", item, fleet.isConnected ? "connected" : "connecting"),
      replicas: fleet.size,
    }));
  }

  async close(): Promise<void> {
    clearInterval(this.timer);
    for (const { fleet, restorer } of this.imports) {
      restorer.stop();
      fleet.close();
    }
    await new Promise(setImmediate);
    await this.bus.close();
  }

  private changed({ item, fleet, restorer }: Import, replica: string, lossReason: string | undefined): void {
    if (this.context.phase === "stopping") return;
    const count = `${item.local} has ${fleet.size} within reach`;
    if (lossReason === undefined) {
      this.log.notice(`reached the replica ${replica}; ${count}`);
      restorer.run();
    } else {
      this.log.warning(`lost the replica ${replica}: ${lossReason}; ${count}`);
      if (!fleet.isConnected) this.announceLoss([item]);
    }
  }

  private connected(): void {
    this.recover();
    for (const { fleet } of this.imports) fleet.resume();
  }

  private disconnected(reason: string): void {
    this.complain(reason, "; retrying");
    for (const { fleet } of this.imports) fleet.suspend(reason);
  }
}
