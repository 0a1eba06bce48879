// Where decoded frames go: stdout, the plug-in, and the count of what was bad.
import { once } from "node:events";
import { setTimeout as delay } from "node:timers/promises";
import { describeError } from "../../core/io/errors.js";
import { Output } from "../../core/io/output.js";
import type { DataRecord } from "../../core/io/records.js";
import type { Skipped } from "../../core/serial/framing/options.js";
import type { LoadedPlugin } from "../../core/serial/plugin.js";
import type { Protocol } from "../../core/serial/protocol.js";
import { Problems, report, warn } from "../cli/report.js";
import { stopSignal } from "../cli/stop.js";
import type { DecodeOptions } from "./spec.js";

/** How long bytes may come without a frame before the settings are suspected. */
const HINT_MS = 3000;
/** How long a plug-in's own timers and sockets may delay the end. */
const PLUGIN_GRACE_MS = 2000;
const NO_FRAME = "bytes came but no good frame; check --baud, --framing, --crc and --message";

export class Receiver {
  private readonly output = new Output();
  private readonly badFrames = new Problems("bad frame");
  /** Only for its limit on how much is shown. */
  private readonly texts = new Problems();
  private readonly pluginFailures = new Problems("failed call");
  private count = 0;
  private hint: NodeJS.Timeout | undefined;
  private hasHinted = false;

  constructor(
    private readonly protocol: Protocol,
    private readonly plugin: LoadedPlugin | undefined,
    private readonly options: DecodeOptions,
  ) {}

  get isDone(): boolean {
    return this.count === this.options.count;
  }

  /** Handles the frames of one connection or file. */
  async receive(
    name: string,
    input: AsyncIterable<Buffer>,
    startsInMidStream?: () => boolean,
  ): Promise<void> {
    const onSkip = (skipped: Skipped): void => this.skip(name, skipped);
    for await (const batch of this.protocol.read(this.watch(input), {
      onSkip,
      onWarning: warn,
      startsInMidStream,
    })) {
      const records = batch.slice(0, (this.options.count ?? Infinity) - this.count);
      this.count += records.length;
      if (!this.options.quiet) this.print(records);
      await this.output.drained();
      if (this.plugin) await this.process(this.plugin, records);
      if (this.isDone) return;
    }
  }

  /** Lets the plug-in finish, and gives the exit code. */
  async finish(): Promise<number> {
    clearTimeout(this.hint);
    const isFruitless = this.hint !== undefined && this.count === 0 && !stopSignal().aborted;
    if (isFruitless) this.suspectSettings();
    if (this.plugin) {
      await this.plugin.exit();
      await Promise.race([once(process, "beforeExit"), delay(PLUGIN_GRACE_MS, undefined, { ref: false })]);
    }
    return Math.max(this.badFrames.finish(), this.pluginFailures.finish(), Number(isFruitless));
  }

  /** The messages of one read share their time and name, and printing those again for each would be a third of the work. */
  private print(records: DataRecord[]): void {
    if (this.options.framing === "lines") {
      for (const record of records) this.output.record(record);
      return;
    }
    const [{ time, name }] = records;
    const head = `${JSON.stringify({ time, name }).slice(0, -1)},"value":`;
    for (const { value } of records) this.output.write(`${head}${JSON.stringify(value)}}\n`);
  }

  private async *watch(input: AsyncIterable<Buffer>): AsyncGenerator<Buffer> {
    for await (const chunk of input) {
      this.hint ??= setTimeout(() => this.suspectSettings(), HINT_MS);
      yield chunk;
    }
  }

  private suspectSettings(): void {
    if (this.count === 0 && !this.hasHinted) report(NO_FRAME);
    this.hasHinted = true;
  }

  private skip(name: string, { offset, message, isText }: Skipped): void {
    // The frame that Ctrl-C interrupts is not the device's fault.
    if (stopSignal().aborted) return;
    (isText ? this.texts : this.badFrames).add(`${name}: byte ${offset}: ${message}`);
  }

  private async process(plugin: LoadedPlugin, records: DataRecord[]): Promise<void> {
    for (const record of records) {
      try {
        const result = plugin.process(record);
        if (result === undefined) continue;
        await result;
        if (stopSignal().aborted) return;
      } catch (error) {
        this.pluginFailures.add(`${this.options.plugin}: process failed: ${describeError(error)}`);
      }
    }
  }
}
