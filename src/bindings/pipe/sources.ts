// Where records come from: stdin, and commands that are kept running.
import { setTimeout as delay } from "node:timers/promises";
import { isatty } from "node:tty";
import type { Api } from "../../core/binder/types.js";
import { Backoff } from "../../core/io/backoff.js";
import { Failure, reasonOf } from "../../core/io/errors.js";
import type { Log } from "../../core/io/log.js";
import { ProblemCounter } from "../../core/io/problem-counter.js";
import { type DataRecord, readRecords } from "../../core/io/records.js";
import { chunksOf } from "../../core/serial/streams.js";
import type { Channels } from "./channels.js";
import { Child } from "./child.js";
import type { SourceSettings } from "./settings.js";

/** A source that ran for this long is restarted at once. */
const STEADY_MS = 5000;

let isStdinTaken = false;

export function readStdin(api: Api, channels: Channels): void {
  if (isatty(0)) {
    api.log.announce('stdin is a terminal; pipe records into the binder, or name "sources" in the settings');
    return;
  }
  if (isStdinTaken) throw new Failure('another pipe already reads stdin; give this one "sources"');
  isStdinTaken = true;
  const { stdin } = process;
  stdin.on("error", (error) => api.log.error(`stdin: ${reasonOf(error)}`));
  api.signal.addEventListener("abort", () => {
    isStdinTaken = false;
    stdin.destroy();
  });
  new Intake("stdin", "", channels, api.log).read(chunksOf(stdin)).then(() => {
    if (!api.signal.aborted) api.log.announce("stdin has ended; the last values remain");
  });
}

/** Runs a source, again and again if its settings say so. Resolves when it has ended for good. */
export async function supervise(
  source: SourceSettings,
  channels: Channels,
  log: Log,
  signal: AbortSignal,
): Promise<void> {
  const intake = new Intake(source.name, source.prefix, channels, log);
  const backoff = new Backoff();
  while (!signal.aborted) {
    const startedAt = performance.now();
    const failure = await runOnce(source, intake, log, signal).catch(reasonOf);
    if (signal.aborted) return;
    const isDue = source.restart === "always" || (source.restart === "on-failure" && failure !== undefined);
    if (performance.now() - startedAt > STEADY_MS) backoff.reset();
    const wait = backoff.next();
    const next = isDue ? `; starting it again in ${wait / 1000} s` : "";
    log.write(failure || isDue ? "warning" : "notice", `${source.name}: ${failure ?? "it has ended"}${next}`);
    if (!isDue) return;
    await delay(wait, undefined, { signal }).catch(() => {});
  }
}

async function runOnce(
  source: SourceSettings,
  intake: Intake,
  log: Log,
  signal: AbortSignal,
): Promise<string | undefined> {
  const child = new Child(source.command, "", (line) => log.warning(`${source.name}: ${line}`));
  const stop = (): Promise<void> => child.stop();
  signal.addEventListener("abort", stop);
  const isReadable = await intake.read(child.output);
  if (!isReadable) await stop();
  const failure = await child.failure;
  signal.removeEventListener("abort", stop);
  // What it left behind would hold the device that its successor needs.
  await stop();
  return failure;
}

/** Publishes the records of one origin, and reports its bad lines. */
class Intake {
  private readonly problems = new ProblemCounter((message) => this.log.warning(message));

  constructor(
    private readonly name: string,
    private readonly prefix: string,
    private readonly channels: Channels,
    private readonly log: Log,
  ) {}

  /** Resolves to whether the input could be read to its end. */
  async read(input: AsyncIterable<Buffer>): Promise<boolean> {
    const onProblem = this.problems.add;
    try {
      for await (const { records, lineNumbers } of readRecords(input, { name: this.name, onProblem })) {
        records.forEach((record, index) => {
          this.publish(record, lineNumbers[index]);
        });
      }
      return true;
    } catch (error) {
      this.log.error(reasonOf(error));
      return false;
    }
  }

  private publish(record: DataRecord, line: number): void {
    try {
      this.channels.publish(this.prefix + record.name, record);
    } catch (error) {
      this.problems.add(`${this.name}:${line}: ${reasonOf(error)}`);
    }
  }
}
