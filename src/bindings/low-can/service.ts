// The running binding: its sources, its devices and its subscribers.
import { openBus } from "../../core/can/bus/index.js";
import { Failure } from "../../core/io/errors.js";
import { preview } from "../../core/io/json.js";
import { ProblemCounter } from "../../core/io/problem-counter.js";
import type { Api, Request } from "../../index.js";
import { Device } from "./device.js";
import type { Dialect } from "./dialect.js";
import { Finder } from "./finder.js";
import { Poller } from "./polling.js";
import { readSettings, type Settings } from "./settings.js";
import { listSources, type Source, type Sources } from "./sources.js";
import { Subscriptions, type Wish } from "./subscriptions.js";

const PROBLEMS_SHOWN_IN_FULL = 20;

export class CanService {
  readonly sources: Sources;
  readonly finder: Finder;
  private readonly subscriptions: Subscriptions;
  /** By the text that opened them, which several logical buses may share. */
  private readonly devices = new Map<string, Device>();
  private readonly onProblem = new ProblemCounter(
    (message) => this.api.log.warning(message),
    PROBLEMS_SHOWN_IN_FULL,
  ).add;

  private constructor(
    private readonly api: Api,
    readonly dialect: Dialect,
    readonly settings: Settings,
  ) {
    const poller = new Poller(api, (bus) => this.deviceOf(bus), this.onProblem);
    this.sources = listSources(settings.databases, settings.diagnosticBus);
    this.finder = new Finder(this.sources, dialect);
    this.subscriptions = new Subscriptions(api, dialect, (source, gained) => {
      if (source.kind === "diagnostic") poller.update(source, gained);
    });
  }

  static async start(api: Api, dialect: Dialect): Promise<CanService> {
    const service = new CanService(api, dialect, await readSettings(api));
    try {
      await service.openDevices();
    } catch (error) {
      await service.stop();
      throw error;
    }
    return service;
  }

  async stop(): Promise<void> {
    await Promise.all([...this.devices.values()].map(({ bus }) => bus.close()));
  }

  hasDevice({ bus }: Pick<Source, "bus">): boolean {
    return this.devices.has(this.settings.deviceOf(bus) ?? "");
  }

  deviceOf(bus: string): Device {
    const device = this.devices.get(this.settings.deviceOf(bus) ?? "");
    if (!device) throw new Failure(`the bus ${preview(bus)} has no device`);
    return device;
  }

  /** A pattern may also match signals of a bus without a device, but not only those. */
  subscribe(request: Request, wishes: Wish[]): void {
    const possible = wishes.filter(({ source }) => this.hasDevice(source));
    if (possible.length === 0) this.deviceOf(wishes[0].source.bus);
    for (const wish of possible) this.subscriptions.add(request, wish);
  }

  unsubscribe(request: Request, wishes: Wish[]): void {
    for (const { source } of wishes) this.subscriptions.remove(request, source);
  }

  private async openDevices(): Promise<void> {
    const { api, settings, onProblem } = this;
    const { messages, diagnostics } = this.sources;
    const buses = [...new Set([...messages, ...diagnostics].map(({ bus }) => bus))];
    const unmapped = buses.filter((bus) => settings.deviceOf(bus) === undefined);
    const advice = `no device is given for the bus ${unmapped.join(", ")}; use --set ${api.name}/bus:can0 or a dev-mapping`;
    if (unmapped.length > 0 && unmapped.length === buses.length) throw new Failure(advice);
    if (unmapped.length > 0) api.log.warning(advice);
    for (const spec of new Set(buses.flatMap((bus) => settings.deviceOf(bus) ?? []))) {
      const isHere = ({ bus }: Source): boolean => settings.deviceOf(bus) === spec;
      const bus = await openBus(spec, {
        waitForDevice: true,
        onNotice: (text) => api.log.announce(text),
        onProblem,
      });
      this.devices.set(
        spec,
        new Device(bus, messages.filter(isHere), diagnostics.filter(isHere), settings.plugins, onProblem),
      );
    }
  }
}
