// A command of the settings, as a process group that can be ended with all that it started.
import { type ChildProcessWithoutNullStreams, spawn } from "node:child_process";
import { existsSync } from "node:fs";
import { delimiter } from "node:path";
import { reasonOf } from "../../core/io/errors.js";
import { readLines } from "../../core/io/lines.js";
import { packagePath } from "../../core/io/package.js";
import { chunksOf } from "../../core/serial/streams.js";
import type { Command } from "./settings.js";

/** How long a command has between SIGTERM and SIGKILL. */
const STOP_GRACE_MS = 2000;
/** How long a process that the command left behind may keep its output open. */
const OUTPUT_GRACE_MS = 500;
const LONGEST_LOG_LINE = 4096;

const running = new Set<Child>();

process.on("exit", () => {
  for (const child of running) child.signal("SIGTERM");
});

export class Child {
  readonly output: AsyncIterable<Buffer>;
  /** Resolves once it has ended and `output` is read: to undefined for a success, else to what went wrong. */
  readonly failure: Promise<string | undefined>;
  private readonly process: ChildProcessWithoutNullStreams;

  /** Its stdin gets `input` and is closed. Each line of its stderr goes to `onComplaint`. */
  constructor(command: Command, input: string, onComplaint: (line: string) => void) {
    const [program, ...args] = command.words;
    // The toolkit's own commands are found also when it runs from a checkout.
    const PATH = [process.env.PATH, packagePath("bin")].filter(Boolean).join(delimiter);
    const env = { ...process.env, PATH, ...command.env };
    this.process = spawn(program, args, { cwd: command.cwd, env, detached: true });
    running.add(this);
    const outcome = this.outcome(command);
    this.process.stdin.on("error", () => {}).end(input);
    this.output = chunksOf(this.process.stdout);
    this.failure = Promise.all([outcome, this.passComplaints(onComplaint)]).then(([failure]) => failure);
  }

  /** Ends it, and what it started. */
  async stop(): Promise<void> {
    this.signal("SIGTERM");
    const timer = setTimeout(() => this.signal("SIGKILL"), STOP_GRACE_MS);
    await this.failure;
    clearTimeout(timer);
    this.signal("SIGKILL");
  }

  signal(name: NodeJS.Signals): void {
    try {
      if (this.process.pid !== undefined) process.kill(-this.process.pid, name);
    } catch {
      // The whole group has ended.
    }
  }

  private outcome({ words, cwd }: Command): Promise<string | undefined> {
    const child = this.process;
    let startFailure: string | undefined;
    let timer: NodeJS.Timeout | undefined;
    child.on("error", (error) => {
      const reason = cwd === undefined || existsSync(cwd) ? reasonOf(error) : `there is no folder ${cwd}`;
      startFailure = `cannot run ${words[0]}: ${reason}`;
    });
    child.once("exit", () => {
      timer = setTimeout(
        () => setImmediate(() => [child.stdout.destroy(), child.stderr.destroy()]),
        OUTPUT_GRACE_MS,
      );
    });
    return new Promise((resolve) => {
      child.once("close", (code, signal) => {
        clearTimeout(timer);
        running.delete(this);
        const ending = signal ? `was ended by ${signal}` : `ended with code ${code}`;
        resolve(startFailure ?? (code === 0 ? undefined : `${words[0]} ${ending}`));
      });
    });
  }

  private async passComplaints(onComplaint: (line: string) => void): Promise<void> {
    const options = { name: "stderr", maxBytes: LONGEST_LOG_LINE, onProblem: onComplaint };
    try {
      for await (const { lines } of readLines(chunksOf(this.process.stderr), options)) {
        for (const line of lines) if (line.trim() !== "") onComplaint(line);
      }
    } catch (error) {
      onComplaint(reasonOf(error));
    }
  }
}
