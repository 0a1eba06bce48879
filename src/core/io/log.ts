// The binder's log: `<4> WARNING: [API name] text` on stderr.
import { Failure } from "./errors.js";
import { type Colour, paint, printable, wantsColour } from "./terminal.js";

export const LOG_LEVELS = ["error", "warning", "notice", "info", "debug"] as const;

export type LogLevel = (typeof LOG_LEVELS)[number];

/** Receives each wanted line. */
export type LogSink = (level: LogLevel, text: string) => void;

const SYSLOG_OF_ERROR = 3;
const COLOURS: Record<LogLevel, Colour> = {
  error: "red",
  warning: "yellow",
  notice: "cyan",
  info: "green",
  debug: "dim",
};

/** The levels from `error` up to the one of the given index. */
export function levelsUpTo(index: number): Set<LogLevel> {
  return new Set(LOG_LEVELS.slice(0, Math.max(index, 0) + 1));
}

/** The index of the most verbose level of a set. */
export function highestLevel(levels: ReadonlySet<LogLevel>): number {
  return Math.max(
    0,
    LOG_LEVELS.findLastIndex((level) => levels.has(level)),
  );
}

/** Applies a `--log` value such as `error,info`, `+debug`, `-warning` or `@info`. */
export function applyLogSpec(current: ReadonlySet<LogLevel>, spec: string): Set<LogLevel> {
  let levels = new Set(/^\s*[+-]/.test(spec) ? current : []);
  let adding = true;
  for (const [, sign, upTo, word] of spec.matchAll(/([+-]?)\s*(@?)([^\s,+@-]+)/g)) {
    const index = LOG_LEVELS.indexOf(word.toLowerCase() as LogLevel);
    if (index < 0) throw new Failure(`unknown log level "${word}"; expected ${LOG_LEVELS.join(", ")}`);
    if (sign) adding = sign === "+";
    if (upTo) levels = levelsUpTo(index);
    else if (adding) levels.add(LOG_LEVELS[index]);
    else levels.delete(LOG_LEVELS[index]);
  }
  return levels;
}

/** Writes to stderr: coloured on a terminal, and elsewhere with the `<n>` prefix that journald reads. */
export function stderrSink(forceColour: boolean = false): LogSink {
  return (level, text) => {
    const label = level.toUpperCase();
    const prefix = process.stderr.isTTY ? "" : `<${SYSLOG_OF_ERROR + LOG_LEVELS.indexOf(level)}> `;
    const head = forceColour || wantsColour(process.stderr) ? paint(COLOURS[level], label) : prefix + label;
    process.stderr.write(`${head}: ${printable(text)}\n`);
  };
}

/** A log with its own set of wanted levels. */
export class Log {
  constructor(
    public levels: ReadonlySet<LogLevel> = levelsUpTo(1),
    private readonly sink: LogSink = stderrSink(),
    private readonly prefix: string = "",
  ) {}

  /** A log that starts with the same levels and puts a label before each line. */
  child(label: string): Log {
    return new Log(this.levels, this.sink, `[${label}] `);
  }

  wants(level: LogLevel): boolean {
    return this.levels.has(level);
  }

  write(level: LogLevel, text: string): void {
    if (this.levels.has(level)) this.sink(level, this.prefix + text);
  }

  /** A notice that the user must see at the default level too, though nothing is wrong. */
  announce(text: string): void {
    if (this.wants("warning") || this.wants("notice")) this.sink("notice", this.prefix + text);
  }

  error(text: string): void {
    this.write("error", text);
  }

  warning(text: string): void {
    this.write("warning", text);
  }

  notice(text: string): void {
    this.write("notice", text);
  }

  info(text: string): void {
    this.write("info", text);
  }

  debug(text: string): void {
    this.write("debug", text);
  }
}
