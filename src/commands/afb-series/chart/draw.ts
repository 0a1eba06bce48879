import { Failure } from "../../../core/io/errors.js";
import { writeWhole } from "../../../core/io/output.js";
import { wantsColour } from "../../../core/io/terminal.js";
import { readPeaks } from "../../../core/series/peaks.js";
import { collect } from "../../../core/series/query.js";
import type { RangeQuery, Sample, SeriesStore } from "../../../core/series/types.js";
import type { SeriesCommandOptions } from "../spec.js";
import { makePlot, type Trace } from "./plot.js";
import { drawSvg } from "./svg.js";
import { drawInTerminal } from "./terminal.js";

const MAX_SERIES = 100;
const MAX_BUCKETS = 1_000_000;

export interface Selection {
  store: SeriesStore;
  keys: string[];
  query: RangeQuery;
  /** What the query would print of a series. */
  read(key: string): AsyncIterable<Sample[]>;
}

export async function drawChart(selection: Selection, options: SeriesCommandOptions): Promise<void> {
  const { svg } = options;
  const width = options.width ?? (svg === undefined ? process.stdout.columns || 80 : 900);
  // Two samples for each column of dots or pixels look the same as all of them.
  const traces = await readTraces(selection, options.points ?? width * (svg === undefined ? 4 : 2));
  const plot = makePlot(traces);
  if (svg !== undefined)
    writeWhole(svg, drawSvg(plot, width, options.height ?? (traces.length > 1 ? 140 : 300)));
  else {
    const rows = options.height ?? (traces.length > 1 ? 7 : 15);
    writeWhole("-", drawInTerminal(plot, { columns: width, rows, colour: wantsColour(process.stdout) }));
  }
}

async function readTraces({ store, keys, query, read }: Selection, points: number): Promise<Trace[]> {
  if (keys.length > MAX_SERIES)
    throw new Failure(`a chart takes up to ${MAX_SERIES} series, found ${keys.length}`);
  const isPlain = !query.aggregation && query.count === undefined;
  const traces: Trace[] = [];
  for (const key of keys) {
    const samples = await (isPlain
      ? readPeaks(store, key, { from: query.from, to: query.to }, points)
      : collect(read(key), MAX_BUCKETS));
    if (samples.length > 0) traces.push({ key, samples: samples.sort((a, b) => a.time - b.time) });
  }
  if (traces.length === 0) throw new Failure("nothing to draw: no samples in this range");
  return traces;
}
