// All that knows libsql: statements, transactions, locks and the words for its errors.
import { existsSync, statSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { setTimeout as delay, setImmediate as nextTurn } from "node:timers/promises";
import { pathToFileURL } from "node:url";
import type Libsql from "libsql";
import { errorCode, Failure, reasonOf } from "../../io/errors.js";
import { loadDependency } from "../../io/package.js";
import { StoreUnavailable } from "../errors.js";
import { Queue } from "../queue.js";
import type { StoreOptions } from "../types.js";

const IN_MEMORY = ":memory:";

const LOCK_WAIT_MS = 10_000;
/** libsql is synchronous: after this long, a run of calls lets the rest of the program have a turn. */
const TURN_MS = 10;

const REASONS: [RegExp, string][] = [
  [/SQLITE_FULL|disk is full/, "no space left on the device"],
  [/SQLITE_IOERR|disk I\/O error/, "cannot read or write the file; the disk may be full or failing"],
  [/SQLITE_NOTADB|not a database/, "not a time-series store"],
  [
    /SQLITE_CORRUPT|malformed|INVALID_ENCODED_DATA|not valid for encoding|JSON|BigInt/,
    "the store is damaged",
  ],
  [/SQLITE_READONLY|readonly database/, "the file or its folder is read-only"],
  [/SQLITE_CANTOPEN|nable to open/, "cannot open the file; check its permissions and those of its folder"],
];

const UTF8 = new TextDecoder("utf-8", { fatal: true, ignoreBOM: true });

export type Parameter = number | string | null;

export class Database {
  private readonly connection: Libsql.Database;
  private readonly statements = new Map<string, Libsql.Statement>();
  private readonly queue = new Queue();
  private turnStarted = 0;

  constructor(
    readonly name: string,
    options: StoreOptions,
  ) {
    const Connection = loadLibsql();
    try {
      this.connection = new Connection(name === IN_MEMORY ? name : locate(name, options));
    } catch (error) {
      throw this.explain(error);
    }
  }

  rows<Row extends unknown[]>(sql: string, parameters: Parameter[] = []): Row[] {
    const rows = this.prepare(sql, true).all(parameters) as Row[];
    for (const row of rows) {
      for (let at = 0; at < row.length; at++) {
        if (row[at] !== null && typeof row[at] === "object") row[at] = UTF8.decode(row[at] as ArrayBuffer);
      }
    }
    return rows;
  }

  /** The first column of the first row. */
  value<Value>(sql: string, parameters: Parameter[] = []): Value | undefined {
    return this.rows<[Value | null]>(sql, parameters)[0]?.[0] ?? undefined;
  }

  /** Gives the number of rows changed. */
  run(sql: string, parameters: Parameter[]): number {
    return this.prepare(sql, false).run(parameters).changes;
  }

  exec(sql: string): void {
    this.connection.exec(sql);
  }

  /** Runs work on one state of the file. */
  read<Result>(work: () => Result): Promise<Result> {
    return this.whenUnlocked(() => this.transaction("BEGIN", work));
  }

  /** Runs work and commits it. What throws changes nothing. */
  write<Result>(work: () => Result): Promise<Result> {
    return this.whenUnlocked(() => this.transaction("BEGIN IMMEDIATE", work));
  }

  /** Waits for another process's lock with timers: SQLite's own wait would stop the event loop. */
  whenUnlocked<Result>(work: () => Result): Promise<Result> {
    return this.queue.run(async () => {
      if (!this.connection.open) throw new Failure(`${this.name}: the store is closed`);
      if (performance.now() - this.turnStarted > TURN_MS) {
        await nextTurn();
        this.turnStarted = performance.now();
      }
      const deadline = performance.now() + LOCK_WAIT_MS;
      for (;;) {
        try {
          return work();
        } catch (error) {
          // A statement that failed may not be usable again.
          if (!(error instanceof Failure)) this.statements.clear();
          if (!isLocked(error) || performance.now() > deadline) throw this.explain(error);
        }
        await delay(1 + Math.random() * 4);
      }
    });
  }

  /** Runs a last statement that is allowed to fail, and closes. */
  close(farewell?: string): Promise<void> {
    return this.queue.run(() => {
      if (!this.connection.open) return;
      try {
        if (farewell) this.exec(farewell);
      } catch {
        // Another process has the file open, or the disk is full. All commits are safe in the log.
      }
      this.statements.clear();
      this.connection.close();
    });
  }

  private transaction<Result>(begin: string, work: () => Result): Result {
    this.exec(begin);
    try {
      const result = work();
      this.exec("COMMIT");
      return result;
    } finally {
      if (this.connection.inTransaction) this.exec("ROLLBACK");
    }
  }

  private prepare(sql: string, givesRows: boolean): Libsql.Statement {
    let statement = this.statements.get(sql);
    if (!statement) {
      statement = this.connection.prepare(sql.startsWith("SELECT") ? this.withTextsAsBytes(sql) : sql);
      if (givesRows) statement.raw();
      this.statements.set(sql, statement);
    }
    return statement;
  }

  /** libsql aborts the whole process on a text that is not UTF-8, as in a damaged file. */
  private withTextsAsBytes(select: string): string {
    const names = this.connection
      .prepare(select)
      .columns()
      .map((_, at) => `c${at}`);
    // Plain ASCII is safe, and passes several times faster as a text.
    const isRisky = (name: string): string => `typeof(${name}) = 'text' AND ${name} GLOB '*[^ -~]*'`;
    const columns = names.map((name) => `iif(${isRisky(name)}, CAST(${name} AS BLOB), ${name})`);
    return `WITH result (${names}) AS (${select}) SELECT ${columns} FROM result`;
  }

  private explain(cause: unknown): unknown {
    if (cause instanceof Failure || !(cause instanceof Error)) return cause;
    if (isLocked(cause)) {
      return new StoreUnavailable(`${this.name}: another program keeps the store locked`, { cause });
    }
    const text = `${errorCode(cause)} ${cause.message}`;
    const reason = REASONS.find(([pattern]) => pattern.test(text))?.[1] ?? reasonOf(cause);
    return new Failure(`${this.name}: ${reason}`, { cause });
  }
}

function isLocked(error: unknown): boolean {
  return !(error instanceof Failure) && /SQLITE_BUSY|database is locked/.test(`${errorCode(error)} ${error}`);
}

function loadLibsql(): typeof Libsql {
  try {
    return loadDependency("libsql");
  } catch (cause) {
    const platform = `${process.platform}-${process.arch}`;
    const missing = `libsql's binary for ${platform}, which --omit=optional leaves out and some systems lack`;
    throw new Failure(`a store in a file needs ${missing}`, { cause });
  }
}

/** The file as a URL, so that libsql reads no meaning into its name. */
function locate(path: string, { readOnly, mustExist }: StoreOptions): string {
  const found = existsSync(path) ? statSync(path) : undefined;
  if (found && !found.isFile())
    throw new Failure(`${path}: ${found.isDirectory() ? "it is a folder" : "not a file"}`);
  // With the slash, only a folder exists.
  if (!found && (readOnly || mustExist || !existsSync(`${dirname(resolve(path))}/`))) {
    throw new Failure(`${path}: no such file or folder`);
  }
  return `${pathToFileURL(path)}${readOnly ? "?mode=ro" : ""}`;
}
