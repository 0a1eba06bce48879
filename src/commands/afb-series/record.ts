import { setTimeout as delay } from "node:timers/promises";
import { Backoff } from "../../core/io/backoff.js";
import { Failure, reasonOf } from "../../core/io/errors.js";
import { type DataRecord, readRecords } from "../../core/io/records.js";
import { inputName } from "../../core/io/text.js";
import { checkOptions, isTime } from "../../core/series/checks.js";
import { StoreUnavailable } from "../../core/series/errors.js";
import { COMMIT_INTERVAL_MS, Recorder, type RecorderOptions } from "../../core/series/recorder.js";
import { fromSeconds } from "../../core/series/time.js";
import type { Labels, SeriesStore } from "../../core/series/types.js";
import { Problems, report } from "../cli/report.js";
import { stopSignal, untilStopped } from "../cli/stop.js";
import { durationOption, refuse, withStore } from "./options.js";
import type { SeriesCommandOptions } from "./spec.js";

/** Ctrl-C ends the producer too, whose last records are then still in the pipe. */
const DRAIN_MS = 200;

type Settings = Omit<RecorderOptions, "onRefusal">;

export async function run(options: SeriesCommandOptions, inputs: string[]): Promise<number> {
  const settings: Settings = {
    retention: durationOption(options, "retention"),
    labels: readLabels(options.label),
    onDuplicate: options["on-duplicate"],
  };
  const problems = new Problems("bad record");
  const stop = stopSignal();
  await withStore(options, { sync: options.sync }, async (store) => {
    for (const input of inputs.length > 0 ? inputs : ["-"]) {
      if (!stop.aborted) await new Recording(input, store, settings, problems, stop).run();
    }
  });
  return problems.finish();
}

function readLabels(texts: string[]): Labels {
  const pairs = texts.map((text) => {
    const [, name, value] = /^([^=]+)=([^(),]+)$/.exec(text) ?? [];
    return name ? [name, value] : refuse("label", "NAME=VALUE, without ( ) or a comma in the value", text);
  });
  const labels = Object.fromEntries(pairs);
  checkOptions({ labels });
  return labels;
}

/** The recording of one input. */
class Recording {
  private readonly name: string;
  private readonly recorder: Recorder;
  private readonly reading = new AbortController();
  /** Why a commit has failed for good. */
  private failure?: Failure;
  private timer?: NodeJS.Timeout;
  private committing?: Promise<void>;
  private lineRead = 0;
  private lineStored = 0;
  private lineRefused = 0;
  private failedReadings = 0;

  constructor(
    private readonly input: string,
    store: SeriesStore,
    settings: Settings,
    private readonly problems: Problems,
    private readonly stop: AbortSignal,
  ) {
    this.name = inputName(input);
    this.recorder = new Recorder(store, {
      ...settings,
      onRefusal: (message, line) => this.refuse(line, message),
    });
  }

  async run(): Promise<void> {
    this.timer = setInterval(() => this.commit(), COMMIT_INTERVAL_MS);
    const drain = (): unknown => setTimeout(() => this.reading.abort(), DRAIN_MS);
    this.stop.addEventListener("abort", drain);
    try {
      await this.read();
    } finally {
      clearInterval(this.timer);
      this.timer = undefined;
      this.stop.removeEventListener("abort", drain);
      await this.committing;
      await this.commit();
    }
    if (this.failure) throw this.failure;
    this.reportChanges();
  }

  private reportChanges(): void {
    const { name, failedReadings } = this;
    if (failedReadings > 0) report(`${name}: failed readings are not stored (${failedReadings})`);
    const shift = this.recorder.longestShift / 1000;
    if (shift >= 1) report(`${name}: samples that shared a time were moved apart, by up to ${shift} ms`);
  }

  private async read(): Promise<void> {
    const batches = readRecords(this.input, { onProblem: this.problems.add });
    for await (const { records, lineNumbers } of untilStopped(batches, this.reading.signal)) {
      for (let at = 0; at < records.length; at++) this.take(records[at], lineNumbers[at]);
      if (this.recorder.isFull) await this.commit();
    }
  }

  private take({ time: seconds, name, value, error }: DataRecord, line: number): void {
    const time = fromSeconds(seconds);
    this.lineRead = line;
    if (error !== undefined) this.failedReadings++;
    else if (isTime(time)) this.recorder.push(name, time, value, line);
    else {
      const hint = seconds > 0 ? "; is it in milliseconds?" : "";
      this.refuse(line, `expected seconds from 1970 to 2255 in "time", found ${seconds}${hint}`);
    }
  }

  /** Once for a line, however many leaves it has. */
  private refuse(line: number, message: string): void {
    if (line !== this.lineRefused) this.problems.add(`${this.name}:${line}: ${message}`);
    this.lineRefused = line;
  }

  /** Joins the commit that is under way, if there is one. It never throws: a failure ends the reading. */
  private commit(): Promise<void> {
    if (this.failure) return Promise.resolve();
    this.committing ??= this.commitPatiently()
      .catch((cause) => {
        const stored =
          this.lineStored > 0
            ? `${this.name} is stored up to line ${this.lineStored}`
            : `nothing of ${this.name} is stored`;
        this.failure = new Failure(`${reasonOf(cause)}; ${stored}`, { cause });
        this.reading.abort();
      })
      .finally(() => {
        this.committing = undefined;
        // Counted from here, so that slow commits leave time to read.
        this.timer?.refresh();
      });
    return this.committing;
  }

  /** While Redis is down or the file is locked, the samples wait, and then so does the input. */
  private async commitPatiently(): Promise<void> {
    const backoff = new Backoff(100, 1000);
    for (let attempt = 1; ; attempt++) {
      const line = this.lineRead;
      try {
        await this.recorder.commit();
        this.lineStored = line;
        return;
      } catch (error) {
        if (!(error instanceof StoreUnavailable) || this.stop.aborted) throw error;
        if (attempt === 1) report(`${error.message}; retrying`);
        await delay(backoff.next());
      }
    }
  }
}
