// One node as the master sees it: its state, and the ways to its values.
import { EventEmitter } from "node:events";
import type { CanFrame } from "../../can/frame.js";
import { Failure, reasonOf } from "../../io/errors.js";
import { entriesOf } from "../eds/model.js";
import { initialValue } from "../eds/values.js";
import { unsignedOf } from "../formats.js";
import { canIdOf, frameKey, PDO_DISABLED, pdoName } from "../pdo/layout.js";
import { EMERGENCY_ID, HEARTBEAT_TIME, hex } from "../register.js";
import { SdoClient } from "../sdo/client.js";
import {
  BOOT_UP,
  decodeEmergency,
  EMERGENCY_BASE,
  type Emergency,
  HEARTBEAT_BASE,
  NMT_COMMANDS,
  NMT_ID,
  NMT_STATES,
  type NmtCommand,
  type NmtState,
  nameOfCode,
  SDO_REQUEST_BASE,
  SDO_RESPONSE_BASE,
  STATE_AFTER,
} from "../services.js";
import { BootPlan, readNumber, WrongDevice } from "./boot.js";
import type { NodeOptions, PlannedPdo } from "./options.js";
import { PdoChanges, pdoShapedBy } from "./pdo-changes.js";
import { ProcessData, type Sample } from "./process-data.js";
import { Supervisor } from "./supervisor.js";
import type { SyncClock } from "./sync.js";

/** `unknown` until it is heard, `lost` when it no longer is, and `refused` when it is the wrong device. */
export type NodeState = NmtState | "unknown" | "configuring" | "lost" | "refused";

export interface NodeEvents {
  state: [state: NodeState, reason: string | undefined];
  emergency: [emergency: Emergency];
  /** For each value of each PDO, changed or not. */
  value: [register: number, sample: Sample];
  warning: [message: string];
}

/** What a node needs of its master. */
export interface Network {
  sync: SyncClock;
  send(frame: CanFrame): Promise<void>;
  /** The node's `routes` have changed. */
  reroute(): void;
}

export type Route = [key: number, handle: (data: Buffer) => void];

/** The node's state does not allow this. */
export class NodeUnavailable extends Failure {}

const DEFAULT_TIMEOUT_MS = 1000;

export class RemoteNode extends EventEmitter<NodeEvents> {
  state: NodeState = "unknown";
  /** Why it is `unknown`, `lost` or `refused`. */
  reason?: string;
  /** @internal */
  readonly processData: ProcessData;
  private readonly plan: BootPlan;
  private readonly changes: PdoChanges;
  private readonly supervisor: Supervisor;
  /** A new one for each life of the node, so that what was begun in an earlier life fails. */
  private sdo: SdoClient;
  private emergencyKey: number;
  /** Calls that wait for the outcome of a boot; undefined when none is under way. */
  private waiting?: (() => void)[] = [];
  /** The state before the last command, which one heartbeat that was already on its way may still show. */
  private outdated?: NmtState;
  private readonly warned = new Set<string>();

  constructor(
    readonly nodeId: number,
    private readonly options: NodeOptions,
    private readonly network: Network,
  ) {
    super();
    const entries = options.device && entriesOf(options.device);
    this.sdo = this.newClient();
    this.emergencyKey = EMERGENCY_BASE + nodeId;
    const warn = (message: string): void => this.warn(message);
    this.plan = new BootPlan(nodeId, options, warn);
    this.changes = new PdoChanges(this.plan, (name, pdo) => this.usePdo(name, pdo), warn);
    this.supervisor = new Supervisor(
      { answers: () => this.answers(), onLost: (reason) => this.lose(reason) },
      options.heartbeatTimeout,
    );
    this.processData = new ProcessData({
      sync: network.sync,
      send: (frame) => network.send(frame),
      read: (register, size) => this.sdo.read(register, size),
      initial: (register) => {
        const entry = entries?.get(register);
        return entry && initialValue(entry, nodeId);
      },
    });
  }

  /** Waits for a boot that is under way. Fails unless the node then takes SDOs. */
  async ready(): Promise<void> {
    while (this.waiting) await new Promise<void>((resolve) => this.waiting?.push(resolve));
    if (this.state !== "operational" && this.state !== "pre-operational") throw this.unavailable();
  }

