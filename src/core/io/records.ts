// The JSON line that every command reads and writes.
import { Failure, reasonOf } from "./errors.js";
import { isObject, parseJson, preview } from "./json.js";
import { type LineOptions, readLines } from "./lines.js";
import { inputName } from "./text.js";

/** One measurement. Producers may add members, and consumers ignore those that they do not know. */
export interface DataRecord {
  /** Seconds since the epoch. */
  time: number;
  /** What was measured. */
  name: string;
  value?: unknown;
  /** Why the reading failed; it stands in place of `value`. */
  error?: string;
  [member: string]: unknown;
}

/** The records that one read completed, with the line number of each. */
export interface RecordBatch {
  records: DataRecord[];
  lineNumbers: number[];
}

/** The current time, as records give it. */
export function now(): number {
  return Date.now() / 1000;
}

/** A record as a line. A bigint beyond 2^53 becomes a decimal string; NaN and infinities become null. */
export function formatRecord(record: DataRecord): string {
  try {
    return `${JSON.stringify(record)}\n`;
  } catch {
    return `${JSON.stringify(record, (_key, item) => (typeof item === "bigint" ? recordInteger(item) : item))}\n`;
  }
}

/** A 64-bit integer as records carry it, so that no reader rounds it. */
export function recordInteger(value: bigint): number | string {
  const number = Number(value);
  return Number.isSafeInteger(number) ? number : value.toString();
}

/** Reads one line. A missing `time` is now. */
export function parseRecord(line: string): DataRecord {
  let record: unknown;
  try {
    record = parseJson(line);
  } catch (error) {
    const why = reasonOf(error).startsWith("nested") ? `JSON ${reasonOf(error)}` : preview(line.slice(0, 80));
    throw new Failure(`expected a JSON record, found ${why}`);
  }
  if (!isObject(record)) throw new Failure(`expected a JSON object, found ${preview(record)}`);
  if (typeof record.name !== "string" || record.name === "") {
    throw new Failure(`expected a text in "name", found ${preview(record.name)}`);
  }
  record.time ??= now();
  if (!Number.isFinite(record.time)) {
    throw new Failure(`expected seconds since the epoch in "time", found ${preview(record.time)}`);
  }
  if (record.error === null) record.error = undefined;
  if (record.error === undefined ? record.value === undefined : typeof record.error !== "string") {
    throw new Failure(`expected a "value", or a text in "error", found ${preview(record.error)}`);
  }
  return record as DataRecord;
}

/** Reads records from a file, stdin (`-`) or a stream. A bad line goes to `onProblem` and is skipped. */
export async function* readRecords(
  input: string | AsyncIterable<Buffer>,
  options: LineOptions & { onProblem: (message: string) => void },
): AsyncGenerator<RecordBatch> {
  const name = options.name ?? (typeof input === "string" ? inputName(input) : "input");
  for await (const { first, lines } of readLines(input, options)) {
    const batch: RecordBatch = { records: [], lineNumbers: [] };
    for (let index = 0; index < lines.length; index++) {
      const line = lines[index].trim();
      if (line === "") continue;
      try {
        batch.records.push(parseRecord(line));
        batch.lineNumbers.push(first + index);
      } catch (error) {
        options.onProblem(`${name}:${first + index}: ${reasonOf(error)}`);
      }
    }
    if (batch.records.length > 0) yield batch;
  }
}
