// The binding runs on a pool of threads, while this thread serves its tables. A slot that must wait is
// served through a waiter, so that this thread never does.
import type { Log } from "../../io/log.js";
import { type BlockingSlot, Engine, type Entry, type EntryKind } from "./engine.js";
import { crowdFor } from "./limits.js";
import { Waiters } from "./waiters.js";

/**
 * The next function starts when the last has returned or waits, has left its tables alone for QUIET_MS,
 * or has run for HEAD_START_MS. Quick functions thus keep their order, and do not race for one waiter.
 */
const QUIET_MS = 2;
const HEAD_START_MS = 20;
const WATCH_MS = 500;

interface Run {
  entry: Entry;
  startedAt: number;
  holdsLoop: boolean;
}

export class ThreadedEngine extends Engine {
  private readonly runs = new Set<Run>();
  private readonly waiters = new Waiters(
    (slot, args, finish) => this.block(slot, args, finish),
    () => this.pump(),
  );
  /** The function that has its head start. */
  private leader?: Run;
  private headStart?: NodeJS.Timeout;
  private isPumping = false;
  private wasOverdue = false;

  constructor(
    threads: number,
    log: Log,
    private readonly onHang: (what: string) => void,
  ) {
    super(threads, log);
    setInterval(() => this.watch(), WATCH_MS);
  }

  get isOnCallersThread(): boolean {
    return false;
  }

  get canWaitForThreads(): boolean {
    return true;
  }

  install(slots: BlockingSlot[]): Promise<void> {
    return this.waiters.install(slots);
  }

  hurry(): void {
    // This thread is free, and sends at the end of its turn.
  }

  holdLoop(): void {
    // A slot does not know which thread called it.
    for (const run of this.runs) run.holdsLoop = true;
  }

  protected pump(): void {
    if (this.isPumping) return;
    this.isPumping = true;
    while (this.waiters.isReady && !this.leader) {
      const entry = this.next(this.admits);
      if (!entry) break;
      this.run(entry);
    }
    this.isPumping = false;
    if (this.leader && !this.headStart && this.hasReadyEntries) this.limitHeadStart(this.leader);
  }

  private readonly admits = (kind: EntryKind): boolean => {
    const { runs, blocked, threads } = this;
    // The loop of systemd is not made for threads. A function that waits cannot be using it.
    const excludes = ({ entry, holdsLoop }: Run): boolean =>
      kind === "loop" ? holdsLoop : entry.kind === "loop";
    if (runs.size > 0 && [...runs].filter(excludes).length > blocked) return false;
    if (kind === "client") return runs.size < threads;
    if (kind === "own") return runs.size - blocked <= threads;
    return runs.size - blocked < threads && blocked < crowdFor(threads);
  };

  private run(entry: Entry): void {
    const invocation = this.prepare(entry);
    if (!invocation) {
      this.complete(entry, undefined);
      return;
    }
    const run = { entry, startedAt: performance.now(), holdsLoop: false };
    const [callee, ...args] = invocation;
    this.runs.add(run);
    this.leader = run;
    callee.async(...args, (error: Error | null, result: number | undefined) => {
      if (error) throw error;
      this.runs.delete(run);
      if (this.leader === run) this.endHeadStart();
      this.complete(entry, result);
      this.pump();
    });
  }

  private limitHeadStart(leader: Run): void {
    const { slotCalls } = this;
    this.headStart = setTimeout(() => {
      this.headStart = undefined;
      const isBusy = this.slotCalls !== slotCalls && performance.now() - leader.startedAt < HEAD_START_MS;
      if (!isBusy) this.leader = undefined;
      this.pump();
    }, QUIET_MS);
  }

  private endHeadStart(): void {
    clearTimeout(this.headStart);
    this.leader = this.headStart = undefined;
  }

  private block(slot: BlockingSlot, args: never[], finish: (result: number) => void): void {
    let isDone = false;
    this.blocked++;
    this.slotCalls++;
    slot.begin(args, (result) => {
      isDone = true;
      this.blocked--;
      finish(result);
    });
    if (!isDone) this.endHeadStart();
  }

  /** A function that waits in a slot is not to blame, and it is not known which do; so they are counted. */
  private watch(): void {
    const now = performance.now();
    const overdue = [...this.runs].filter(
      ({ entry, startedAt }) => entry.limitMs && now - startedAt > entry.limitMs,
    );
    const isOverdue = overdue.length > this.blocked;
    if (isOverdue && this.wasOverdue) this.onHang(overdue[0].entry.what);
    this.wasOverdue = isOverdue;
  }
}
