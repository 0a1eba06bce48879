import { type CommandSpec, commonOptions, type OptionSpec, type Subcommand } from "./spec.js";

const HELP_COLUMN = 32;
const WIDTH = 100;

/** The forms of the command line, one for each line, without a heading. */
export function usageLines(spec: CommandSpec, only?: Subcommand): string[] {
  const ofSubcommand = ({ name, usage }: Subcommand): string[] => usage.map((form) => `${name} ${form}`);
  const forms = only
    ? ofSubcommand(only)
    : [...spec.usage, ...(spec.subcommands ?? []).flatMap(ofSubcommand)];
  return forms.map((form) => `${spec.name} ${form}`.trimEnd());
}

export function formatUsage(spec: CommandSpec, only?: Subcommand): string {
  return `Usage: ${usageLines(spec, only).join("\n       ")}\n`;
}

/** The documented options under their headings, in order. */
export function groupOptions(options: OptionSpec[]): Map<string, OptionSpec[]> {
  const groups = new Map<string, OptionSpec[]>();
  for (const option of options.filter(({ hidden }) => !hidden)) {
    const group = option.group ?? "Options";
    groups.set(group, [...(groups.get(group) ?? []), option]);
  }
  return groups;
}

/** An option's sentence, with its choices and its default. */
export function describeOption(option: OptionSpec): string {
  const choices = option.choices ? `: ${option.choices.join(", ")}` : "";
  return `${option.help}${choices}${option.default === undefined ? "" : ` (default: ${option.default})`}`;
}

/** The text of `--help`, for the command or for one of its subcommands. */
export function formatHelp(spec: CommandSpec, only?: Subcommand): string {
  const blocks = [`${formatUsage(spec, only)}\n${sentence((only ?? spec).summary)}\n`];
  if (!only && spec.subcommands) {
    const rows = spec.subcommands.map(({ name, summary }) => row(name, sentence(summary).slice(0, -1)));
    blocks.push(`Commands, each with its own --help:\n${rows.join("")}`);
  }
  for (const [group, options] of groupOptions([...(only ?? spec).options, ...commonOptions(spec)])) {
    blocks.push(
      `${group}:\n${options.map((option) => row(flagsOf(option), describeOption(option))).join("")}`,
    );
  }
  const own = spec.examples.filter(({ command }) => command.includes(`${spec.name} ${only?.name}`));
  const examples = only && own.length > 0 ? own : spec.examples;
  blocks.push(`Examples:\n${examples.map(({ text, command }) => `  # ${text}\n  ${command}\n`).join("")}`);
  return blocks.join("\n");
}

export function sentence(summary: string): string {
  return `${summary[0].toUpperCase()}${summary.slice(1)}.`;
}

function flagsOf({ short, name, value }: OptionSpec): string {
  return `${short ? `-${short},` : "   "} --${name}${value ? ` ${value}` : ""}`;
}

function row(label: string, text: string): string {
  const indent = " ".repeat(HELP_COLUMN);
  const head = label.length + 4 > HELP_COLUMN ? `  ${label}\n${indent}` : `  ${label}`.padEnd(HELP_COLUMN);
  const lines = text.match(new RegExp(`\\S.{0,${WIDTH - HELP_COLUMN - 1}}(?= |$)|\\S+`, "g")) ?? [];
  return `${head}${lines.join(`\n${indent}`)}\n`;
}