  /** Reads by SDO. `assumedSize` counts only when the device gives no size. */
  async read(register: number, assumedSize?: number): Promise<Buffer> {
    await this.ready();
    return this.sdo.read(register, assumedSize);
  }

  /** Writes by SDO, and resolves once the device has confirmed it. */
  async write(register: number, data: Buffer): Promise<void> {
    await this.ready();
    const { sdo } = this;
    const pdo = pdoShapedBy(register);
    if (pdo) return this.changes.apply(pdo, sdo, () => sdo.write(register, data));
    await sdo.write(register, data);
    if (sdo !== this.sdo) return;
    this.processData.note(register, data);
    if (register === HEARTBEAT_TIME) this.supervisor.watch(unsignedOf(data));
    if (register === EMERGENCY_ID) this.listenForEmergencies(unsignedOf(data));
  }

  /** Sends an NMT command. After a reset the node is configured again. */
  async command(command: NmtCommand): Promise<void> {
    const next = STATE_AFTER[command];
    if (next) await this.ready().catch((error) => this.state === "stopped" || Promise.reject(error));
    else this.expectBoot();
    const { sdo } = this;
    await this.sendCommand(command);
    if (!next || sdo !== this.sdo) return;
    this.outdated = this.state as NmtState;
    this.setState(next);
  }

  /** @internal Its boot-up frame may come, or it may have to be asked. */
  expectBoot(): void {
    this.enter("unknown", "it has not been heard");
    this.waiting ??= [];
    this.search();
  }

  /** @internal */
  close(): void {
    this.removeAllListeners();
    this.enter("unknown", "the master has stopped");
    this.release();
  }

  /** @internal The frames that concern it. A PDO whose id another one has too cannot be told from that. */
  routes(isShared: (key: number) => boolean): Route[] {
    const inputs = this.processData.inputs().filter((pdo) => {
      if (isShared(frameKey(pdo)))
        this.warn(`its ${pdoName(pdo)} is not used: another PDO has the id ${hex(pdo.id, 3)} too`);
      return !isShared(frameKey(pdo));
    });
    this.processData.trust(inputs);
    return [
      [HEARTBEAT_BASE + this.nodeId, (data) => this.onHeartbeat(data)],
      [SDO_RESPONSE_BASE + this.nodeId, (data) => this.onSdo(data)],
      [this.emergencyKey, (data) => this.onEmergency(data)],
      ...inputs.map((pdo): Route => [frameKey(pdo), (data) => this.onPdo(pdo, data)]),
    ];
  }

  /** @internal */
  unavailable(): NodeUnavailable {
    return new NodeUnavailable(
      `node ${this.nodeId} is ${this.state}${this.reason ? `: ${this.reason}` : ""}`,
    );
  }

  private onSdo(data: Buffer): void {
    this.supervisor.heard(false);
    this.sdo.receive(data);
  }

  private onEmergency(data: Buffer): void {
    const emergency = decodeEmergency(data);
    if (emergency) this.emit("emergency", emergency);
    else this.warn(`an emergency frame has only ${data.length} bytes`);
  }

  private onPdo(pdo: PlannedPdo, data: Buffer): void {
    this.supervisor.heard(false);
    if (this.processData.receive(pdo, data, (register, sample) => this.emit("value", register, sample)))
      return;
    this.warn(`ignoring its ${pdoName(pdo)}: expected ${pdo.length} bytes, found ${data.length}`);
  }

  private onHeartbeat(data: Buffer): void {
    if (data.length === 0) return;
    const state = nameOfCode(NMT_STATES, data[0] & 0x7f);
    // A node that comes back may have restarted unheard.
    if (data[0] === BOOT_UP || (state && (this.state === "unknown" || this.state === "lost"))) this.boot();
    else if (state && this.state in NMT_STATES) {
      this.supervisor.heard(true);
      if (state !== this.outdated) this.setState(state);
      this.outdated = undefined;
    }
  }

  private async boot(): Promise<void> {
    this.waiting ??= [];
    this.warned.clear();
    this.enter("configuring");
    const { sdo } = this;
    try {
      await this.configure(sdo);
    } catch (error) {
      if (sdo !== this.sdo) return;
      this.supervisor.missedHeartbeat = undefined;
      if (error instanceof WrongDevice) this.enter("refused", error.message);
      else this.lose(`its configuration failed: ${reasonOf(error)}`);
    }
    if (this.state !== "configuring") this.release();
  }

