// Keeps the destination of one rule in step with its source, during one transaction.
import { Aggregator } from "../aggregate.js";
import { bucketStart } from "../bucket.js";
import { MAX_TIME } from "../checks.js";
import { PAGE_SAMPLES } from "../query.js";
import type { Sample, TimeRange } from "../types.js";
import type { Catalog, Series, StoredRule } from "./catalog.js";
import { appendRow, type Rows, type Samples } from "./samples.js";

export interface Tables {
  catalog: Catalog;
  samples: Samples;
}

export class Compaction {
  /** The closed buckets to compute: by their start, the time from which samples count. */
  private readonly due = new Map<number, number>();
  private readonly savedPending: number | null;

  constructor(
    private readonly tables: Tables,
    private readonly source: Series,
    private readonly rule: StoredRule,
  ) {
    this.savedPending = rule.pending;
  }

  /** Call it before the source's `newest` takes the sample into account. */
  noteSample(time: number): void {
    const { rule } = this;
    const isLate = time <= this.source.newest;
    if (!isLate) rule.pending ??= time;
    const [start, open] = [bucketStart(time, rule), this.openStart()];
    const pending = rule.pending ?? open;
    if (start < open) this.due.set(start, start);
    else if (start > open) {
      this.due.set(open, pending);
      rule.pending = start;
    } else {
      // A late sample makes its whole bucket count, also the samples from before the rule.
      rule.pending = isLate ? start : Math.min(pending, time);
    }
  }

  /** Call it once the samples are deleted. Only the two buckets at the ends can have any left. */
  noteDeletion({ from, to }: Required<TimeRange>): void {
    const { catalog, samples } = this.tables;
    const open = this.openStart();
    const [first, last] = [bucketStart(from, this.rule), bucketStart(to, this.rule)];
    const destination = catalog.get(this.rule.destination);
    for (const start of [first, last]) {
      if (start < open && samples.at(destination, Math.max(start, 0))) this.due.set(start, start);
    }
    samples.delete(destination, { from: first, to: Math.min(Math.max(last, 0), open - 1) });
  }

  /** Call it once the source's samples are in the table. */
  finish(): void {
    const { catalog, samples } = this.tables;
    if (this.rule.pending !== this.savedPending) catalog.savePending(this.rule);
    if (this.due.size === 0) return;
    const destination = catalog.get(this.rule.destination);
    const rows: Rows = [];
    for (const [start, from] of this.due) {
      const result = this.compute(start, from);
      if (!result) continue;
      appendRow(rows, destination, result.time, result.value);
      destination.newest = Math.max(destination.newest, result.time);
    }
    samples.put(rows);
    samples.trim(destination);
  }

  /** What the open bucket holds so far. */
  openBucket(): Sample | undefined {
    const { pending } = this.rule;
    return pending === null ? undefined : this.compute(this.openStart(), pending);
  }

  private openStart(): number {
    return bucketStart(this.rule.pending ?? this.source.newest, this.rule);
  }

  private compute(start: number, from: number): Sample | undefined {
    const { source, rule } = this;
    const { samples } = this.tables;
    const end = Math.min(start + rule.bucket, MAX_TIME);
    const isWeighted = rule.type === "twa";
    const before = isWeighted && from === start ? samples.before(source, start) : undefined;
    const aggregator = new Aggregator(rule, { from, to: end }, before);
    for (let next = from; next < end; ) {
      const page = samples.read(source, { from: next, to: end - 1, reverse: false, count: PAGE_SAMPLES });
      // Samples of one bucket close none, so that this one step takes them all.
      aggregator.push(page).next();
      next = page.length < PAGE_SAMPLES ? end : page[page.length - 1].time + 1;
    }
    const [result] = aggregator.close(isWeighted ? samples.atOrAfter(source, end) : undefined);
    // As in Redis, where a compaction holds numbers.
    return typeof result?.value === "boolean" ? { ...result, value: Number(result.value) } : result;
  }
}
