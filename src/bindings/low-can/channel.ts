// One event of one source, behind one filter.
import { stringifyJson } from "../../core/io/json.js";
import { MAX_TIMER_MS } from "../../core/io/limits.js";
import type { Api, ApiEvent, Timer } from "../../index.js";
import type { Sample } from "./sources.js";

/** What a subscriber asks for. */
export interface Filter {
  /** In hertz. */
  frequency?: number;
  min?: number;
  max?: number;
  /** Where to send the flow control that an ISO-TP sender waits for. */
  txId?: number;
}

/** What the database says about the events of a signal. */
export interface Rules {
  sendSame: boolean;
  maxFrequency: number;
  forceSendChanged: boolean;
}

/** Whether what a subscriber gets depends on what it got before, so that it cannot share a channel. */
export function hasMemory(filter: Filter, rules: Rules): boolean {
  return Boolean(filter.frequency) || rules.maxFrequency > 0 || !rules.sendSame;
}

export class Channel {
  private readonly remembers: boolean;
  /** The pause after an event before an unchanged value may follow, and before a changed one may. */
  private readonly pauseMs: number;
  private readonly changePauseMs: number;
  private sent?: { value: unknown; atMs: number };
  private held?: Sample;
  private timer?: Timer;

  /** Channels of one source with the same `key` would behave alike. */
  constructor(
    readonly key: string,
    readonly event: ApiEvent,
    readonly filter: Filter,
    private readonly rules: Rules,
    private readonly format: (sample: Sample) => unknown,
    private readonly api: Api,
  ) {
    const asked = periodMs(filter.frequency ?? 0);
    this.remembers = hasMemory(filter, rules);
    this.pauseMs = Math.max(asked, periodMs(rules.maxFrequency));
    this.changePauseMs = rules.forceSendChanged ? asked : this.pauseMs;
  }

  offer(sample: Sample): void {
    const { min, max } = this.filter;
    // NaN is within no bounds.
    if ((min !== undefined && !(sample.number >= min)) || (max !== undefined && !(sample.number <= max)))
      return;
    if (this.remembers) this.thin(sample);
    else this.event.push(this.format(sample));
  }

  close(): void {
    this.timer?.cancel();
    this.timer = this.held = undefined;
  }

  private thin(sample: Sample): void {
    const isChange = !this.sent || !isSame(sample.value, this.sent.value);
    const waitMs = this.sent
      ? this.sent.atMs + (isChange ? this.changePauseMs : this.pauseMs) - performance.now()
      : 0;
    this.held = isChange ? sample : undefined;
    if (waitMs <= 0 && (isChange || this.rules.sendSame)) this.send(sample);
    else if (isChange)
      this.timer ??= this.api.after(Math.min(Math.ceil(waitMs), MAX_TIMER_MS), () => this.endPause());
  }

  private endPause(): void {
    this.timer = undefined;
    // Timers can be a little early, so the sample goes through the same test again.
    if (this.held) this.thin(this.held);
  }

  private send(sample: Sample): void {
    this.close();
    this.sent = { value: sample.value, atMs: performance.now() };
    this.event.push(this.format(sample));
  }
}

function periodMs(frequency: number): number {
  return frequency > 0 ? 1000 / frequency : 0;
}

function isSame(a: unknown, b: unknown): boolean {
  return a === b || Object.is(a, b) || (typeof a === "object" && stringifyJson(a) === stringifyJson(b));
}
