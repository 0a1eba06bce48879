// The command of --exec.
import { type ChildProcess, spawn } from "node:child_process";
import { constants } from "node:os";
import { errorCode, reasonOf } from "../../core/io/errors.js";
import type { EmbeddedBinder } from "../../core/runtime/server.js";

export interface Child {
  process: ChildProcess;
  /** Its exit code, in the manner of a shell. */
  ended: Promise<number>;
}

export function startChild(command: string[], { port, token, log }: EmbeddedBinder): Child {
  const replacements: Record<string, string | undefined> = { "@@": "@", "@p": port?.toString(), "@t": token };
  const substitute = (text: string): string => text.replace(/@[@pt]/g, (mark) => replacements[mark] ?? mark);
  const [program, ...args] = command.map(substitute);
  const env = Object.fromEntries(
    Object.entries(process.env).map(([name, value = ""]) => [name, substitute(value)]),
  );
  const child = spawn(program, args, { env, stdio: "inherit" });
  const ended = new Promise<number>((resolve) => {
    child.on("error", (error) => {
      log.error(`--exec: cannot run ${program}: ${reasonOf(error)}`);
      resolve(errorCode(error) === "ENOENT" ? 127 : 126);
    });
    child.on("exit", (code, signal) => resolve(code ?? 128 + constants.signals[signal ?? "SIGKILL"]));
  });
  process.on("exit", () => child.kill());
  return { process: child, ended };
}
