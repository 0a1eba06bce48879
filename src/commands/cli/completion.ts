import { type CommandSpec, commonOptions, type OptionSpec } from "./spec.js";

/** A bash script that completes the command's subcommands, options and choices, and otherwise paths. */
export function formatCompletion(spec: CommandSpec): string {
  const name = `_${spec.name.replaceAll("-", "_")}`;
  const subcommands = spec.subcommands ?? [];
  const branch = (pattern: string, options: OptionSpec[]): string =>
    `    ${pattern})\n${completeOptions([...options, ...commonOptions(spec)])}      ;;\n`;
  const branches = [...subcommands.map((sub) => branch(sub.name, sub.options)), branch("*", spec.options)];
  const names = subcommands.map((sub) => sub.name).join(" ");
  return `${name}() {
  local word=\${COMP_WORDS[COMP_CWORD]} previous=\${COMP_WORDS[COMP_CWORD-1]} words=
  (( COMP_CWORD == 1 )) && words="${names}"
  case \${COMP_WORDS[1]} in
${branches.join("")}  esac
  mapfile -t COMPREPLY < <(compgen -W "$words" -- "$word")
}
complete -o default -F ${name} ${spec.name}
`;
}

function completeOptions(options: OptionSpec[]): string {
  const shown = options.filter(({ hidden }) => !hidden);
  const withValue = shown
    .filter(({ value }) => value !== undefined)
    .map(({ name, short, choices = [] }) => {
      return `        --${name}${short ? `|-${short}` : ""}) words="${choices.join(" ")}" ;;\n`;
    });
  const flags = shown.map(({ name }) => `--${name}`).join(" ");
  const otherwise = `        *) [[ $word == -* ]] && words="${flags}" ;;\n`;
  return `      case $previous in\n${withValue.join("")}${otherwise}      esac\n`;
}
