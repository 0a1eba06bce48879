import { spawn } from "node:child_process";
import { constants } from "node:os";
import { pythonEnvironment, pythonProgram } from "../../core/hosts/python.js";
import { errorCode, reasonOf, UsageError } from "../../core/io/errors.js";
import { packagePath } from "../../core/io/package.js";
import { report } from "../cli/report.js";
import type { Invocation } from "../cli/spec.js";
import type { PythonOptions } from "./spec.js";

const INTERRUPT_DELAY_MS = 2000;

export async function run({ options, operands }: Invocation<PythonOptions>): Promise<number> {
  if (options.serve !== undefined) {
    if (operands.length > 0) throw new UsageError("--serve takes no script");
    return (await import("./serve.js")).serve(options.serve);
  }
  if (operands.length > 0) return runScript(options.python ?? pythonProgram(), operands);
  if (options.python !== undefined) throw new UsageError("--python needs a script");
  process.stdout.write(`${packagePath("python")}\n`);
  return 0;
}

/** Gives the script's exit code, in the manner of a shell. */
function runScript(python: string, args: string[]): Promise<number> {
  const child = spawn(python, args, { env: { ...process.env, ...pythonEnvironment() }, stdio: "inherit" });
  for (const signal of ["SIGTERM", "SIGHUP"] as const) process.on(signal, () => child.kill(signal));
  // SIGINT mostly goes to the whole group, the script included, and a second would cut its orderly end short.
  process.on(
    "SIGINT",
    () => process.stdin.isTTY || setTimeout(() => child.kill("SIGINT"), INTERRUPT_DELAY_MS),
  );
  return new Promise((resolve) => {
    child.on("error", (error) => {
      report(`cannot run ${python}: ${reasonOf(error)}`);
      resolve(errorCode(error) === "ENOENT" ? 127 : 126);
    });
    child.on("exit", (code, signal) => resolve(code ?? 128 + constants.signals[signal ?? "SIGKILL"]));
  });
}
