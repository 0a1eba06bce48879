import type { OptionSpec } from "../../core/config/options.js";

export type { OptionSpec };

/** The one description of a command: the default export of `commands/NAME/spec.ts`. */
export interface CommandSpec {
  name: string;
  /** What it does, in lower case and without a full stop. */
  summary: string;
  /** The forms of its command line, after the name. */
  usage: string[];
  options: OptionSpec[];
  /** Options that only this command line brings, such as those of extensions. */
  moreOptions?(argv: string[]): Promise<OptionSpec[]>;
  /** `--help` ends with these. */
  examples: Example[];
  /** Chosen by the first argument. Each has only its own options. */
  subcommands?: Subcommand[];
  /** The letters of --help and --version, where they are not taken by other options. */
  shortHelp?: string;
  shortVersion?: string;
  /** Whether a long option may be cut to an unambiguous start. */
  abbreviations?: boolean;
  /** Whether the first operand ends the options, so that later ones may start with a dash. */
  optionsFirst?: boolean;
  /** Exit codes, where they differ from the usual 2. */
  exitCodes?: { unknownOption: number; usage: number };
}

export interface Subcommand {
  name: string;
  summary: string;
  usage: string[];
  options: OptionSpec[];
}

export interface Example {
  /** What the line achieves, without a full stop. */
  text: string;
  command: string;
}

/** A parsed command line. `Options` has a member for each option, under its long name. */
export interface Invocation<Options = Record<string, unknown>> {
  subcommand?: string;
  /** Converted values, with defaults. A repeatable option gives a list, and a repeatable flag a count. */
  options: Options;
  operands: string[];
  /** The options as they stood on the line, in order. */
  given: { name: string; value: unknown }[];
}

/** The options that every command has. */
export function commonOptions(spec: CommandSpec): OptionSpec[] {
  const taken = [spec, ...(spec.subcommands ?? [])].flatMap(({ options }) =>
    options.map(({ short }) => short),
  );
  const free = (letter: string): string | undefined => (taken.includes(letter) ? undefined : letter);
  const group = spec.options.some((option) => option.group) ? "Help" : undefined;
  return [
    { name: "help", short: spec.shortHelp ?? free("h"), group, help: "Print this help" },
    { name: "usage", group, help: "Print the forms of the command line" },
    { name: "version", short: spec.shortVersion ?? free("V"), group, help: "Print the version" },
    { name: "completion", group, help: "Print a script for bash completion" },
  ];
}
