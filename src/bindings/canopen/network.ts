// One bus of the configuration, with its master, its slaves and their simulations.
import type { Api } from "../../core/binder/types.js";
import { type Bus, openBus } from "../../core/can/bus/index.js";
import { Master } from "../../core/canopen/master/master.js";
import type { RemoteNode } from "../../core/canopen/master/node.js";
import type { NodeOptions } from "../../core/canopen/master/options.js";
import { SimulatedNode } from "../../core/canopen/simulator/node.js";
import { Panel } from "../../core/canopen/simulator/panel.js";
import { ADMIN_RULE } from "./admin.js";
import type { BusConfig } from "./config/index.js";
import { explain } from "./errors.js";
import { Slave } from "./slave.js";

const SIMULATION_ARGUMENT = {
  type: "object",
  required: ["name", "value"],
  properties: { name: { type: "string", description: "A sensor, a register, power or emcy" }, value: {} },
};

export class Network {
  readonly slaves: Slave[];
  readonly nodes = new Map<number, RemoteNode>();
  private readonly master: Master;
  private readonly buses: Bus[] = [];
  private readonly panels: Panel[] = [];

  constructor(
    private readonly api: Api,
    readonly config: BusConfig,
    isShared: (uid: string) => boolean,
  ) {
    this.master = new Master(config.options);
    this.slaves = config.slaves.map(
      (slave) => new Slave(api, slave, this.addNode(slave.uid, slave.nodeId, slave.options), isShared),
    );
    for (const [nodeId, options] of config.others)
      this.addNode(`node ${nodeId} of ${config.uid}`, nodeId, options);
  }

  get status(): object {
    const { uri, options, dcf = null } = this.config;
    return { uri, nodId: options.nodeId ?? null, isRunning: this.master.isRunning, ObjectDictionary: dcf };
  }

  async start(): Promise<void> {
    for (const slave of this.slaves) await this.simulate(slave);
    this.master.start(await this.open());
  }

  async stop(): Promise<void> {
    this.master.stop();
    for (const panel of this.panels) panel.stop();
    await Promise.all(this.buses.map((bus) => bus.close()));
  }

  private async open(): Promise<Bus> {
    const warn = (text: string): void => this.api.log.warning(text);
    const bus = await openBus(this.config.uri, { onNotice: warn, onProblem: warn });
    this.buses.push(bus);
    return bus;
  }

  private addNode(name: string, nodeId: number, options: NodeOptions): RemoteNode {
    const { log } = this.api;
    const node = this.master.addNode(nodeId, options);
    let wasMissed = false;
    let lastEmergency = "";
    node.on("warning", (text) => log.warning(`${name}: ${text}`));
    node.on("state", (state, reason) => {
      const isBad = state === "lost" || state === "refused";
      const text = `${name} is ${state}${reason ? `: ${reason}` : ""}`;
      if (isBad) log.warning(text);
      else if (wasMissed && state !== "configuring") log.announce(text);
      else log.notice(text);
      if (state !== "configuring") wasMissed = isBad;
    });
    node.on("emergency", ({ code, text }) => {
      if (code !== lastEmergency) log.notice(`${name}: emergency ${code}, ${text}`);
      lastEmergency = code;
    });
    this.nodes.set(nodeId, node);
    return node;
  }

  private async simulate(slave: Slave): Promise<void> {
    const { simulate, nodeId, sensors } = slave.config;
    if (!simulate) return;
    const node = new SimulatedNode(await this.open(), simulate.device, nodeId);
    const panel = new Panel(
      node,
      sensors.map(({ uid, register }) => [uid, register]),
    );
    this.panels.push(panel);
    this.api.log.announce(`${slave.uid} is a simulation of ${simulate.device.file}`);
    this.api.addVerb(`${slave.uid}/${slave.freeName("simulate")}`, {
      info: "Sets a value of the simulated device, switches its power, or sends an emergency",
      glob: false,
      auth: ADMIN_RULE,
      args: SIMULATION_ARGUMENT,
      sample: { name: "emcy", value: "0x2310" },
      run({ args }) {
        try {
          panel.apply(args.name, args.value);
        } catch (error) {
          throw explain(error, slave.uid, "invalid-request");
        }
      },
    });
    node.start();
    if (simulate.vary) panel.vary();
  }
}
