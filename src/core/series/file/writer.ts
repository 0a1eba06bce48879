// Applies the rules of retention, duplicates and compaction to the samples of one transaction.

import type { Rule } from "../errors.js";
import type { DuplicatePolicy, NewSample, SampleValue } from "../types.js";
import { resolveDuplicate } from "../values.js";
import { horizonOf, type Series } from "./catalog.js";
import { Compaction, type Tables } from "./compaction.js";
import { appendRow, type Rows } from "./samples.js";

const MOST_READ_AHEAD = 64;

/** All the samples of a series between two times, those of this transaction included. */
interface Stretch {
  from: number;
  to: number;
  /** How many were asked for. */
  count: number;
  values: Map<number, SampleValue>;
}

interface Target {
  series: Series;
  /** Kept apart for each series, so that they reach the table in the order of its key. */
  rows: Rows;
  compactions: Compaction[];
  stretch?: Stretch;
}

export class Writer {
  private readonly targets = new Map<string, Target>();

  constructor(private readonly tables: Tables) {}

  /** Gives the rule that refuses the sample, if one does. */
  add(sample: NewSample, onDuplicate?: DuplicatePolicy): Rule | undefined {
    const target = this.targets.get(sample.key) ?? this.open(sample);
    if (!target) return "missing";
    const { series } = target;
    const { time } = sample;
    if (time < horizonOf(series)) return "too-old";
    const value = time > series.newest ? sample.value : this.settleLate(target, sample, onDuplicate);
    if (value === undefined) return "duplicate";
    for (const compaction of target.compactions) compaction.noteSample(time);
    appendRow(target.rows, series, time, value);
    if (time > series.newest) series.newest = time;
    return undefined;
  }

  finish(): void {
    const { samples } = this.tables;
    const targets = [...this.targets.values()];
    // A plain loop, because flatMap took a sixth of a recording's time.
    const all: Rows = [];
    for (const { rows } of targets) for (const parameter of rows) all.push(parameter);
    samples.put(all);
    for (const { compactions } of targets) for (const compaction of compactions) compaction.finish();
    for (const { series } of targets) samples.trim(series);
  }

  private open({ key, create }: NewSample): Target | undefined {
    const { catalog } = this.tables;
    const series = catalog.find(key) ?? (create && catalog.create(key, create));
    if (!series) return undefined;
    const compactions = series.rules.map((rule) => new Compaction(this.tables, series, rule));
    const target = { series, rows: [], compactions };
    this.targets.set(key, target);
    return target;
  }

  private settleLate(
    target: Target,
    { time, value }: NewSample,
    onDuplicate: DuplicatePolicy | undefined,
  ): SampleValue | undefined {
    const policy = onDuplicate ?? target.series.duplicates ?? "block";
    if (policy === "last") return value;
    const { values } = this.stretchAround(target, time);
    const stored = values.get(time);
    const result = stored === undefined ? value : resolveDuplicate(policy, stored, value);
    if (result !== undefined) values.set(time, result);
    return result;
  }

  /** Reads ever further ahead while late samples follow each other, as when an older log is recorded. */
  private stretchAround(target: Target, time: number): Stretch {
    const { series, stretch: previous } = target;
    if (previous && time >= previous.from && time <= previous.to) return previous;
    this.tables.samples.put(target.rows);
    target.rows = [];
    const count = previous && time > previous.to ? Math.min(previous.count * 2, MOST_READ_AHEAD) : 1;
    const page = this.tables.samples.read(series, { from: time, to: series.newest, reverse: false, count });
    const values = new Map(page.map((sample) => [sample.time, sample.value]));
    target.stretch = { from: time, to: page.at(-1)?.time ?? time, count, values };
    return target.stretch;
  }
}
