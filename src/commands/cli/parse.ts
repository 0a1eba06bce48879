import type * as Commander from "commander";
import { convertOption } from "../../core/config/options.js";
import { UsageError } from "../../core/io/errors.js";
import { loadDependency } from "../../core/io/package.js";
import { type CommandSpec, commonOptions, type Invocation, type OptionSpec } from "./spec.js";

/** An option that does not exist, or an argument where none is taken. */
export class UnknownArgument extends UsageError {}

/** Reads a command line against the command's description. */
export function parseArguments(spec: CommandSpec, argv: string[]): Invocation {
  const subcommand = spec.subcommands?.find(({ name }) => name === argv[0]);
  const known = [...(subcommand ?? spec).options, ...commonOptions(spec)];
  const { words, rest } = prepareWords(subcommand ? argv.slice(1) : argv, known, spec);
  const given: Invocation["given"] = [];
  const operands = runParser(spec, known, words, (option, text) => {
    const value = option.value === undefined ? true : convertOption(option, text, `--${option.name}`);
    given.push({ name: option.name, value });
  });
  if (rest) given.push(rest);
  return { subcommand: subcommand?.name, options: collect(known, given), operands, given };
}

/** Spells abbreviated options out, and sets aside what follows an option that takes the rest of the line. */
function prepareWords(
  argv: string[],
  known: OptionSpec[],
  spec: CommandSpec,
): { words: string[]; rest?: Invocation["given"][number] } {
  const words = [...argv];
  for (let at = 0; at < words.length && words[at] !== "--"; at++) {
    const [, name, attached] = /^--([^=]+)(=.*)?$/s.exec(words[at]) ?? [];
    const option = name ? findLong(name, known, spec) : findLastShort(words[at], known);
    if (!option) continue;
    if (name) words[at] = `--${option.name}${attached ?? ""}`;
    if (option.rest) {
      const value = [...(attached ? [attached.slice(1)] : []), ...words.slice(at + 1)];
      if (value.length === 0)
        throw new UsageError(`--${option.name}: expected ${option.value}, found nothing`);
      const flagsBefore = !name && words[at].length > 2 ? [words[at].slice(0, -1)] : [];
      return { words: [...words.slice(0, at), ...flagsBefore], rest: { name: option.name, value } };
    }
    if (option.value !== undefined && attached === undefined) at++;
  }
  return { words };
}

function findLong(name: string, known: OptionSpec[], spec: CommandSpec): OptionSpec | undefined {
  const exact = known.find((option) => option.name === name);
  if (exact || !spec.abbreviations) return exact;
  const candidates = known.filter((option) => !option.hidden && option.name.startsWith(name));
  if (candidates.length <= 1) return candidates[0];
  throw new UnknownArgument(
    `--${name} could be ${candidates.map((option) => `--${option.name}`).join(" or ")}`,
  );
}

/** The option that ends a group such as `-vvb`, unless a value is attached to one. */
function findLastShort(word: string, known: OptionSpec[]): OptionSpec | undefined {
  if (!/^-[^-]/.test(word)) return undefined;
  const options = [...word.slice(1)].map((letter) => known.find(({ short }) => short === letter));
  return options.slice(0, -1).every((option) => option && !option.value) ? options.at(-1) : undefined;
}

function runParser(
  spec: CommandSpec,
  known: OptionSpec[],
  words: string[],
  onOption: (option: OptionSpec, text: unknown) => void,
): string[] {
  const { Command, CommanderError, Option } = loadDependency<typeof Commander>("commander");
  const parser = new Command(spec.name).helpOption(false).allowExcessArguments().exitOverride();
  parser.configureOutput({ outputError: () => {} }).passThroughOptions(spec.optionsFirst ?? false);
  for (const option of known) {
    const flags = `${option.short ? `-${option.short}, ` : ""}--${option.name}${option.value ? " <value>" : ""}`;
    parser.addOption(new Option(flags).hideHelp(option.hidden ?? false));
    parser.on(`option:${option.name}`, (text: unknown) => onOption(option, text));
  }
  try {
    return parser.parse(words, { from: "user" }).args;
  } catch (error) {
    if (!(error instanceof CommanderError)) throw error;
    throw new UnknownArgument(error.message.replace(/^error: /, "").replace("\n", " "));
  }
}

function collect(known: OptionSpec[], given: Invocation["given"]): Record<string, unknown> {
  const options: Record<string, unknown> = {};
  for (const option of known) {
    const values = given.filter(({ name }) => name === option.name).map(({ value }) => value);
    if (option.repeat) options[option.name] = option.value === undefined ? values.length : values;
    else options[option.name] = values.at(-1) ?? option.default;
  }
  return options;
}
