// The options that several subcommands share.
import { UsageError } from "../../core/io/errors.js";
import { preview } from "../../core/io/json.js";
import { openStore } from "../../core/series/open.js";
import { DURATION_EXPECTED, parseDuration, parseTime } from "../../core/series/time.js";
import type { SeriesStore, StoreOptions, TimeRange } from "../../core/series/types.js";
import { report } from "../cli/report.js";
import type { SeriesCommandOptions } from "./spec.js";

const TIME_EXPECTED = "seconds since the epoch, a date such as 2024-05-01T12:00, now, or -10m";

/** Opens the store of --db for some work, and closes it however that ends. */
export async function withStore<Result>(
  { db }: SeriesCommandOptions,
  options: StoreOptions,
  work: (store: SeriesStore) => Promise<Result>,
): Promise<Result> {
  if (!db || db === "-") throw new UsageError("--db must name a file or a redis:// URL");
  const store = await openStore(db, { ...options, onNotice: report });
  try {
    return await work(store);
  } finally {
    await store.close();
  }
}

export function durationOption(
  options: SeriesCommandOptions,
  name: "retention" | "last" | "bucket",
): number | undefined {
  const text = options[name];
  return text === undefined ? undefined : (parseDuration(text) ?? refuse(name, DURATION_EXPECTED, text));
}

export function timeOption(options: SeriesCommandOptions, name: "from" | "to" | "align"): number | undefined {
  const text = options[name];
  return text === undefined ? undefined : (parseTime(text) ?? refuse(name, TIME_EXPECTED, text));
}

export function rangeOption(options: SeriesCommandOptions): TimeRange {
  const [from, to] = [timeOption(options, "from"), timeOption(options, "to")];
  if (from !== undefined && to !== undefined && from > to) throw new UsageError("--from is later than --to");
  return { from, to };
}

/** Refuses more than one of the options. */
export function atMostOne(options: SeriesCommandOptions, ...names: (keyof SeriesCommandOptions)[]): void {
  const [first, second] = names.filter((name) => options[name] !== undefined);
  if (second) throw new UsageError(`--${first} and --${second} do not go together`);
}

export function refuse(option: string, expected: string, found: string): never {
  throw new UsageError(`--${option}: expected ${expected}, found ${preview(found)}`);
}
