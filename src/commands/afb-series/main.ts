import { UsageError } from "../../core/io/errors.js";
import { preview } from "../../core/io/json.js";
import { didYouMean } from "../../core/io/suggest.js";
import type { Invocation } from "../cli/spec.js";
import spec, { type SeriesCommandOptions } from "./spec.js";

interface SubcommandModule {
  run(options: SeriesCommandOptions, operands: string[]): Promise<number>;
}

export async function run({
  subcommand,
  options,
  operands,
}: Invocation<SeriesCommandOptions>): Promise<number> {
  if (subcommand === undefined) {
    const names = spec.subcommands.map(({ name }) => name);
    const hint = didYouMean(operands[0] ?? "", names);
    throw new UsageError(`expected one of ${names.join(", ")}, found ${preview(operands[0])}${hint}`);
  }
  const module: SubcommandModule = await import(`./${subcommand}.js`);
  return module.run(options, operands);
}
