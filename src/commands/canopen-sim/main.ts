import { once } from "node:events";
import { openBus } from "../../core/can/bus/index.js";
import { readEds } from "../../core/canopen/eds/read.js";
import { DEFAULT_NODE_ID, formatRegister } from "../../core/canopen/register.js";
import { SimulatedNode } from "../../core/canopen/simulator/node.js";
import { Panel } from "../../core/canopen/simulator/panel.js";
import { Failure, reasonOf, UsageError } from "../../core/io/errors.js";
import { preview } from "../../core/io/json.js";
import { MAX_UNSENT_BYTES } from "../../core/io/limits.js";
import { Output } from "../../core/io/output.js";
import { now, readRecords } from "../../core/io/records.js";
import { Problems, report, warn } from "../cli/report.js";
import type { Invocation } from "../cli/spec.js";
import { stopSignal, untilStopped } from "../cli/stop.js";
import type { SimOptions } from "./spec.js";

export async function run({ options, operands }: Invocation<SimOptions>): Promise<number> {
  const spec = checkUsage(options, operands);
  const device = readEds(operands[0], warn);
  const signal = stopSignal();
  const stopped = once(signal, "abort");
  const bus = await openBus(spec, { onNotice: report, onProblem: warn });
  const panel = new Panel(
    new SimulatedNode(bus, device, options["node-id"] ?? device.nodeId ?? DEFAULT_NODE_ID),
  );
  const problems = new Problems();
  try {
    for (const setting of options.set) applySetting(panel, setting);
    printActivity(panel, bus.name, options.quiet ?? false);
    panel.node.start();
    if (options.vary) panel.vary();
    if (options.stdin) await obeyRecords(panel, problems, signal);
    await Promise.race([stopped, bus.closed]);
  } finally {
    panel.stop();
    await bus.close();
  }
  return problems.finish();
}

/** Gives the bus. */
function checkUsage({ bus, stdin }: SimOptions, operands: string[]): string {
  if (operands.length !== 1) throw new UsageError(`expected one EDS or DCF file, found ${operands.length}`);
  if (stdin && operands[0] === "-") throw new UsageError("--stdin leaves no stdin for the file");
  if (bus === undefined) throw new UsageError("missing --bus");
  if (bus.startsWith("virtual:")) {
    throw new UsageError(
      "no other process can join a virtual bus; try afb-binder -b canopen --set canopen/simulate:FILE",
    );
  }
  return bus;
}

function applySetting(panel: Panel, setting: string): void {
  const [, name, value] = /^([^=]+)=(.*)$/s.exec(setting) ?? [];
  if (name === undefined) throw new UsageError(`--set: expected NAME=VALUE, found ${preview(setting)}`);
  try {
    panel.apply(name, value);
  } catch (error) {
    throw error instanceof Failure ? new UsageError(`--set ${name}: ${error.message}`) : error;
  }
}

/** A device cannot wait for a slow reader, so what that would miss is counted instead of kept. */
function printActivity(panel: Panel, bus: string, quiet: boolean): void {
  const { node } = panel;
  const output = new Output();
  const dropped = new Problems();
  node.on("write", (register) => {
    if (process.stdout.writableLength > MAX_UNSENT_BYTES)
      dropped.add("stdout is not being read; a write is not shown");
    else output.record({ time: now(), ...panel.describe(register), register: formatRegister(register) });
  });
  if (!quiet) node.on("state", (state) => report(`node ${node.nodeId} on ${bus} is ${state}`));
}

async function obeyRecords(panel: Panel, problems: Problems, signal: AbortSignal): Promise<void> {
  for await (const { records, lineNumbers } of untilStopped(
    readRecords("-", { onProblem: problems.add }),
    signal,
  )) {
    for (const [at, { name, value }] of records.entries()) {
      try {
        panel.apply(name, value);
      } catch (error) {
        problems.add(`stdin:${lineNumbers[at]}: ${reasonOf(error)}`);
      }
    }
  }
}
