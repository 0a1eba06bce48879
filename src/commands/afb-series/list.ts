import { preview } from "../../core/io/json.js";
import { Output } from "../../core/io/output.js";
import { printable } from "../../core/io/terminal.js";
import { formatDuration, formatLocalTime, toSeconds } from "../../core/series/time.js";
import type { Sample, SeriesInfo, SeriesStore } from "../../core/series/types.js";
import { withStore } from "./options.js";
import { checkSelection, selectKeys } from "./select.js";
import type { SeriesCommandOptions } from "./spec.js";

interface Summary extends SeriesInfo {
  key: string;
  count: number;
  newest: Sample | undefined;
}

export async function run(options: SeriesCommandOptions, names: string[]): Promise<number> {
  checkSelection(names, options.label, false);
  const output = new Output();
  const rows = process.stdout.isTTY && !options.json ? [HEADINGS] : undefined;
  await withStore(options, { readOnly: true }, async (store) => {
    for (const key of await selectKeys(store, names, options.label)) {
      const summary = await summarise(store, key);
      if (rows) rows.push(rowOf(summary));
      else printRecord(output, summary);
      if (output.congested) await output.drained();
    }
  });
  if (rows) output.write(formatTable(rows));
  await output.drained();
  return 0;
}

async function summarise(store: SeriesStore, key: string): Promise<Summary> {
  const [info, count, newest] = await Promise.all([store.info(key), store.count(key), store.last(key)]);
  return { ...info, key, count, newest };
}

/** The record of the newest sample, with more members. */
function printRecord(output: Output, summary: Summary): void {
  const { key, newest, count, first, retention, labels, source } = summary;
  output.record({
    time: toSeconds(newest?.time ?? 0),
    name: key,
    value: newest?.value ?? null,
    count,
    first: first === undefined ? undefined : toSeconds(first),
    retention: toSeconds(retention),
    labels,
    source,
  });
}

const HEADINGS = ["NAME", "SAMPLES", "FIRST", "LAST", "VALUE", "RETENTION", "LABELS"];

function rowOf({ key, count, first, newest, retention, labels }: Summary): string[] {
  const timeOf = (time: number | undefined): string =>
    time === undefined ? "" : formatLocalTime(time).slice(0, 19);
  const shown = Object.entries(labels).filter(([name]) => name !== "class");
  return [
    key,
    String(count),
    timeOf(first),
    timeOf(newest?.time),
    newest ? preview(newest.value) : "",
    retention > 0 ? formatDuration(retention) : "",
    shown.map((pair) => pair.join("=")).join(" "),
  ].map(printable);
}

/** Leaves out the columns that have only a heading. */
function formatTable(rows: string[][]): string {
  const columns = HEADINGS.map((_, at) => rows.map((row) => row[at]))
    .filter((cells, at) => at < 2 || cells.slice(1).some(Boolean))
    .map((cells, at) => {
      const width = cells.reduce((most, cell) => Math.max(most, cell.length), 0);
      return cells.map((cell) => (at === 1 ? cell.padStart(width) : cell.padEnd(width)));
    });
  return rows
    .map(
      (_, at) =>
        `${columns
          .map((cells) => cells[at])
          .join("  ")
          .trimEnd()}\n`,
    )
    .join("");
}
