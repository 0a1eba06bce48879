// The moving values of a sensor's `simulate` key.
import type { Section } from "../../config/section.js";

/** A number at a time in seconds. `index` tells the values of an array apart. */
export type Wave = (seconds: number, index: number) => number;

const TURN = 2 * Math.PI;
/** How far each value of an array is ahead of the one before, in turns. */
const STAGGER = 0.1;

/** From the position in a period to a level, both from 0 to 1. */
const SHAPES: Record<string, (position: number) => number> = {
  sine: (position) => (Math.sin(position * TURN) + 1) / 2,
  triangle: (position) => 1 - Math.abs(2 * position - 1),
  ramp: (position) => position,
  square: (position) => (position < 0.5 ? 0 : 1),
  random: () => Math.random(),
};

const SHAPE_KEYS = ["wave", "period_s", "min", "max", "phase", "noise"];
const COUNTER_KEYS = ["wave", "period_s", "start", "rate", "swing", "wrap"];

export function readWave(section: Section): Wave {
  const name = section.choice("wave", [...Object.keys(SHAPES), "counter"]) ?? "sine";
  const period = section.number("period_s", 0.001) ?? 10;
  section.warnOfUnknownKeys(name === "counter" ? COUNTER_KEYS : SHAPE_KEYS);
  return name === "counter" ? readCounter(section, period) : readShape(section, SHAPES[name], period);
}

function readShape(section: Section, shape: (position: number) => number, period: number): Wave {
  const min = section.number("min") ?? 0;
  const max = section.number("max", min) ?? min + 1;
  const phase = (section.number("phase") ?? 0) / 360;
  const noise = section.number("noise", 0) ?? 0;
  return (seconds, index) => {
    const turns = seconds / period + phase + index * STAGGER;
    return min + (max - min) * shape(turns - Math.floor(turns)) + noise * (2 * Math.random() - 1);
  };
}

/** It grows by `rate` a second, a rate that itself rises and falls by `swing`. */
function readCounter(section: Section, period: number): Wave {
  const start = section.number("start") ?? 0;
  const rate = section.number("rate") ?? 1;
  const swing = section.number("swing") ?? 0;
  const wrap = section.number("wrap", 1);
  return (seconds) => {
    const count =
      start + rate * seconds + ((swing * period) / TURN) * (1 - Math.cos((seconds / period) * TURN));
    return wrap === undefined ? count : Math.floor(count) % wrap;
  };
}
