// A CiA 301 master on one bus: it starts the network, sends SYNC and its heartbeat, and hands frames to the nodes.
import type { Bus, CanFrame } from "../../can/bus/index.js";
import { Failure } from "../../io/errors.js";
import { canIdOf, frameKey } from "../pdo/layout.js";
import { MAX_NODE_ID } from "../register.js";
import {
  asBuffer,
  BOOT_UP,
  DEFAULT_SYNC_ID,
  HEARTBEAT_BASE,
  NMT_COMMANDS,
  NMT_ID,
  NMT_STATES,
} from "../services.js";
import { type Network, RemoteNode, type Route } from "./node.js";
import type { MasterOptions, NodeOptions } from "./options.js";
import { SyncClock } from "./sync.js";

const DEFAULT_SYNC_MS = 100;

export class Master {
  private readonly nodes = new Map<number, RemoteNode>();
  private readonly sync: SyncClock;
  private readonly syncId: { id: number; extended: boolean };
  private readonly timers: NodeJS.Timeout[] = [];
  private routes = new Map<number, Route[1][]>();
  private bus?: Bus;
  private stopListening?: () => void;

  constructor(private readonly options: MasterOptions = {}) {
    this.sync = new SyncClock(options.sync ?? DEFAULT_SYNC_MS);
    this.syncId = canIdOf(options.syncId ?? DEFAULT_SYNC_ID);
  }

  get isRunning(): boolean {
    return this.bus !== undefined;
  }

  addNode(nodeId: number, options: NodeOptions = {}): RemoteNode {
    if (!Number.isInteger(nodeId) || nodeId < 1 || nodeId > MAX_NODE_ID) {
      throw new Failure(`expected a node id from 1 to ${MAX_NODE_ID}, found ${nodeId}`);
    }
    if (this.nodes.has(nodeId) || nodeId === this.options.nodeId)
      throw new Failure(`node id ${nodeId} is taken`);
    const network: Network = {
      sync: this.sync,
      send: (frame) => this.send(frame),
      reroute: () => this.reroute(),
    };
    const node = new RemoteNode(nodeId, options, network);
    this.nodes.set(nodeId, node);
    if (this.bus) node.expectBoot();
    return node;
  }

  /** The nodes boot in the background; `ready` of each waits for that. */
  start(bus: Bus): void {
    const { nodeId = 0, heartbeat, sync = DEFAULT_SYNC_MS, reset = true } = this.options;
    this.bus = bus;
    this.stopListening = bus.onFrame((frame) => this.receive(frame));
    if (nodeId >= 1 && nodeId <= MAX_NODE_ID) {
      const beat = (state: number): void =>
        this.post({ id: HEARTBEAT_BASE + nodeId, data: Buffer.of(state) });
      beat(BOOT_UP);
      if (heartbeat) this.timers.push(setInterval(beat, heartbeat, NMT_STATES.operational));
    }
    if (reset) this.post({ id: NMT_ID, data: Buffer.of(NMT_COMMANDS["reset-communication"], 0) });
    for (const node of this.nodes.values()) node.expectBoot();
    if (sync > 0) this.produceSync(sync);
  }

  /** Leaves the nodes as they are, and the bus open. */
  stop(): void {
    this.stopListening?.();
    this.bus = undefined;
    for (const timer of this.timers.splice(0)) clearTimeout(timer);
    for (const node of this.nodes.values()) node.close();
  }

  /** Each SYNC is timed from the start, so that the delays of timers do not add up. */
  private produceSync(period: number): void {
    const { syncCounter = 0 } = this.options;
    const slot = this.timers.length;
    let due = performance.now();
    let count = 0;
    const schedule = (): void => {
      const now = performance.now();
      due = due + period < now ? now + period : due + period;
      this.timers[slot] = setTimeout(emit, Math.round(due - now));
    };
    const emit = (): void => {
      schedule();
      this.post({
        ...this.syncId,
        data: syncCounter > 1 ? Buffer.of((count++ % syncCounter) + 1) : Buffer.of(),
      });
      this.sync.tick();
    };
    schedule();
  }

  private receive(frame: CanFrame): void {
    if (frame.remote || frame.fd) return;
    for (const handle of this.routes.get(frameKey(frame)) ?? []) handle(asBuffer(frame.data));
  }

  private reroute(): void {
    if (!this.bus) return;
    const nodes = [...this.nodes.values()];
    const senders = new Map<number, number>();
    for (const key of nodes.flatMap(({ processData }) => processData.inputs().map(frameKey))) {
      senders.set(key, (senders.get(key) ?? 0) + 1);
    }
    this.routes = new Map([[frameKey(this.syncId), [() => this.sync.tick()]]]);
    for (const [key, handle] of nodes.flatMap((node) => node.routes((key) => senders.get(key) !== 1))) {
      this.routes.set(key, [...(this.routes.get(key) ?? []), handle]);
    }
  }

  private send(frame: CanFrame): Promise<void> {
    return this.bus?.send(frame) ?? Promise.reject(new Failure("the master is not running"));
  }

  /** For frames that nobody awaits. A bus that is down says so itself, and its nodes are then lost. */
  private post(frame: CanFrame): void {
    this.send(frame).catch(() => {});
  }
}
