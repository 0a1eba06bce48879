// What a chart shows, apart from how it is drawn.
import { formatLocalTime } from "../../../core/series/time.js";
import type { Sample } from "../../../core/series/types.js";
import { numberOf } from "../../../core/series/values.js";

/** Both from 0 to 1, with y upwards. */
export interface Point {
  x: number;
  y: number;
}

/** One series. Each has its own scale, since a speed and a voltage share none. */
export interface Panel {
  title: string;
  /** A null in the series ends a line. */
  lines: Point[][];
  /** The labels of the scale, from the bottom up. */
  ticks: { y: number; label: string }[];
}

export interface Plot {
  panels: Panel[];
  from: number;
  to: number;
}

export interface Trace {
  key: string;
  samples: Sample[];
}

/** Each trace has at least one sample, and they are in order of time. */
export function makePlot(traces: Trace[]): Plot {
  const from = Math.min(...traces.map(({ samples }) => samples[0].time));
  const to = Math.max(...traces.map(({ samples }) => samples[samples.length - 1].time));
  const xOf = (time: number): number => (to > from ? (time - from) / (to - from) : 0.5);
  return { from, to, panels: traces.map((trace) => makePanel(trace, xOf)) };
}

function makePanel({ key, samples }: Trace, xOf: (time: number) => number): Panel {
  const hasNumbers = samples.some(({ value }) => typeof value === "number" || typeof value === "bigint");
  const scale = hasNumbers ? numberScale(samples) : stateScale(samples);
  const lines: Point[][] = [[]];
  for (const sample of samples) {
    const [x, y] = [xOf(sample.time), scale.yOf(sample)];
    const line = lines[lines.length - 1];
    if (y === undefined) lines.push([]);
    // A state holds until the next one.
    else if (!hasNumbers && line.length > 0) line.push({ x, y: line[line.length - 1].y }, { x, y });
    else line.push({ x, y });
  }
  return { title: key, lines: lines.filter((line) => line.length > 0), ticks: scale.ticks };
}

interface Scale {
  yOf(sample: Sample): number | undefined;
  ticks: Panel["ticks"];
}

function numberScale(samples: Sample[]): Scale {
  const numbers = samples.flatMap(({ value }) => numberOf(value) ?? []);
  const low = numbers.reduce((a, b) => Math.min(a, b));
  const high = numbers.reduce((a, b) => Math.max(a, b));
  // In halves, so that the span of the largest doubles does not overflow.
  const half = high / 2 - low / 2;
  const yOf = ({ value }: Sample): number | undefined => {
    const number = numberOf(value);
    return number === undefined ? undefined : half > 0 ? (number / 2 - low / 2) / half : 0.5;
  };
  if (!(half > 0)) return { yOf, ticks: [{ y: 0.5, label: String(low) }] };
  const digits = Math.min(4 + Math.max(Math.ceil(Math.log10(Math.max(-low, high) / half)), 0), 17);
  const label = (value: number): string => String(Number(value.toPrecision(digits)));
  return { yOf, ticks: [low, low + half, high].map((value, at) => ({ y: at / 2, label: label(value) })) };
}

/** Texts and booleans stand on one level each. */
function stateScale(samples: Sample[]): Scale {
  const states = [...new Set(samples.flatMap(({ value }) => (value === null ? [] : String(value))))].sort();
  const levels = new Map(
    states.map((state, at) => [state, states.length > 1 ? at / (states.length - 1) : 0.5]),
  );
  return {
    yOf: ({ value }) => (value === null ? undefined : levels.get(String(value))),
    ticks: [...levels].map(([state, y]) => ({ y, label: [...state].slice(0, 12).join("") })),
  };
}

/** A time on the axis, with milliseconds only when the whole chart is short. */
export function timeLabel({ from, to }: Plot, x: number): string {
  return formatLocalTime(from + (to - from) * x).slice(0, to - from < 10e6 ? 23 : 19);
}
