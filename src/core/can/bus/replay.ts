// A log played as a bus. Its frames get the present time, and what is sent to it goes nowhere.
import { accessSync, constants, statSync } from "node:fs";
import { setTimeout as delay, setImmediate as nextTurn } from "node:timers/promises";
import { Failure, reasonOf } from "../../io/errors.js";
import { MAX_TIMER_MS } from "../../io/limits.js";
import type { ReceivedFrame } from "../frame.js";
import { readFrames } from "../log/reader.js";
import { BaseBus, type BusOptions, type FrameListener } from "./bus.js";
import { type Parameter, splitParameters } from "./parameters.js";

interface ReplaySettings {
  /** How many times faster than recorded; 0 is as fast as possible. */
  speed: number;
  loop: boolean;
  /** Seconds before the first frame. */
  delay: number;
  /** The only interface of the log to play. */
  bus: string;
}

const PARAMETERS: Parameter[] = [
  { name: "speed", value: "N", type: "number", min: 0 },
  { name: "loop" },
  { name: "delay", value: "SECONDS", type: "number", min: 0 },
  { name: "bus", value: "NAME" },
];
/** The pause between two passes, in the log's time. */
const LOOP_GAP_MS = 10;
const FRAMES_PER_TURN = 256;

export class ReplayBus extends BaseBus {
  private readonly path: string;
  private readonly settings: Partial<ReplaySettings>;
  private readonly stopping = new AbortController();
  private started = false;
  /** When the next frame is due, on the clock of `performance.now`. */
  private dueMs = 0;
  private paused?: { promise: Promise<void>; end(): void };

  constructor(text: string, options: BusOptions) {
    super("replay", options);
    ({ target: this.path, values: this.settings } = splitParameters<ReplaySettings>(text, PARAMETERS));
    if (this.path !== "-") checkReadable(this.path);
  }

  /** The log starts with its first listener, who thus misses nothing. */
  override onFrame(listener: FrameListener): () => void {
    if (!this.started) void this.play();
    this.started = true;
    return super.onFrame(listener);
  }

  override pause(): void {
    if (this.paused) return;
    let end = (): void => {};
    const promise = new Promise<void>((resolve) => {
      end = resolve;
    });
    this.paused = { promise, end };
  }

  override resume(): void {
    this.paused?.end();
    this.paused = undefined;
  }

  protected transmit(): void {}

  protected release(): void {
    this.stopping.abort();
    this.resume();
  }

  private async play(): Promise<void> {
    const onProblem = this.options.onProblem ?? (() => {});
    try {
      await this.sleep((this.settings.delay ?? 0) * 1000);
      this.dueMs = performance.now();
      let count = await this.playOnce(onProblem);
      if (count === 0 && !this.isClosed) onProblem(`${this.path}: no frame to replay`);
      // Bad lines were reported in the first pass.
      while (this.settings.loop && this.path !== "-" && count > 0) count = await this.playOnce(() => {});
    } catch (error) {
      if (!this.isClosed) onProblem(reasonOf(error));
    }
    await this.close();
  }

  private async playOnce(onProblem: (message: string) => void): Promise<number> {
    const { speed = 1, bus } = this.settings;
    const msPerSecond = speed === 0 ? 0 : 1000 / speed;
    let previous: number | undefined;
    let count = 0;
    for await (const { frames } of readFrames(this.path, { onProblem })) {
      for (const frame of frames) {
        if (frame.error || (bus !== undefined && frame.bus !== bus)) continue;
        // Logs joined by cat step back in time.
        this.dueMs += Math.max(frame.time - (previous ?? frame.time), 0) * msPerSecond;
        previous = frame.time;
        const isEarly = this.dueMs > performance.now();
        if (++count % FRAMES_PER_TURN === 0 || isEarly || this.paused) await this.waitUntilDue();
        if (this.isClosed) return 0;
        this.deliverNow(frame);
      }
    }
    this.dueMs += (LOOP_GAP_MS / 1000) * msPerSecond;
    return count;
  }

  private deliverNow(frame: ReceivedFrame): void {
    frame.time = Math.round((performance.timeOrigin + performance.now()) * 1000) / 1e6;
    this.deliver(frame);
  }

  private async waitUntilDue(): Promise<void> {
    await this.sleep(this.dueMs - performance.now());
    await this.paused?.promise;
  }

  private async sleep(milliseconds: number): Promise<void> {
    const options = { signal: this.stopping.signal };
    if (milliseconds > 0) await delay(Math.min(Math.ceil(milliseconds), MAX_TIMER_MS), undefined, options);
    else await nextTurn();
  }
}

function checkReadable(path: string): void {
  try {
    accessSync(path, constants.R_OK);
    if (statSync(path).isDirectory()) throw new Failure("it is a folder");
  } catch (error) {
    throw new Failure(`${path}: ${reasonOf(error)}`, { cause: error });
  }
}
