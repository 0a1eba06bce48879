// --threads-max 1: the binding runs on this thread, which makes each use of its table a plain call.
import type { Log } from "../../io/log.js";
import type { Link } from "../guest/link.js";
import type { Alarms } from "./alarms.js";
import type { Descriptors } from "./descriptors.js";
import { type BlockingSlot, Engine, type Entry, type EntryKind } from "./engine.js";
import { crowdFor } from "./limits.js";
import { koffi, libcFunction, writePointer } from "./native.js";

/** How long output may wait for that of the calls behind it. */
const BATCH_MS = 1;
const POLLIN = 1;

const poll = libcFunction("int poll(void *, ulong, int)");
const any = (): boolean => true;

export class DirectEngine extends Engine {
  private running = 0;
  private isPumping = false;
  private flushedAt = 0;

  constructor(
    log: Log,
    private readonly link: Link,
    private readonly alarms: Alarms,
    private readonly descriptors: Descriptors,
  ) {
    super(1, log);
  }

  get isOnCallersThread(): boolean {
    return this.running > 0;
  }

  get canWaitForThreads(): boolean {
    return false;
  }

  async install(slots: BlockingSlot[]): Promise<void> {
    for (const slot of slots) {
      const type = koffi.pointer(koffi.proto("intptr_t", slot.parameters));
      writePointer(slot.address, Number(koffi.register((...args: never[]) => this.block(slot, args), type)));
    }
  }

  hurry(): void {
    const now = performance.now();
    if (!this.link.isIdle && now - this.flushedAt < BATCH_MS) return;
    this.link.flush();
    this.flushedAt = now;
  }

  holdLoop(): void {
    // Nothing runs beside the caller.
  }

  protected pump(): void {
    if (this.isPumping || this.blocked > 0) return;
    this.isPumping = true;
    for (let entry = this.next(any); entry; entry = this.next(any)) this.run(entry);
    this.isPumping = false;
  }

  private run(entry: Entry): void {
    const invocation = this.prepare(entry);
    let result: number | undefined;
    if (invocation) {
      const [callee, ...args] = invocation;
      this.running++;
      result = callee(...args);
      this.running--;
    }
    this.complete(entry, result);
    this.hurry();
  }

  private block(slot: BlockingSlot, args: never[]): number {
    let result: number | undefined;
    const innerCallsBefore = this.openInnerCalls;
    // The waiting function may hold a lock, so timers and jobs run only if the answer may depend on them.
    const needsTasks = (): boolean => this.openInnerCalls > innerCallsBefore;
    const admits = (kind: EntryKind): boolean =>
      kind === "own" || (kind === "inner" ? this.blocked < crowdFor(1) : kind !== "client" && needsTasks());
    this.blocked++;
    slot.begin(args, (value) => {
      result = value;
    });
    while (result === undefined) {
      const entry = this.next(admits);
      if (entry) this.run(entry);
      else if (this.link.isIdle) this.wait(needsTasks());
      else this.link.drain();
    }
    this.blocked--;
    // A thread of the binding's own may have been the caller, and then nothing else starts what has queued.
    if (!this.isPumping && this.hasReadyEntries) setImmediate(() => this.pump());
    return result;
  }

  private wait(withTasks: boolean): void {
    this.link.flush();
    if (!withTasks) {
      this.link.readNow();
      return;
    }
    // Each is a descriptor, then the wanted and the returned events as two shorts.
    const watched = Int32Array.of(this.link.descriptor, POLLIN, this.descriptors.descriptor, POLLIN);
    poll(watched, 2, this.alarms.nextInMs);
    if (watched[1] >>> 16) this.link.readNow();
    if (watched[3] >>> 16) this.descriptors.dispatch();
    this.alarms.runDue();
  }
}
