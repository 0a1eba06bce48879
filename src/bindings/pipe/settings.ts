import { Section } from "../../core/config/section.js";
import { Failure } from "../../core/io/errors.js";
import { isObject, type JsonObject, preview } from "../../core/io/json.js";
import { MAX_TIMER_MS } from "../../core/io/limits.js";
import { unknownKeyWarnings } from "../../core/io/suggest.js";

export interface Command {
  /** The program and its arguments. No shell reads them. */
  words: string[];
  cwd: string | undefined;
  env: Record<string, string>;
}

export interface SourceSettings {
  name: string;
  command: Command;
  /** Put before the name of each of its records. */
  prefix: string;
  restart: (typeof RESTARTS)[number];
}

export interface VerbSettings {
  name: string;
  command: Command;
  info: string;
  /** In seconds. */
  timeout: number;
  maxRunning: number;
  permission: string | undefined;
  args: JsonObject | undefined;
  sample: unknown;
}

export interface PipeSettings {
  api: string;
  stdin: boolean;
  maxNames: number;
  sources: SourceSettings[];
  verbs: VerbSettings[];
}

const RESTARTS = ["always", "on-failure", "never"] as const;
const OWN_VERBS = ["list", "get", "subscribe", "unsubscribe", "info"];

const KEYS = ["api", "stdin", "max-names", "sources", "verbs"];
/** What the binder itself puts among a binding's settings. */
const BINDER_KEYS = ["binding-path", "path", "uid", "info", "config", "export", "alias"];
const COMMAND_KEYS = ["command", "cwd", "env"];
const SOURCE_KEYS = [...COMMAND_KEYS, "prefix", "restart"];
const VERB_KEYS = [...COMMAND_KEYS, "info", "timeout", "max-running", "permission", "args", "sample"];

export function readSettings(values: JsonObject, warn: (message: string) => void): PipeSettings {
  const root = new Section(values, "", warn);
  root.warnOfUnknownKeys([...KEYS, ...BINDER_KEYS]);
  const sources = namedSections(root, "sources", "source").map(readSource);
  return {
    api: root.has("api") ? root.name("api") : "pipe",
    stdin: root.flag("stdin") ?? sources.length === 0,
    maxNames: root.integer("max-names", 1, 1_000_000) ?? 10_000,
    sources,
    verbs: namedSections(root, "verbs", "verb").map(readVerb),
  };
}

/** The members of an object by name. One that is only a command stands for `{"command": ...}`. */
function namedSections(root: Section, key: string, noun: string): [string, Section][] {
  const members = root.values[key] ?? {};
  if (!isObject(members)) return root.refuse(key, `an object with a member for each ${noun}`);
  return Object.entries(members).map(([name, member]) => {
    const values = isObject(member) ? member : { command: member };
    return [name, root.child(values, `${noun} ${preview(name)}`)];
  });
}

function readSource([name, section]: [string, Section]): SourceSettings {
  section.warnOfUnknownKeys(SOURCE_KEYS);
  const restart = section.choice("restart", RESTARTS) ?? "always";
  return { name, command: readCommand(section), prefix: section.text("prefix") ?? "", restart };
}

function readVerb([name, section]: [string, Section]): VerbSettings {
  // Only a warning would leave a verb with a misspelt "permission" open to everyone.
  for (const text of unknownKeyWarnings(section.values, VERB_KEYS, section.where)) throw new Failure(text);
  if (OWN_VERBS.includes(name.toLowerCase())) throw section.problem("the binding has a verb of that name");
  const { args, sample } = section.values;
  if (args !== undefined && !isObject(args)) return section.refuse("args", "a JSON Schema");
  const timeout = section.number("timeout", 0.001) ?? 10;
  if (timeout * 1000 > MAX_TIMER_MS) section.refuse("timeout", "a number of seconds");
  return {
    ...{ name, command: readCommand(section), timeout, args, sample },
    info: section.text("info") ?? "Runs a command, with the argument as JSON on its stdin",
    maxRunning: section.integer("max-running", 1, 1000) ?? 16,
    permission: "permission" in section.values ? section.name("permission") : undefined,
  };
}

function readCommand(section: Section): Command {
  const { command } = section.values;
  const env = section.values.env ?? {};
  if (typeof command === "string" && /\s/.test(command)) {
    section.refuse("command", "a list of words", '; no shell runs it, so write ["program", "argument"]');
  }
  const words = [command].flat();
  if (!words[0] || !words.every(isWord)) section.refuse("command", "a program and its arguments");
  if (!isObject(env) || !Object.values(env).every(isWord)) return section.refuse("env", "an object of texts");
  const variables = Object.entries(env).map(([name, value]) => [name, String(value)]);
  return { words: words.map(String), cwd: section.text("cwd"), env: Object.fromEntries(variables) };
}

/** YAML makes a number of an unquoted baud rate. A fraction would not keep its spelling. */
function isWord(value: unknown): boolean {
  return typeof value === "string" ? !value.includes("\0") : Number.isSafeInteger(value);
}
