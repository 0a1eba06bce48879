// The jobs that a C binding posts.
import { constants } from "node:os";
import type { Alarm } from "./alarms.js";
import { callerOf, ERRNO, type Pointer } from "./native.js";
import type { Runtime } from "./runtime.js";

export interface Job {
  callback: Pointer;
  argument: Pointer;
  /** Jobs of one group run one at a time; NULL is none. */
  group: Pointer;
  delayMs: number;
  /** 0 is no limit. */
  timeoutSeconds: number;
}

const LAST_ID = 2 ** 31 - 1;

const jobAt = callerOf("void job(int, ptr)");

export class Jobs {
  private lastId = 0;
  private readonly waiting = new Map<number, { job: Job; alarm: Alarm }>();

  constructor(private readonly runtime: Runtime) {}

  /** Gives its id. */
  post(job: Job): number {
    if (!job.callback || job.delayMs < 0) return ERRNO.EINVAL;
    do this.lastId = (this.lastId % LAST_ID) + 1;
    while (this.waiting.has(this.lastId));
    const id = this.lastId;
    const alarm = this.runtime.alarms.set(performance.now() + job.delayMs, () =>
      this.enter(job, () => (this.waiting.delete(id) ? 0 : undefined)),
    );
    this.waiting.set(id, { job, alarm });
    return id;
  }

  /** A job that has not started is called with SIGABRT instead, so that it can free its argument. */
  abort(id: number): number {
    const { job, alarm } = this.waiting.get(id) ?? {};
    if (!job) return ERRNO.ENOENT;
    this.waiting.delete(id);
    this.runtime.alarms.cancel(alarm);
    this.runtime.alarms.set(0, () => this.enter(job, () => constants.signals.SIGABRT));
    return 0;
  }

  private enter(
    { callback, argument, group, timeoutSeconds }: Job,
    takeSignal: () => number | undefined,
  ): void {
    this.runtime.engine.enter({
      kind: "task",
      what: "a job",
      group: group || undefined,
      limitMs: Math.max(timeoutSeconds, 0) * 1000,
      start() {
        const signal = takeSignal();
        return signal === undefined ? undefined : [jobAt(callback), signal, argument];
      },
    });
  }
}
