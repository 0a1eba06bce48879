// Samples as lines: records or CSV, each either by leaf or joined.
import { formatRecord } from "../../core/io/records.js";
import { printable } from "../../core/io/terminal.js";
import { classOf, pathWithin, type Step, withLeaf } from "../../core/series/leaves.js";
import type { MergedSample } from "../../core/series/merge.js";
import { toSeconds } from "../../core/series/time.js";
import type { SampleValue, SeriesStore } from "../../core/series/types.js";
import type { SeriesCommandOptions } from "./spec.js";

export interface Format {
  head: string;
  lines(samples: MergedSample[]): string;
}

/** Where the samples of a series stand in a joined record. */
interface Place {
  name: string;
  path: Step[];
}

export async function createFormat(
  store: SeriesStore,
  keys: string[],
  { csv, join }: SeriesCommandOptions,
): Promise<Format> {
  if (csv) return join ? columnsFormat(keys) : rowsFormat(keys);
  return join ? joinedFormat(await Promise.all(keys.map((key) => placeOf(store, key)))) : recordsFormat(keys);
}

function recordsFormat(keys: string[]): Format {
  const line = ({ time, source, value }: MergedSample): string =>
    formatRecord({ time: toSeconds(time), name: keys[source], value });
  return { head: "", lines: (samples) => samples.map(line).join("") };
}

async function placeOf(store: SeriesStore, key: string): Promise<Place> {
  const name = classOf((await store.info(key)).labels);
  const path = name === undefined ? undefined : pathWithin(name, key);
  // A name that has held both plain values and objects gives separate records for them.
  return name === undefined || !path ? { name: key, path: [] } : { name, path };
}

function joinedFormat(places: Place[]): Format {
  const joinMoment = (samples: MergedSample[]): string => {
    const time = toSeconds(samples[0].time);
    const records = new Map<string, { time: number; name: string; value: unknown }>();
    for (const { source, value } of samples) {
      const { name, path } = places[source];
      const shape = `${typeof path[0]} ${name}`;
      records.set(shape, { time, name, value: withLeaf(records.get(shape)?.value, path, value) });
    }
    return [...records.values()].map(formatRecord).join("");
  };
  return { head: "", lines: (samples) => byMoment(samples).map(joinMoment).join("") };
}

function rowsFormat(keys: string[]): Format {
  const names = keys.map(csvCell);
  const line = ({ time, source, value }: MergedSample): string =>
    `${toSeconds(time)},${names[source]},${csvCell(value)}\n`;
  return { head: "time,name,value\n", lines: (samples) => samples.map(line).join("") };
}

function columnsFormat(keys: string[]): Format {
  const line = (samples: MergedSample[]): string => {
    const cells = keys.map(() => "");
    for (const { source, value } of samples) cells[source] = csvCell(value);
    return `${toSeconds(samples[0].time)},${cells.join(",")}\n`;
  };
  return {
    head: `${["time", ...keys].map(csvCell).join(",")}\n`,
    lines: (samples) => byMoment(samples).map(line).join(""),
  };
}

function byMoment(samples: MergedSample[]): MergedSample[][] {
  const moments: MergedSample[][] = [];
  for (const sample of samples) {
    const moment = moments.at(-1);
    if (moment?.[0].time === sample.time) moment.push(sample);
    else moments.push([sample]);
  }
  return moments;
}

/** A text that a spreadsheet would run as a formula gets an apostrophe before it. */
export function csvCell(value: SampleValue): string {
  if (typeof value !== "string") return String(value ?? "");
  const text = /^\s*[=+@-]|^[\t\r]/.test(value) && !/^-\d+(\.\d+)?$/.test(value) ? `'${value}` : value;
  const safe = process.stdout.isTTY ? printable(text) : text;
  return /[",;\p{Cc}]|^\s|\s$|^$/u.test(safe) ? `"${safe.replaceAll('"', '""')}"` : safe;
}