  private async configure(sdo: SdoClient): Promise<void> {
    const { start = true } = this.options;
    await this.sendCommand("pre-operational");
    await this.plan.checkIdentity(sdo);
    await this.plan.writeSettings(sdo);
    const pdos = await this.plan.findPdos(sdo);
    const emergencyId = await readNumber(sdo, EMERGENCY_ID);
    const heartbeat = (await readNumber(sdo, HEARTBEAT_TIME)) ?? 0;
    if (sdo !== this.sdo) return;
    this.processData.reset(this.unavailable(), pdos);
    this.listenForEmergencies(emergencyId);
    if (start) await this.sendCommand("start");
    if (sdo !== this.sdo) return;
    this.outdated = start ? "pre-operational" : undefined;
    this.supervisor.watch(heartbeat);
    this.setState(start ? "operational" : "pre-operational");
  }

  private usePdo(name: string, pdo: PlannedPdo | undefined): void {
    this.processData.set(name, pdo, new Failure(`its ${name} has been changed`));
    this.network.reroute();
  }

  private listenForEmergencies(cobId: number | undefined): void {
    const isOwn = cobId !== undefined && !(cobId & PDO_DISABLED) && canIdOf(cobId).id > EMERGENCY_BASE;
    this.emergencyKey = isOwn ? frameKey(canIdOf(cobId)) : EMERGENCY_BASE + this.nodeId;
    this.network.reroute();
  }

  private lose(reason: string): void {
    this.enter("lost", reason);
    this.search();
  }

  private search(): void {
    const { sdo } = this;
    this.supervisor.search(async () => {
      const isBack = await this.isBack().catch(() => false);
      if (sdo !== this.sdo) return;
      if (isBack) this.boot();
      else {
        if (this.state === "unknown") this.warn("it does not answer; waiting for it");
        this.release();
      }
    });
  }

  /** A node that answers but omits its heartbeat stays lost, unless a restart has turned that off. */
  private async isBack(): Promise<boolean> {
    const { missedHeartbeat } = this.supervisor;
    if (this.state !== "lost" || missedHeartbeat === undefined) return this.answers();
    return missedHeartbeat > 0 && (await readNumber(this.sdo, HEARTBEAT_TIME)) === 0;
  }

  private async answers(): Promise<boolean> {
    // A stopped node answers no SDO, so nothing can be learnt.
    if (this.state === "stopped") return true;
    return this.sdo.probe().then(
      () => true,
      () => false,
    );
  }

  /** Ends the node's present life: its transfers fail, and its mapping and values are forgotten. */
  private enter(state: NodeState, reason?: string): void {
    const ended = new NodeUnavailable(
      state === "configuring"
        ? `node ${this.nodeId} has restarted`
        : `node ${this.nodeId} is ${state}: ${reason}`,
    );
    this.supervisor.stop();
    this.changes.forget();
    this.sdo.close(ended);
    this.sdo = this.newClient();
    this.processData.reset(ended, []);
    this.network.reroute();
    this.setState(state, reason);
  }

  private setState(state: NodeState, reason?: string): void {
    const before = this.state;
    this.state = state;
    this.reason = reason;
    if (state === before) return;
    // Outside the operational state no PDO flows, so what the last ones carried is no longer known to hold.
    if (before !== "configuring") this.processData.reset(this.unavailable());
    this.emit("state", state, reason);
  }

  private release(): void {
    const { waiting = [] } = this;
    this.waiting = undefined;
    for (const resolve of waiting) resolve();
  }

  private newClient(): SdoClient {
    const id = SDO_REQUEST_BASE + this.nodeId;
    return new SdoClient(
      (data) => this.network.send({ id, data }),
      this.options.timeout ?? DEFAULT_TIMEOUT_MS,
    );
  }

  private sendCommand(command: NmtCommand): Promise<void> {
    return this.network.send({ id: NMT_ID, data: Buffer.of(NMT_COMMANDS[command], this.nodeId) });
  }

  /** Each message once for each boot, since most would repeat with every frame. */
  private warn(message: string): void {
    if (!this.warned.has(message)) this.emit("warning", message);
    this.warned.add(message);
  }
}
