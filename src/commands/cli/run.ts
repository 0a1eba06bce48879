// Runs a command, from its arguments to its exit code. Its `main.ts` is loaded only to work.
import { describeError, errorCode, isDebugging, reasonOf, UsageError } from "../../core/io/errors.js";
import { formatHelp, formatUsage } from "./help.js";
import { report, setCommandName, warn } from "./report.js";
import type { CommandSpec, Invocation } from "./spec.js";
import { requestStop } from "./stop.js";

/** What `main.ts` exports. The process ends with the code that `run` gives, 0 by default. */
interface CommandModule {
  run(invocation: Invocation): Promise<number | undefined> | number | undefined;
}

/** How long a command may take to finish once its output is gone. */
const GRACE_MS = 3000;

let outputFailed = false;

export async function runCommand(spec: CommandSpec, loadMain: () => Promise<CommandModule>): Promise<void> {
  const argv = process.argv.slice(2);
  setCommandName(spec.name);
  process.stdout.on("error", onOutputError);
  process.stderr.on("error", () => {});
  // Help alone needs no parser, and so starts almost as fast as Node does.
  if (argv.length === 1 && argv[0] === "--help") process.stdout.write(formatHelp(spec));
  else await exit(await execute(spec, argv, loadMain));
}

async function execute(
  spec: CommandSpec,
  argv: string[],
  loadMain: () => Promise<CommandModule>,
): Promise<number> {
  const { parseArguments, UnknownArgument } = await import("./parse.js");
  (await import("../../core/io/code-page.js")).onDoubtfulText(warn);
  const fail = (error: unknown): number => {
    const hint = error instanceof UsageError ? `; see ${spec.name} --help` : "";
    if (isDebugging()) process.stderr.write(`${describeError(error)}\n`);
    else report(describeError(error) + hint);
    if (!(error instanceof UsageError)) return 1;
    return spec.exitCodes?.[error instanceof UnknownArgument ? "unknownOption" : "usage"] ?? 2;
  };
  process.on("uncaughtException", (error) => process.exit(fail(error)));
  try {
    const whole = { ...spec, options: [...spec.options, ...((await spec.moreOptions?.(argv)) ?? [])] };
    const invocation = parseArguments(whole, argv);
    const information = await informationAskedFor(whole, invocation);
    if (information !== undefined) {
      process.stdout.write(information);
      return 0;
    }
    const command = await loadMain();
    return (await command.run(invocation)) ?? 0;
  } catch (error) {
    return fail(error);
  }
}

async function informationAskedFor(spec: CommandSpec, invocation: Invocation): Promise<string | undefined> {
  const { help, usage, version, completion } = invocation.options;
  const subcommand = spec.subcommands?.find(({ name }) => name === invocation.subcommand);
  if (help) return formatHelp(spec, subcommand);
  if (usage) return formatUsage(spec, subcommand);
  if (version) return `${spec.name} ${(await import("../../core/io/package.js")).packageVersion()}\n`;
  if (completion) return (await import("./completion.js")).formatCompletion(spec);
  return undefined;
}

/** A closed pipe ends the command quietly; any other failure to write, such as a full disk, is an error. */
function onOutputError(error: Error): void {
  const first = !outputFailed;
  outputFailed ||= errorCode(error) !== "EPIPE";
  if (outputFailed && first) report(`cannot write to stdout: ${reasonOf(error)}`);
  const end = (): never => process.exit(outputFailed ? 1 : 0);
  if (requestStop()) setTimeout(end, GRACE_MS);
  else end();
}

/** Ends the process once its output has left, even if a binding or a device keeps a handle open. */
async function exit(code: number): Promise<void> {
  await new Promise(setImmediate);
  for (const stream of [process.stdout, process.stderr]) {
    if (stream.writableLength > 0) await new Promise((resolve) => stream.write("", resolve));
  }
  await new Promise(setImmediate);
  process.exit(outputFailed ? 1 : code);
}
