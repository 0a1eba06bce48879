// Records the events that the settings name.
import type { Api } from "../../core/binder/types.js";
import { Backoff } from "../../core/io/backoff.js";
import { reasonOf } from "../../core/io/errors.js";
import { compileGlob } from "../../core/io/glob.js";
import { ProblemCounter } from "../../core/io/problem-counter.js";
import { COMMIT_INTERVAL_MS, Recorder } from "../../core/series/recorder.js";
import { currentTime } from "../../core/series/time.js";
import type { SeriesStore } from "../../core/series/types.js";
import type { Recording, Subscription } from "./settings.js";

/** The samples that may wait in memory while the store cannot be written. */
const MAX_BACKLOG = 500_000;

interface Route {
  patterns: ((name: string) => boolean)[];
  recorder: Recorder;
}

export class EventRecording {
  private readonly routes: Route[];
  private readonly losses = new ProblemCounter(
    (message) => this.api.log.warning(`not recorded: ${message}`),
    1,
  );
  private lastFailure?: string;

  constructor(
    private readonly api: Api,
    store: SeriesStore,
    private readonly recordings: Recording[],
  ) {
    this.routes = recordings.map(({ events, retention }) => ({
      patterns: events.map((pattern) => compileGlob(pattern)),
      recorder: new Recorder(store, { retention, onRefusal: this.losses.add }),
    }));
  }

  start(): void {
    if (this.routes.length === 0) return;
    this.api.on("*", (data, name) => this.record(name, data));
    this.api.every(COMMIT_INTERVAL_MS, () => this.commit());
    // Once this API has started, since the recorded one may be waiting for it, but before any input is read.
    for (const call of this.recordings.flatMap(({ subscribe }) => subscribe)) {
      process.nextTick(() => this.subscribe(call, new Backoff(250, 10_000), true));
    }
  }

  /** A failure is logged, and the samples wait for the next commit. */
  async commit(): Promise<void> {
    try {
      for (const { recorder } of this.routes) await recorder.commit();
      if (this.lastFailure) this.api.log.announce("recording again");
      this.lastFailure = undefined;
    } catch (error) {
      if (reasonOf(error) !== this.lastFailure) this.api.log.error(`cannot record: ${reasonOf(error)}`);
      this.lastFailure = reasonOf(error);
    }
  }

  async stop(): Promise<void> {
    await this.commit();
    const lost = this.routes.reduce((sum, { recorder }) => sum + recorder.backlog, 0);
    if (lost > 0) this.api.log.error(`${lost} samples could not be stored`);
  }

  private record(name: string, data: unknown): void {
    const route = this.routes.find(({ patterns }) => patterns.some((matches) => matches(name)));
    if (!route) return;
    if (route.recorder.backlog < MAX_BACKLOG) route.recorder.push(name, currentTime(), data);
    else this.losses.add(`${name}: ${MAX_BACKLOG} samples are waiting for the store`);
  }

  private async subscribe(call: Subscription, backoff: Backoff, isFirst: boolean): Promise<void> {
    const { ok, status, info } = await this.api.invoke(call.api, call.verb, call.args);
    const name = `${call.api}/${call.verb}`;
    if (ok && !isFirst) this.api.log.announce(`subscribed with ${name}`);
    if (ok) return;
    if (isFirst) this.api.log.warning(`cannot subscribe with ${name}: ${info ?? status}; retrying`);
    this.api.after(backoff.next(), () => this.subscribe(call, backoff, false));
  }
}
