// Applies the rules of retention, duplicates and compaction to the samples of one transaction.

import type { Rule } from "../errors.js";
import type { DuplicatePolicy, NewSample, SampleValue } from "../types.js";
import { resolveDuplicate } from "../values.js";
import { horizonOf, type Series } from "./catalog.js";
import { Compaction, type Tables } from "./compaction.js";
import { appendRow, type Rows } from "./samples.js";

interface Target {
  series: Series;
  /** Kept apart for each series, so that they reach the table in the order of its key. */
  rows: Rows;
  compactions: Compaction[];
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
    samples.put(targets.flatMap(({ rows }) => rows));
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
    this.tables.samples.put(target.rows);
    target.rows = [];
    const stored = this.tables.samples.at(target.series, time);
    return stored ? resolveDuplicate(policy, stored.value, value) : value;
  }
}
