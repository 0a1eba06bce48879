import { join } from "node:path";
import { setFlagsFromString } from "node:v8";
import { UsageError } from "../../core/io/errors.js";
import { writeWhole } from "../../core/io/output.js";
import { printable } from "../../core/io/terminal.js";
import { type Generated, generate } from "../../core/proto/generate.js";
import type { GeneratedFile } from "../../core/proto/generation.js";
import { loadSchema } from "../../core/proto/load.js";
import { SchemaError } from "../../core/proto/problems.js";
import { report, warn } from "../cli/report.js";
import type { Invocation } from "../cli/spec.js";
import { type CommandOptions, chooseTarget, generateOptions, includeFolders } from "./options.js";
import { formatDepfile, isCurrent, refuseOverlaps, writeIfChanged } from "./outputs.js";

export async function run(invocation: Invocation<CommandOptions>): Promise<number> {
  const { options, operands } = invocation;
  if (operands.length === 0) throw new UsageError("expected a .proto file");
  // A run ends before the optimizing compiler pays off, and that would cost half as much CPU again.
  setFlagsFromString("--no-opt");
  const target = chooseTarget(invocation);
  const folder = options.c_out ?? options["output-dir"] ?? (target === "json" ? "-" : ".");
  if (folder === "-" && (options.check || options.depfile))
    throw new UsageError("--check and --depfile need an output folder; give -D DIR");
  try {
    const schema = loadSchema(operands, { includePaths: includeFolders(invocation.given) });
    const generated = await generate(schema, target, generateOptions(invocation));
    if (!options.quiet) for (const warning of generated.warnings) warn(warning);
    if (folder !== "-") return deliver(generated, folder, { ...options, target });
    for (const { text } of generated.files) writeWhole("-", text);
    return 0;
  } catch (error) {
    if (!(error instanceof SchemaError)) throw error;
    // Without the command's name, so that editors and build tools find the place.
    for (const problem of error.problems) process.stderr.write(`${printable(problem)}\n`);
    return 1;
  }
}

function deliver(generated: Generated, folder: string, options: CommandOptions): number {
  const { depfile, quiet, verbose, target } = options;
  const files = generated.files.map(({ name, text }) => ({ name: join(folder, name), text }));
  const paths = files.map(({ name }) => name);
  refuseOverlaps(depfile ? [...paths, depfile] : paths, generated.inputs);
  if (options.check) return reportStale(files);
  for (const file of files) writeIfChanged(file);
  if (depfile) writeIfChanged({ name: depfile, text: formatDepfile(paths, generated.inputs) });
  if (!quiet && (verbose || target === "nanopb"))
    process.stderr.write(`Writing to ${printable(paths.join(" and "))}\n`);
  return 0;
}

function reportStale(files: GeneratedFile[]): number {
  const stale = files.filter((file) => !isCurrent(file));
  for (const { name } of stale) report(`${name} is missing or stale; run again without --check`);
  return stale.length > 0 ? 1 : 0;
}
