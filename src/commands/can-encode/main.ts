import { setTimeout as delay } from "node:timers/promises";
import { type Bus, openBus } from "../../core/can/bus/index.js";
import { FrameEncoder } from "../../core/can/codec/encoder.js";
import { loadPlugins } from "../../core/can/codec/plugins.js";
import { DEFAULT_INTERFACE, formatLogLine } from "../../core/can/log/candump.js";
import { transmit } from "../../core/can/protocols/send.js";
import { Failure, UsageError } from "../../core/io/errors.js";
import { preview } from "../../core/io/json.js";
import { MAX_TIMER_MS } from "../../core/io/limits.js";
import { Output } from "../../core/io/output.js";
import { type DataRecord, readRecords } from "../../core/io/records.js";
import { inputName } from "../../core/io/text.js";
import { openDatabase } from "../can-decode/database.js";
import { Problems, report } from "../cli/report.js";
import type { Invocation } from "../cli/spec.js";
import { stopSignal, untilStopped } from "../cli/stop.js";
import type { EncodeOptions } from "./spec.js";

const INTERFACE_NAME = /^[^\s\p{Cc}#()]+$/u;
/** The log format has ten digits for the seconds. */
const LATEST_TIME = 1e10;

export async function run({
  options,
  operands: [path, ...inputs],
}: Invocation<EncodeOptions>): Promise<number> {
  if (path === undefined) throw new UsageError("expected a DATABASE");
  if (inputs.length === 0) inputs.push("-");
  if (path === "-" && inputs.includes("-"))
    throw new UsageError("stdin cannot be both the database and the records");
  if (!INTERFACE_NAME.test(options.interface ?? DEFAULT_INTERFACE)) {
    throw new UsageError(`--interface: expected a name, found ${preview(options.interface)}`);
  }
  const database = openDatabase(path, options);
  const encoder = new FrameEncoder(database, {
    ignoreLimits: options["ignore-limits"],
    plugins: await loadPlugins(options.encoders),
  });
  const bus =
    options.bus === undefined
      ? undefined
      : await openBus(options.bus, { onNotice: report, onProblem: report });
  const session = new Session(encoder, bus, options);
  try {
    for (const input of inputs) await session.read(input);
  } finally {
    await bus?.close();
  }
  return session.problems.finish();
}

class Session {
  readonly problems = new Problems("record");
  private readonly output = new Output();
  private readonly stopped = stopSignal();
  /** The time of the previous record, and when it was due on the clock of `performance.now`. */
  private pace?: { time: number; dueMs: number };

  constructor(
    private readonly encoder: FrameEncoder,
    private readonly bus: Bus | undefined,
    private readonly options: EncodeOptions,
  ) {}

  async read(input: string): Promise<void> {
    for await (const { records, lineNumbers } of untilStopped(
      readRecords(input, { onProblem: this.problems.add }),
      this.stopped,
    )) {
      for (const [index, record] of records.entries()) {
        if (this.options["real-time"]) await this.waitFor(record.time);
        if (this.stopped.aborted) break;
        try {
          if (this.bus)
            for (const transmission of this.encoder.prepare(record)) await transmit(this.bus, transmission);
          else this.print(record);
        } catch (error) {
          if (!(error instanceof Failure)) throw error;
          this.problems.add(`${inputName(input)}:${lineNumbers[index]}: ${error.message}`);
        }
      }
      await this.output.drained();
    }
  }

  private print(record: DataRecord): void {
    const { time } = record;
    const name = this.options.interface ?? record.bus ?? DEFAULT_INTERFACE;
    if (typeof name !== "string" || !INTERFACE_NAME.test(name)) {
      throw new Failure(`expected the name of an interface in "bus", found ${preview(name)}`);
    }
    if (time < 0 || time >= LATEST_TIME)
      throw new Failure(`expected seconds since the epoch in "time", found ${time}`);
    for (const frame of this.encoder.encode(record)) this.output.write(formatLogLine(frame, time, name));
  }

  private async waitFor(time: number): Promise<void> {
    const dueMs = this.pace ? this.pace.dueMs + Math.max(time - this.pace.time, 0) * 1000 : performance.now();
    this.pace = { time, dueMs };
    const waitMs = Math.min(dueMs - performance.now(), MAX_TIMER_MS);
    if (waitMs > 0) await delay(Math.ceil(waitMs), undefined, { signal: this.stopped }).catch(() => {});
  }
}
