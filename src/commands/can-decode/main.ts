import type { Bus } from "../../core/can/bus/index.js";
import { FrameDecoder } from "../../core/can/codec/decoder.js";
import { findMissingDecoders, loadPlugins, type Plugins } from "../../core/can/codec/plugins.js";
import type { ReceivedFrame } from "../../core/can/frame.js";
import { readFrames } from "../../core/can/log/reader.js";
import type { Database } from "../../core/can/model.js";
import { UsageError } from "../../core/io/errors.js";
import { preview } from "../../core/io/json.js";
import { formatSize, MAX_UNSENT_BYTES } from "../../core/io/limits.js";
import { Output } from "../../core/io/output.js";
import { inputName } from "../../core/io/text.js";
import { Problems, report, warn } from "../cli/report.js";
import type { Invocation } from "../cli/spec.js";
import { requestStop, stopSignal, untilStopped } from "../cli/stop.js";
import { openDatabase } from "./database.js";
import type { DecodeOptions } from "./spec.js";
import { Tally } from "./tally.js";

export async function run({
  options,
  operands: [path, ...logs],
}: Invocation<DecodeOptions>): Promise<number> {
  if (path === undefined) throw new UsageError("expected a DATABASE");
  if (options.bus.length > 0 && logs.length > 0) throw new UsageError("expected a LOG or --bus, not both");
  if (options.bus.length === 0 && logs.length === 0) logs.push("-");
  if (path === "-" && logs.includes("-"))
    throw new UsageError("stdin cannot be both the database and the log");
  const database = openDatabase(path, options);
  const plugins = await loadPlugins(options.decoders);
  if (!options.numeric) for (const message of findMissingDecoders(database, plugins)) warn(message);
  const session = new Session(database, plugins, options);
  if (options.bus.length > 0) await session.listen(options.bus);
  for (const log of logs) await session.read(log);
  return session.finish();
}

class Session {
  private readonly output = new Output();
  private readonly problems = new Problems("bad frame");
  private readonly tally = new Tally();
  private readonly stopped = stopSignal();
  private readonly decoder: FrameDecoder;
  private readonly buses: Bus[] = [];
  private isFlushDue = false;
  private isWaiting = false;
  private remaining: number;
  /** Where the current frame comes from, for messages. A bus has no lines. */
  private source = "";
  private line = 0;

  constructor(
    database: Database,
    plugins: Plugins,
    private readonly options: DecodeOptions,
  ) {
    this.remaining = options.count ?? Infinity;
    this.decoder = new FrameDecoder(database, {
      numeric: options.numeric,
      plugins,
      filters: options.filter,
      interfaces: new Map(options.map.map((text) => parseMapping(text, database))),
      onProblem: (message) =>
        this.problems.add(`${this.source}${this.line ? `:${this.line}` : ""}: ${message}`),
    });
  }

  async read(log: string): Promise<void> {
    this.source = inputName(log);
    for await (const { frames, lineNumbers } of untilStopped(
      readFrames(log, { onProblem: this.problems.add }),
      this.stopped,
    )) {
      for (let index = 0; index < frames.length; index++) {
        this.line = lineNumbers[index];
        this.take(frames[index]);
      }
      this.flush();
      await this.output.drained();
    }
  }

  async listen(specs: string[]): Promise<void> {
    const { openBus } = await import("../../core/can/bus/index.js");
    const { buses } = this;
    try {
      for (const spec of specs) {
        const bus = await openBus(spec, { onNotice: report, onProblem: this.problems.add });
        bus.onFrame((frame) => this.takeLive(frame, bus));
        buses.push(bus);
      }
      const stop = new Promise((resolve) => this.stopped.addEventListener("abort", resolve));
      // A virtual bus has nothing that keeps the process alive.
      const keepAlive = setInterval(() => {}, 60_000);
      if (!this.stopped.aborted) await Promise.race([stop, Promise.all(buses.map(({ closed }) => closed))]);
      clearInterval(keepAlive);
    } finally {
      await Promise.all(buses.map((bus) => bus.close()));
    }
  }

  finish(): number {
    this.flush();
    if (!this.stopped.aborted)
      for (const transfer of this.decoder.unfinished()) warn(`${transfer} did not end`);
    if (!this.options.quiet) for (const line of this.tally.summary()) report(line);
    return this.problems.finish();
  }

  /** A replayed log waits for a slow reader. A real bus cannot, so its records wait, within a limit. */
  private takeLive(frame: ReceivedFrame, bus: Bus): void {
    this.source = frame.bus;
    if (process.stdout.writableLength > MAX_UNSENT_BYTES) {
      this.problems.add(
        `${frame.bus}: a frame is lost: the reader is ${formatSize(MAX_UNSENT_BYTES)} behind`,
      );
      return;
    }
    this.take(frame);
    if (this.output.congested) bus.pause();
    if (this.isFlushDue) return;
    this.isFlushDue = true;
    process.nextTick(() => void this.flushLive());
  }

  private async flushLive(): Promise<void> {
    this.isFlushDue = false;
    this.flush();
    if (this.isWaiting) return;
    this.isWaiting = true;
    await this.output.drained();
    this.isWaiting = false;
    for (const bus of this.buses) bus.resume();
  }

  private take(frame: ReceivedFrame): void {
    if (this.remaining === 0) return;
    if (frame.error) this.tally.errorFrames++;
    if (!this.decoder.push(frame)) this.tally.addUnknown(frame);
    if (this.remaining !== Infinity) this.writeCounted(this.decoder.takeLines().toString());
  }

  private writeCounted(text: string): void {
    for (const line of text.split("\n").slice(0, -1).slice(0, this.remaining)) {
      this.output.write(`${line}\n`);
      if (--this.remaining === 0) requestStop();
    }
  }

  private flush(): void {
    const lines = this.decoder.takeLines();
    if (lines.length > 0) this.output.bytes(lines);
    else this.output.flush();
  }
}

function parseMapping(text: string, { messages, diagnostics }: Database): [string, string] {
  const [, bus, name] = /^([^=]+)=(.+)$/.exec(text) ?? [];
  if (!name) throw new UsageError(`--map: expected BUS=INTERFACE, found ${preview(text)}`);
  if (![...messages, ...diagnostics].some((item) => item.bus === bus)) {
    throw new UsageError(`--map: the database has no bus ${preview(bus)}`);
  }
  return [bus, name];
}
