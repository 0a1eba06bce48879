// Label filters, in the syntax of RedisTimeSeries.
import { preview } from "../io/json.js";
import { SeriesError } from "./errors.js";
import type { Labels } from "./types.js";

export interface Filter {
  label: string;
  /** Empty for `label=`, which asks that the label be absent. */
  values: string[];
  negated: boolean;
}

export function parseFilters(texts: readonly string[]): Filter[] {
  const filters = texts.map(parseFilter);
  if (!filters.some(isMatcher)) throw new SeriesError("no-matcher");
  return filters;
}

/** Whether only series that have the label can pass. */
export function isMatcher({ values, negated }: Filter): boolean {
  return !negated && values.length > 0;
}

function parseFilter(text: string): Filter {
  const [, label, not, list, single] = /^([^=]+?)(!?)=(?:\(([^()]+)\)|([^()]*))$/.exec(text) ?? [];
  if (label === undefined || label === "!") {
    const expected = "expected a filter such as room=a, room!=a or room=(a,b)";
    throw new SeriesError("bad-filter", undefined, `${expected}, found ${preview(text)}`);
  }
  return { label, values: list?.split(",") ?? (single ? [single] : []), negated: not === "!" };
}

export function passesFilters(labels: Labels, filters: Filter[]): boolean {
  return filters.every(({ label, values, negated }) => {
    const value = Object.hasOwn(labels, label) ? labels[label] : undefined;
    const isEqual = value === undefined ? values.length === 0 : values.includes(value);
    return isEqual !== negated;
  });
}
