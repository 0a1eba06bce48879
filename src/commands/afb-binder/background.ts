// --daemon and --output.
import { spawn } from "node:child_process";
import { closeSync, openSync, writeSync } from "node:fs";
import { Writable } from "node:stream";
import { Failure, reasonOf } from "../../core/io/errors.js";
import type { LogLevel, LogSink } from "../../core/io/log.js";

const MARK = "AFB_BINDER_IN_BACKGROUND";

type Message = { ready: true } | { level: LogLevel; text: string };

/** Whether this process is the one that `--daemon` started. Children of its own do not inherit that. */
export function takeBackgroundMark(): boolean {
  const marked = process.env[MARK] === "1" && process.send !== undefined;
  delete process.env[MARK];
  return marked;
}

/** Starts this command again, detached. Shows its log until it is ready, then prints its process id. */
export function startInBackground(folder: string, sink: LogSink): Promise<number> {
  const child = spawn(process.execPath, [...process.execArgv, ...process.argv.slice(1)], {
    cwd: folder,
    env: { ...process.env, [MARK]: "1" },
    detached: true,
    stdio: ["ignore", "ignore", "ignore", "ipc"],
  });
  return new Promise((resolve, reject) => {
    child.on("error", reject);
    child.on("close", (code) => resolve(code || 1));
    child.on("message", (message: Message) => {
      if ("level" in message) return sink(message.level, message.text);
      process.stdout.write(`${child.pid}\n`);
      resolve(0);
    });
  });
}

/** In the background process: copies the log to the waiting parent. */
export function copyingToParent(sink: LogSink): LogSink {
  return (level, text) => {
    sink(level, text);
    tellParent({ level, text });
  };
}

export function tellParent(message: Message): void {
  if (process.connected) process.send?.(message, undefined, undefined, () => {});
}

/** Sends stdout and stderr to a file, for this process and for its children. */
export function redirectOutput(path: string): void {
  try {
    closeSync(openSync(path, "a"));
  } catch (error) {
    throw new Failure(`--output: cannot write ${path}: ${reasonOf(error)}`);
  }
  for (const [fd, name] of [
    [1, "stdout"],
    [2, "stderr"],
  ] as const) {
    // Node has no dup2, but a new file always takes the lowest free descriptor.
    closeSync(fd);
    const opened = openSync(path, "a");
    Object.defineProperty(process, name, { value: fileStream(opened), configurable: true });
  }
}

function fileStream(fd: number): Writable {
  return new Writable({
    write(chunk, _encoding, done) {
      try {
        writeSync(fd, chunk);
      } catch {
        // A full disk costs log lines, not the service.
      }
      done();
    },
  });
}
