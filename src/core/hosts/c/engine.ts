// Runs the functions of a C binding. There are two ways: direct.ts and threaded.ts.
import { reasonOf } from "../../io/errors.js";
import type { Log } from "../../io/log.js";
import { Fifo } from "../guest/fifo.js";
import { mostBlockedFor } from "./limits.js";
import type { CFunction, Pointer } from "./native.js";

/**
 * Why a function runs, which decides whether it may start while another waits in a synchronous call:
 * a call of a `client`, of another API (`inner`) or of the binding itself (`own`), a `task` such as a
 * timer or a callback, or a turn of its `loop` of systemd.
 */
export type EntryKind = "client" | "inner" | "own" | "task" | "loop";

export type Invocation = [callee: CFunction, ...args: unknown[]];

/** One run of a function of the binding. */
export interface Entry {
  kind: EntryKind;
  /** Names it in the log. */
  what: string;
  /** The entries of a group run one at a time, in order. */
  group?: unknown;
  /** Running for longer is a hang. */
  limitMs?: number;
  /** Called when its turn has come. Undefined skips it. */
  start(): Invocation | undefined;
  /** Called in either case, with 0 for one that was skipped. */
  done?(result: number): void;
  order?: number;
}

/** Starts the work of a slot whose caller waits until `finish`, which may be called at once. */
export type BlockingHandler = (args: never[], finish: (result: number) => void) => void;

export interface BlockingSlot {
  /** Where its function pointer belongs. */
  address: Pointer;
  parameters: string[];
  begin: BlockingHandler;
}

const KINDS: EntryKind[] = ["own", "inner", "task", "loop", "client"];

export abstract class Engine {
  /** Calls of other APIs that have no reply yet. */
  openInnerCalls = 0;
  /** Counts the binding's uses of its tables. */
  slotCalls = 0;
  /** Called after each entry. */
  afterEntry?: (entry: Entry) => void;
  /** The threads, or levels of one thread, that wait inside a slot. */
  protected blocked = 0;
  private lastOrder = 0;
  private readonly ready = KINDS.map(() => new Fifo<Entry>());
  /** For each group that is running, those that wait for it. */
  private readonly groups = new Map<unknown, Fifo<Entry>>();

  constructor(
    protected readonly threads: number,
    protected readonly log: Log,
  ) {}

  /** Whether a further synchronous call would be one too many. */
  get isTooDeep(): boolean {
    return this.blocked > mostBlockedFor(this.threads);
  }

  /** Whether a slot now runs on the thread that called it, whose `errno` it then sees. */
  abstract get isOnCallersThread(): boolean;

  /** Whether a slot can wait for what another thread of the binding does. */
  abstract get canWaitForThreads(): boolean;

  /** Fills the slots whose callers wait. Nothing runs before this has finished. */
  abstract install(slots: BlockingSlot[]): Promise<void>;

  /** The binding has sent something that should not wait for its function to return. */
  abstract hurry(): void;

  /** The function that is running has asked for the loop of systemd, which must rest until it returns. */
  abstract holdLoop(): void;

  enter(entry: Entry): void {
    entry.order = ++this.lastOrder;
    const waiting = entry.group === undefined ? undefined : this.groups.get(entry.group);
    if (waiting) waiting.add(entry);
    else {
      if (entry.group !== undefined) this.groups.set(entry.group, new Fifo());
      this.makeReady(entry);
    }
    this.pump();
  }

  /** Starts what can start. */
  protected abstract pump(): void;

  /** Takes the oldest entry whose kind is admitted. */
  protected next(admits: (kind: EntryKind) => boolean): Entry | undefined {
    let oldest: Fifo<Entry> | undefined;
    for (const queue of this.ready) {
      const entry = queue.first;
      if (!entry || !admits(entry.kind)) continue;
      if (!oldest || (entry.order ?? 0) < (oldest.first?.order ?? 0)) oldest = queue;
    }
    return oldest?.take();
  }

  protected get hasReadyEntries(): boolean {
    return this.ready.some((queue) => queue.size > 0);
  }

  protected prepare(entry: Entry): Invocation | undefined {
    try {
      return entry.start();
    } catch (error) {
      this.log.error(`${entry.what} cannot start: ${reasonOf(error)}`);
      return undefined;
    }
  }

  protected complete(entry: Entry, result: number | undefined): void {
    const following = entry.group === undefined ? undefined : this.groups.get(entry.group)?.take();
    if (following) this.makeReady(following);
    else if (entry.group !== undefined) this.groups.delete(entry.group);
    try {
      entry.done?.(result ?? 0);
    } catch (error) {
      this.log.error(`after ${entry.what}: ${reasonOf(error)}`);
    }
    this.afterEntry?.(entry);
  }

  private makeReady(entry: Entry): void {
    this.ready[KINDS.indexOf(entry.kind)].add(entry);
  }
}
