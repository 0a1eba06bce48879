// The options that extensions add to the command line. To know them, the line is read once before it is parsed.
import { BINDER_OPTIONS } from "../../core/config/binder-options.js";
import type { OptionSpec } from "../../core/config/options.js";
import { Failure } from "../../core/io/errors.js";
import type { JsonObject } from "../../core/io/json.js";
import type { Invocation } from "../cli/spec.js";

type Given = Invocation["given"];

/** The options that decide which extensions there are. */
const DECIDING = ["extension", "extpaths", "config", "workdir"];
const COMMON = [
  { name: "help", short: "?" },
  { name: "usage" },
  { name: "version", short: "V" },
  { name: "completion" },
];
const OWN: Partial<OptionSpec>[] = [...BINDER_OPTIONS, ...COMMON];

/** By the option's name. */
const owners = new Map<string, { extension: string; option: OptionSpec }>();

/** Imports the extensions only for help, or when the line has an option that is not the binder's own. */
export async function extensionOptions(argv: string[]): Promise<OptionSpec[]> {
  const { given, needsExtensions } = scan(argv);
  if (!needsExtensions || (given.length === 0 && !process.env.AFB_EXTPATHS)) return [];
  const [{ configure }, { importExtensions }] = await Promise.all([
    import("./configure.js"),
    import("../../core/runtime/extension-files.js"),
  ]);
  const { raw } = configure(given, () => {});
  for (const { extension, options } of await importExtensions(raw, raw.workdir)) {
    for (const option of options) claim(extension.name, { ...option, help: option.help ?? "" });
  }
  return [...owners.values()].map(({ extension, option }) => ({
    ...option,
    group: `Extension ${extension}`,
  }));
}

/** Replaces the options of extensions by the `@extconfig` that they amount to. */
export function withExtensionConfig(given: Given): Given {
  const byExtension = new Map<string, JsonObject>();
  for (const [name, { extension, option }] of owners) {
    const values = given.filter((each) => each.name === name).map(({ value }) => value);
    const all = option.value === undefined ? values.length : values;
    if (values.length > 0)
      byExtension.set(extension, {
        ...byExtension.get(extension),
        [name]: option.repeat ? all : values.at(-1),
      });
  }
  const own = given.filter(({ name }) => !owners.has(name));
  return byExtension.size === 0
    ? own
    : [...own, { name: "@extconfig", value: Object.fromEntries(byExtension) }];
}

function claim(extension: string, option: OptionSpec): void {
  if (owners.get(option.name)?.extension === extension) return;
  const taken = [...OWN, ...[...owners.values()].map((owner) => owner.option)];
  const clash = taken.find(({ name, short }) => name === option.name || (short && short === option.short));
  if (clash)
    throw new Failure(`extension ${extension}: its option --${option.name} clashes with --${clash.name}`);
  owners.set(option.name, { extension, option });
}

function scan(argv: string[]): { given: Given; needsExtensions: boolean } {
  const given: Given = [];
  let needsExtensions = false;
  for (let at = 0; at < argv.length && argv[at] !== "--"; at++) {
    if (!/^-./.test(argv[at])) continue;
    const { option, attached, isShortened } = readWord(argv[at]);
    if (option?.rest) break;
    needsExtensions ||= !option || !!isShortened || option.name === "help";
    const value = option?.value === undefined ? undefined : (attached ?? argv[++at]);
    if (option?.name && value !== undefined && DECIDING.includes(option.name))
      given.push({ name: option.name, value });
  }
  return { given, needsExtensions };
}

/** The option that a word ends with, unless one in it is unknown. */
function readWord(word: string): { option?: Partial<OptionSpec>; attached?: string; isShortened?: boolean } {
  const [, name, attached] = /^--([^=]+)(?:=(.*))?$/s.exec(word) ?? [];
  if (name) {
    const exact = OWN.find((option) => option.name === name);
    const longer = OWN.filter((option) => option.name?.startsWith(name));
    return { option: exact ?? (longer.length === 1 ? longer[0] : undefined), attached, isShortened: !exact };
  }
  for (let at = 1; ; at++) {
    const option = OWN.find(({ short }) => short === word[at]);
    if (!option || option.value || at === word.length - 1)
      return { option, attached: word.slice(at + 1) || undefined };
  }
}
