// The child process of a guest.
import { type ChildProcess, spawn } from "node:child_process";
import type { Socket } from "node:net";
import { reasonOf } from "../io/errors.js";
import { SOCKET_VARIABLE } from "./protocol.js";

export interface GuestCommand {
  program: string;
  args: string[];
  env?: Record<string, string>;
}

/** How long a guest may take to end by itself, and its last messages to arrive. */
const EXIT_GRACE_MS = 2000;
const DRAIN_MS = 200;

/**
 * Waits on a pipe from the binder, and ends the guest's process group if that closes without a word. It
 * works even when the binder is killed while the guest spins in a loop and sees nothing.
 */
const GUARD = 'read -r word || kill -s KILL -- "-$1"';

export class GuestProcess {
  readonly socket: Socket;
  /** Gives how it ended, such as `ended by SIGSEGV`. */
  readonly ended: Promise<string>;
  private readonly child: ChildProcess;
  private isOver = false;
  private verdict?: string;

  constructor({ program, args, env }: GuestCommand) {
    // In a group of its own, Ctrl-C reaches the binder only, which then ends its APIs in order.
    this.child = spawn(program, args, {
      env: { ...process.env, ...env, [SOCKET_VARIABLE]: "3" },
      stdio: ["inherit", "inherit", "inherit", "pipe"],
      detached: true,
    });
    this.socket = this.child.stdio[3] as Socket;
    this.ended = this.watch(program, startGuard(this.child.pid));
  }

  /** Ends it at once. `verdict` says why. */
  kill(verdict?: string): void {
    if (this.isOver || this.child.pid === undefined) return;
    this.verdict ??= verdict;
    try {
      process.kill(-this.child.pid, "SIGKILL");
    } catch {
      // The group is empty already.
    }
  }

  /** Waits for a guest whose socket was closed, and ends it if it takes too long. */
  async finish(): Promise<void> {
    const timer = setTimeout(() => this.kill(), EXIT_GRACE_MS);
    await this.ended;
    clearTimeout(timer);
  }

  private async watch(program: string, guard: ChildProcess | undefined): Promise<string> {
    const drained = new Promise((resolve) => this.socket.once("close", resolve));
    // A guest that closes its socket and stays is of no use.
    this.socket.once("end", () => this.finish());
    const outcome = await new Promise<string>((resolve) => {
      this.child.on("error", (error) => resolve(`cannot run ${program}: ${reasonOf(error)}`));
      this.child.on("exit", (code, signal) =>
        resolve(signal ? `ended by ${signal}` : `ended with code ${code}`),
      );
    });
    // Whatever it started goes with it.
    this.kill();
    this.isOver = true;
    guard?.stdin?.end("done\n");
    const timer = setTimeout(() => this.socket.destroy(), DRAIN_MS);
    await drained;
    clearTimeout(timer);
    return this.verdict ? `${this.verdict}; ${outcome}` : outcome;
  }
}

function startGuard(pid: number | undefined): ChildProcess | undefined {
  if (pid === undefined) return undefined;
  const guard = spawn("/bin/sh", ["-c", GUARD, "afb-guard", String(pid)], {
    stdio: ["pipe", "ignore", "ignore"],
    detached: true,
  });
  // Without a shell, the guest still ends when it sees its socket close.
  guard.on("error", () => {});
  guard.stdin?.on("error", () => {});
  return guard;
}
