// Times and durations as people write them, and as the store counts them.
import { isTime } from "./checks.js";

const UNITS: Record<string, number> = {
  us: 1,
  ms: 1e3,
  s: 1e6,
  m: 60e6,
  h: 3600e6,
  d: 86_400e6,
  w: 604_800e6,
};
const DECIMAL = /^(?:\d+(?:\.\d*)?|\.\d+)(?:e[+-]?\d+)?$/i;
const DURATION = /^(?:\d+(?:\.\d+)?(?:us|ms|[smhdw]))+$/;
const DATE = /^(\d{4}-\d\d-\d\d)(?:[T ](\d\d:\d\d)(?:(:\d\d)(?:[.,](\d+))?)?)? ?(Z|[+-]\d\d:?\d\d)?$/i;

export const DURATION_EXPECTED = "a duration such as 90, 500ms, 10m, 1h30m or 7d";

export function fromSeconds(seconds: number): number {
  // Apart, because the product of the whole would round in its last digit.
  const whole = Math.floor(seconds);
  return whole * 1e6 + Math.round((seconds - whole) * 1e6);
}

export function toSeconds(time: number): number {
  return time / 1e6;
}

export function currentTime(): number {
  return Date.now() * 1000;
}

/** A plain number is seconds. Undefined for anything else, and for what would round to 0. */
export function parseDuration(text: string): number | undefined {
  if (!DECIMAL.test(text) && !DURATION.test(text)) return undefined;
  const parts = [...text.matchAll(/([\d.]+)(us|ms|[smhdw])/g)];
  const exact = parts.reduce((sum, [, count, unit]) => sum + Number(count) * UNITS[unit], 0);
  const duration = parts.length > 0 ? Math.round(exact) : fromSeconds(Number(text));
  return isTime(duration) && (duration > 0 || !/[1-9]/.test(text)) ? duration : undefined;
}

/** In the largest unit that divides it. */
export function formatDuration(duration: number): string {
  const [unit, length] =
    Object.entries(UNITS).findLast(([name, size]) => name !== "w" && duration % size === 0) ?? [];
  return `${duration / (length ?? 1)}${unit}`;
}

/** Seconds since the epoch, an ISO 8601 date (local without a zone), `now`, or a time ago such as `-10m`. */
export function parseTime(text: string, now: number = currentTime()): number | undefined {
  if (text === "now") return now;
  const [, ago] = /^(?:now)?-(.+)$/.exec(text) ?? [];
  if (ago !== undefined) {
    const duration = parseDuration(ago);
    return duration === undefined ? undefined : Math.max(now - duration, 0);
  }
  const time = DECIMAL.test(text) ? fromSeconds(Number(text)) : parseDate(text);
  return isTime(time) ? time : undefined;
}

function parseDate(text: string): number {
  const [, day, minute = "00:00", second = ":00", fraction = "0", zone = ""] = DATE.exec(text) ?? [];
  // Date.parse takes 30 February for a day in March.
  if (!day || !new Date(`${day}T00:00Z`).toJSON()?.startsWith(day)) return Number.NaN;
  const offset = zone.toUpperCase().replace(/(\d\d)(\d\d)$/, "$1:$2");
  return Date.parse(`${day}T${minute}${second}${offset}`) * 1000 + fromSeconds(Number(`0.${fraction}`));
}

/** `2024-05-01 12:00:00.000`, in the local zone. */
export function formatLocalTime(time: number): string {
  const date = new Date(time / 1000);
  return new Date(date.getTime() - date.getTimezoneOffset() * 60_000)
    .toISOString()
    .slice(0, 23)
    .replace("T", " ");
}
