// The log as C sees it: syslog levels, masks and printf formats.
import { LOG_LEVELS, type Log } from "../../io/log.js";
import type { Engine } from "./engine.js";
import { free, libcFunction, type Pointer, readText } from "./native.js";

/** The parameters that every logging slot has after its first. */
export const LOG_PARAMETERS = "int, str, int, str, str, ptr";

export type LogArguments = [
  level: number,
  file: string | null,
  line: number,
  func: string | null,
  format: string | null,
  list: Pointer,
];

const SYSLOG_ERROR = 3;
const SYSLOG_WARNING = 4;

const vasprintf = libcFunction("int vasprintf(void *, str, ptr)");

/** Bit n is set when syslog level n is wanted. */
export function maskOf(log: Log): number {
  const bitsOf = (index: number): number => (index === 0 ? 0b1111 : 1 << (SYSLOG_ERROR + index));
  return LOG_LEVELS.reduce((mask, level, index) => (log.wants(level) ? mask | bitsOf(index) : mask), 0);
}

export function writeLog(
  engine: Engine,
  log: Log,
  ...[syslog, file, line, func, format, list]: LogArguments
): void {
  const level = LOG_LEVELS[Math.min(Math.max(syslog - SYSLOG_ERROR, 0), LOG_LEVELS.length - 1)];
  if (!log.wants(level)) return;
  const text = formatText(engine, format, list)?.replace(/\n$/, "");
  const showsPlace = file !== null && (text === undefined || syslog <= SYSLOG_WARNING);
  const place = showsPlace ? `[${file}:${line}${func ? `,${func}` : ""}]` : undefined;
  log.write(level, [text, place].filter(Boolean).join(" "));
}

/** Formats a `va_list`, which can be read only once. */
export function formatText(engine: Engine, format: string | null, list: Pointer): string | undefined {
  if (format === null) return undefined;
  // On another thread, %m would name an error that the binding never had.
  const safe = engine.isOnCallersThread
    ? format
    : format.replace(/%[%m]/g, (mark) => (mark === "%m" ? "(errno is not known)" : mark));
  const output = new BigUint64Array(1);
  if (vasprintf(output, safe, list) < 0) return format;
  const pointer = Number(output[0]);
  const text = readText(pointer);
  free(pointer);
  return text;
}
