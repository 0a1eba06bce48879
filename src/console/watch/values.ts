// The last value of each event. Taking an event is cheap; all other work waits for the next frame.
import type { Feed, Value } from "../../core/binder/types.js";
import { isObject } from "../../core/io/json.js";

export type ApiFeed = Feed & { api: string };

export interface Reading {
  data: unknown;
  time: number;
}

/** One value inside an event's data, with the members that lead to it. */
export interface Leaf {
  path: string[];
  value: unknown;
}

const MOST_LEAVES = 100;
const MOST_LEVELS = 6;

export function valueAt(data: unknown, path: string[]): unknown {
  return path.reduce((value: Value, key) => (typeof value === "object" ? value?.[key] : undefined), data);
}

/** A value as a number to plot, or null. A failed reading must leave a gap, not a zero. */
export function plottable(value: unknown): number | null {
  return ["number", "bigint", "boolean"].includes(typeof value) ? Number(value) : null;
}

/** The values to show of an event. When the feed's member is missing, as after an error, all of it shows. */
export function leavesOf(data: unknown, feed: Feed | undefined): Leaf[] {
  const root = feed?.member !== undefined && valueAt(data, [feed.member]) !== undefined ? [feed.member] : [];
  const leaves: Leaf[] = [];
  const visit = (value: unknown, path: string[]): void => {
    const members = isObject(value) || Array.isArray(value) ? Object.entries(value) : [];
    if (members.length === 0 || path.length >= MOST_LEVELS) leaves.push({ path, value });
    else for (const [key, member] of members) if (leaves.length < MOST_LEAVES) visit(member, [...path, key]);
  };
  visit(valueAt(data, root), root);
  return leaves;
}

export function labelOf(event: string, path: string[], feed: Feed | undefined): string {
  return [event, ...path.slice(path[0] === feed?.member ? 1 : 0)].join(".");
}

/** A feed's unit is that of its value, not of an error or a time stamp beside it. */
export function unitOf(path: string[], feed: Feed | undefined): string {
  const isValue =
    feed?.member === undefined ? path.every((key) => /^\d+$/.test(key)) : path[0] === feed.member;
  return (isValue && feed?.unit) || "";
}
