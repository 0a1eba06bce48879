import { spawn } from "node:child_process";
import { once } from "node:events";
import { errorCode, Failure, reasonOf, UsageError } from "../../core/io/errors.js";
import { preview, stringifyJson } from "../../core/io/json.js";
import { Output, writeWhole } from "../../core/io/output.js";
import { now, readRecords } from "../../core/io/records.js";
import { inputName } from "../../core/io/text.js";
import { readConfig } from "../../core/modbus/config/index.js";
import type { Fault } from "../../core/modbus/simulator/faults.js";
import { Simulation } from "../../core/modbus/simulator/simulation.js";
import { Problems, report, warn } from "../cli/report.js";
import type { Invocation } from "../cli/spec.js";
import { stopSignal, untilStopped } from "../cli/stop.js";
import { frameTracer, valueFor } from "../modbus-poll/text.js";
import { placesOf } from "./places.js";
import type { SimOptions } from "./spec.js";

export async function run({ options, operands }: Invocation<SimOptions>): Promise<number> {
  const [path, ...command] = operands;
  if (path === undefined) throw new UsageError("missing CONFIG");
  if (command.length > 0 && !process.argv.includes("--"))
    throw new UsageError("expected one CONFIG; a command follows --");
  const output = new Output();
  const ending = new AbortController();
  stopSignal().addEventListener("abort", () => ending.abort());
  const simulation = new Simulation(await readConfig(path, { warn }), {
    ...placesOf(options),
    fill: options.fill,
    vary: options.vary,
    warn,
    trace: options.trace ? frameTracer() : undefined,
    onWrite: command.length > 0 ? undefined : (name, value) => output.record({ time: now(), name, value }),
    onLoss: (error) => ending.abort(error),
  });
  prepare(simulation, options);
  await open(simulation);
  try {
    announce(simulation, options["save-config"]);
    return await serve(simulation, options.input, command, ending);
  } finally {
    await simulation.close();
  }
}

function prepare(simulation: Simulation, options: SimOptions): void {
  for (const assignment of options.set) {
    const [, name, text] = /^([^=]+)=(.*)$/s.exec(assignment) ?? [];
    if (!name) throw new UsageError(`--set: expected SENSOR=VALUE, found ${preview(assignment)}`);
    simulation.set(name, valueFor(simulation.names.find(name), text));
  }
  const { delay, exception, drop, corrupt, only, every, times } = options;
  const fault: Fault = { delay, exception, drop, corrupt };
  if (Object.values(fault).some((given) => given !== undefined))
    simulation.inject({ ...fault, only, every, times });
  else if (only.length > 0 || every || times) {
    throw new UsageError("--only, --every and --times need --delay, --exception, --drop or --corrupt");
  }
}

async function open(simulation: Simulation): Promise<void> {
  try {
    await simulation.open();
  } catch (error) {
    const isTaken = ["EADDRINUSE", "EACCES"].includes(errorCode((error as Error).cause) ?? "");
    throw isTaken && reasonOf(error).includes("tcp://")
      ? new Failure(`${reasonOf(error)}; choose another with --port`)
      : error;
  }
}

function announce(simulation: Simulation, configPath: string | undefined): void {
  if (configPath !== undefined) {
    const text = stringifyJson({ set: { modbus: simulation.settings } }, 2);
    // Its variables are expanded already, so a dollar that remains in a value is plain text.
    const escaped = text.replace(/"(?:[^"\\]|\\.)*"(?!:)|"(?:[^"\\]|\\.)*":/g, (string) =>
      string.endsWith(":") ? string : string.replaceAll("$", () => "\\\\$"),
    );
    writeWhole(configPath, `${escaped}\n`);
  }
  for (const { uri, devices } of simulation.links) report(`listening on ${uri} as ${devices.join(", ")}`);
}

/** Serves until it is stopped, or until the command ends. */
async function serve(
  simulation: Simulation,
  input: string | undefined,
  command: string[],
  ending: AbortController,
): Promise<number> {
  const { signal } = ending;
  const problems = new Problems();
  const feeding =
    input === undefined
      ? undefined
      : feed(simulation, input, problems, signal).catch((error) => ending.abort(error));
  let code = 0;
  if (command.length > 0) code = await runCommand(command, input !== "-", signal);
  else if (!signal.aborted) await once(signal, "abort");
  ending.abort();
  await feeding;
  if (signal.reason instanceof Failure) throw signal.reason;
  return Math.max(problems.finish(), code);
}

async function feed(
  simulation: Simulation,
  input: string,
  problems: Problems,
  signal: AbortSignal,
): Promise<void> {
  for await (const { records, lineNumbers } of untilStopped(
    readRecords(input, { onProblem: problems.add }),
    signal,
  )) {
    for (const [index, { name, value, error }] of records.entries()) {
      try {
        if (error === undefined) simulation.set(name, value);
        else simulation.fail(name);
      } catch (cause) {
        problems.add(`${inputName(input)}:${lineNumbers[index]}: ${reasonOf(cause)}`);
      }
    }
  }
}

async function runCommand(
  [program, ...args]: string[],
  sharesStdin: boolean,
  signal: AbortSignal,
): Promise<number> {
  const child = spawn(program, args, { stdio: [sharesStdin ? "inherit" : "ignore", "inherit", "inherit"] });
  signal.addEventListener("abort", () => child.kill());
  const [code] = await once(child, "exit").catch((error) => {
    throw new Failure(`cannot run ${program}: ${reasonOf(error)}`);
  });
  return code ?? (signal.aborted ? 0 : 1);
}
