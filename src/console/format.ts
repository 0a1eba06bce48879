import type { Reply } from "../core/binder/reply.js";

const MOST_CHARACTERS = 100_000;

export function formatDuration(seconds: number): string {
  if (seconds < 1) return `${Number((seconds * 1000).toPrecision(2))} ms`;
  if (seconds < 60) return `${Number(seconds.toPrecision(2))} s`;
  if (seconds < 7200) return `${Math.floor(seconds / 60)} min`;
  return seconds < 172_800 ? `${Math.floor(seconds / 3600)} h` : `${Math.floor(seconds / 86_400)} days`;
}

export function formatClock(seconds: number): string {
  return new Date(seconds * 1000).toTimeString().slice(0, 8);
}

export function shorten(text: string, length: number = MOST_CHARACTERS): string {
  return text.length > length ? `${text.slice(0, length)}…` : text;
}

export function describeFailure({ status, info }: Reply): string {
  return info === undefined ? status : `${status}: ${info}`;
}
