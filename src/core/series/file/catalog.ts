// The tables of series and of rules.
import { checkKey, checkOptions } from "../checks.js";
import { SeriesError } from "../errors.js";
import { type Filter, isMatcher, passesFilters } from "../filter.js";
import type { AggregationType, CompactionRule, DuplicatePolicy, Labels, SeriesOptions } from "../types.js";
import type { Database } from "./database.js";

/** A series as one transaction sees it. Other processes write too, so none is kept for longer. */
export interface Series {
  id: number;
  key: string;
  retention: number;
  duplicates: DuplicatePolicy | undefined;
  /** -1 while there is no sample. */
  newest: number;
  rules: StoredRule[];
}

export interface StoredRule extends Required<CompactionRule> {
  destinationId: number;
  /** The time from which samples count for the open bucket; null until one arrives. */
  pending: number | null;
}

type SeriesRow = [number, number, DuplicatePolicy | null, number | null, number];
type RuleRow = [string, number, AggregationType, number, number, number | null];

const SELECT_SERIES = `SELECT id, retention, duplicates, (SELECT max(time) FROM samples WHERE series = id),
  EXISTS (SELECT 1 FROM rules WHERE source = id) FROM series WHERE key = ?`;
const SELECT_RULES = `SELECT key, id, type, bucket, align, pending FROM rules JOIN series ON id = destination
  WHERE source = ? ORDER BY key`;

/** The time of the oldest sample that the retention lets be seen. */
export function horizonOf({ retention, newest }: Series): number {
  return retention > 0 ? Math.max(newest - retention, 0) : 0;
}

export class Catalog {
  constructor(private readonly database: Database) {}

  find(key: string): Series | undefined {
    checkKey(key);
    const [row] = this.database.rows<SeriesRow>(SELECT_SERIES, [key]);
    if (!row) return undefined;
    const [id, retention, duplicates, newest, hasRules] = row;
    const rules = hasRules ? this.rulesOf(id) : [];
    return { id, key, retention, duplicates: duplicates ?? undefined, newest: newest ?? -1, rules };
  }

  get(key: string): Series {
    const series = this.find(key);
    if (!series) throw new SeriesError("missing", key);
    return series;
  }

  create(key: string, options: SeriesOptions): Series {
    checkOptions(options);
    const { retention = 0, duplicates = null, labels = {} } = options;
    const sql = "INSERT INTO series (key, retention, duplicates, labels) VALUES (?, ?, ?, ?)";
    this.database.run(sql, [key, retention, duplicates, JSON.stringify(labels)]);
    return this.get(key);
  }

  alter({ id }: Series, options: SeriesOptions): void {
    checkOptions(options);
    const { retention = null, duplicates = null, labels } = options;
    const sql = `UPDATE series SET retention = coalesce(?, retention), duplicates = coalesce(?, duplicates),
      labels = coalesce(?, labels) WHERE id = ?`;
    this.database.run(sql, [retention, duplicates, labels ? JSON.stringify(labels) : null, id]);
  }

  delete({ id }: Series): void {
    this.database.run("DELETE FROM samples WHERE series = ?", [id]);
    this.database.run("DELETE FROM rules WHERE source = ? OR destination = ?", [id, id]);
    this.database.run("DELETE FROM series WHERE id = ?", [id]);
  }

  labelsOf({ id }: Series): Labels {
    return JSON.parse(this.database.value("SELECT labels FROM series WHERE id = ?", [id]) ?? "{}");
  }

  keys(filters: Filter[] = []): string[] {
    // SQLite discards most series by the text of one label, before any JSON is parsed.
    const sure = filters.find((filter) => isMatcher(filter) && filter.values.length === 1);
    const text = sure ? JSON.stringify(sure.values[0]) : "{";
    return this.database
      .rows<[string, string]>("SELECT key, labels FROM series WHERE instr(labels, ?)", [text])
      .filter(([, labels]) => filters.length === 0 || passesFilters(JSON.parse(labels), filters))
      .map(([key]) => key)
      .sort();
  }

  sourceOf({ id }: Series): string | undefined {
    return this.database.value("SELECT key FROM rules JOIN series ON id = source WHERE destination = ?", [
      id,
    ]);
  }

  createRule(
    sourceKey: string,
    { destination: destinationKey, type, bucket, align = 0 }: CompactionRule,
  ): void {
    if (sourceKey === destinationKey) throw new SeriesError("rule-to-itself", sourceKey);
    const [source, destination] = [this.get(sourceKey), this.get(destinationKey)];
    if (this.sourceOf(source)) throw new SeriesError("source-is-compacted", sourceKey);
    if (destination.rules.length > 0) throw new SeriesError("destination-has-rules", destinationKey);
    if (this.sourceOf(destination)) throw new SeriesError("destination-has-source", destinationKey);
    const sql = "INSERT INTO rules (destination, source, type, bucket, align) VALUES (?, ?, ?, ?, ?)";
    this.database.run(sql, [destination.id, source.id, type, bucket, align]);
  }

  deleteRule(source: string, destination: string): void {
    const ids = [this.get(source).id, this.get(destination).id];
    const deleted = this.database.run("DELETE FROM rules WHERE source = ? AND destination = ?", ids);
    if (deleted === 0) throw new SeriesError("no-rule", source);
  }

  savePending({ pending, destinationId }: StoredRule): void {
    this.database.run("UPDATE rules SET pending = ? WHERE destination = ?", [pending, destinationId]);
  }

  private rulesOf(id: number): StoredRule[] {
    return this.database
      .rows<RuleRow>(SELECT_RULES, [id])
      .map(([destination, destinationId, type, bucket, align, pending]) => {
        return { destination, destinationId, type, bucket, align, pending };
      });
  }
}
