import { chmodSync, realpathSync, renameSync, rmSync, statSync, writeFileSync } from "node:fs";
import type { Writable } from "node:stream";
import { Failure, reasonOf } from "./errors.js";
import { type DataRecord, formatRecord } from "./records.js";

const FLUSH_LENGTH = 64 * 1024;

/** Joins the writes of one turn of the event loop, so that a live stream is neither slow nor held back. */
export class Output {
  private pending = "";
  private scheduled = false;
  private draining?: Promise<void>;

  constructor(private readonly stream: Writable = process.stdout) {}

  write(text: string): void {
    this.pending += text;
    if (this.pending.length >= FLUSH_LENGTH) this.flush();
    else if (!this.scheduled) {
      this.scheduled = true;
      process.nextTick(() => {
        this.scheduled = false;
        this.flush();
      });
    }
  }

  record(record: DataRecord): void {
    this.write(formatRecord(record));
  }

  bytes(data: Uint8Array): void {
    this.flush();
    this.stream.write(data);
  }

  flush(): void {
    if (this.pending === "") return;
    const text = this.pending;
    this.pending = "";
    this.stream.write(text);
  }

  /** Whether the reader is behind, so that the producer should wait for `drained()`. */
  get congested(): boolean {
    return this.stream.writableNeedDrain;
  }

  /** Resolves once the reader has caught up. Await it after each batch. */
  async drained(): Promise<void> {
    this.flush();
    if (!this.congested) return;
    this.draining ??= new Promise((resolve) => this.stream.once("drain", resolve));
    await this.draining;
    this.draining = undefined;
  }
}

/** Writes a whole file, or stdout for `-`. A failure leaves the previous content, never half of the new one. */
export function writeWhole(path: string, content: string | Uint8Array): void {
  if (path === "-") {
    process.stdout.write(content);
    return;
  }
  try {
    const existing = statSync(path, { throwIfNoEntry: false });
    // A device or a named pipe must not be replaced by a regular file.
    if (existing && !existing.isFile()) writeFileSync(path, content);
    else replaceFile(existing ? realpathSync(path) : path, content, existing?.mode);
  } catch (error) {
    throw new Failure(`cannot write ${path}: ${reasonOf(error)}`, { cause: error });
  }
}

function replaceFile(path: string, content: string | Uint8Array, mode: number | undefined): void {
  const temporary = `${path}.${process.pid}.tmp`;
  try {
    writeFileSync(temporary, content);
    if (mode !== undefined) chmodSync(temporary, mode);
    renameSync(temporary, path);
  } catch (error) {
    rmSync(temporary, { force: true });
    throw error;
  }
}
