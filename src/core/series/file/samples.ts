// The table of samples.
import { Failure } from "../../io/errors.js";
import { bucketStart } from "../bucket.js";
import { MAX_TIME } from "../checks.js";
import type { PageRequest } from "../query.js";
import type { Sample, SampleValue, TimeRange } from "../types.js";
import { valueOfText, valueToText } from "../values.js";
import { horizonOf, type Series } from "./catalog.js";
import type { Database, Parameter } from "./database.js";

const IN_RANGE = "FROM samples WHERE series = ? AND time BETWEEN ? AND ?";
const SELECT_FORWARD = `SELECT time, value ${IN_RANGE} ORDER BY time LIMIT ?`;
const SELECT_BACKWARD = `SELECT time, value ${IN_RANGE} ORDER BY time DESC LIMIT ?`;
const SELECT_EXTREMES = ["max", "min"].map((end) => `SELECT time, ${end}(value) ${IN_RANGE}`);

// A call into libsql costs several times as much as a row, so rows are inserted many at a time.
const INSERTS = [128, 16, 4, 1].map((rows) => ({
  parameters: rows * 3,
  sql: `INSERT OR REPLACE INTO samples VALUES ${Array(rows).fill("(?, ?, ?)").join(", ")}`,
}));

/** Samples that wait to be inserted, three parameters for each. */
export type Rows = Parameter[];

export function appendRow(rows: Rows, { id }: Series, time: number, value: SampleValue): void {
  rows.push(id, time, typeof value === "number" ? value : valueToText(value));
}

export class Samples {
  constructor(private readonly database: Database) {}

  /** It also reads what the retention hides. */
  read({ id }: Series, { from, to, reverse, count }: PageRequest): Sample[] {
    const sql = reverse ? SELECT_BACKWARD : SELECT_FORWARD;
    return this.database.rows<[number, number | string]>(sql, [id, from, to, count]).map(([time, value]) => {
      // A damaged file could otherwise send a query round in a circle.
      if (!(time >= from && time <= to)) throw new Failure(`${this.database.name}: the store is damaged`);
      return { time, value: typeof value === "number" ? value : valueOfText(value) };
    });
  }

  at(series: Series, time: number): Sample | undefined {
    return this.read(series, { from: time, to: time, reverse: false, count: 1 })[0];
  }

  before(series: Series, time: number): Sample | undefined {
    return this.read(series, { from: 0, to: time - 1, reverse: true, count: 1 })[0];
  }

  atOrAfter(series: Series, time: number): Sample | undefined {
    return this.read(series, { from: time, to: MAX_TIME, reverse: false, count: 1 })[0];
  }

  /** The lowest and the highest sample of a range; undefined when it holds anything but numbers. */
  extremes({ id }: Series, { from, to }: Required<TimeRange>): Sample[] | undefined {
    const found: Sample[] = [];
    // To SQLite, any text is higher than any number.
    for (const sql of SELECT_EXTREMES) {
      const [[time, value]] = this.database.rows<[number | null, number | string]>(sql, [id, from, to]);
      if (time === null) break;
      if (typeof value !== "number") return undefined;
      found.push({ time, value });
    }
    return found;
  }

  count(series: Series): number {
    return this.database.value(`SELECT count(*) ${IN_RANGE}`, [series.id, horizonOf(series), MAX_TIME]) ?? 0;
  }

  /** Inserts or replaces. */
  put(rows: Rows): void {
    let at = 0;
    for (const { parameters, sql } of INSERTS) {
      for (; rows.length - at >= parameters; at += parameters) {
        this.database.run(sql, rows.slice(at, at + parameters));
      }
    }
  }

  delete({ id }: Series, { from, to }: Required<TimeRange>): number {
    return this.database.run(`DELETE ${IN_RANGE}`, [id, from, to]);
  }

  /** Deletes what the retention hides, apart from the samples that a compaction may still need. */
  trim(series: Series): void {
    const horizon = horizonOf(series);
    if (horizon === 0) return;
    const needed = series.rules.map((rule) => {
      const start = bucketStart(horizon, rule);
      return rule.type === "twa" ? (this.before(series, start)?.time ?? start) : start;
    });
    this.delete(series, { from: 0, to: Math.min(horizon, ...needed) - 1 });
  }
}
