// nanopb's options, and the .options files that set them by pattern.
import { isAbsolute, join } from "node:path";
import { UsageError } from "../../io/errors.js";
import { compileGlob } from "../../io/glob.js";
import { readText } from "../../io/text.js";
import { type Generation, stemOf } from "../generation.js";
import { OptionWriter } from "../link/options.js";
import { builtInMessage } from "../load.js";
import { isFile } from "../locate.js";
import type { Options, ProtoFile } from "../model.js";
import { readEntries } from "../parse/literals.js";
import { emptyOptions } from "../parse/source.js";
import { Mistake, Tokens } from "../parse/tokens.js";

/** The members of `NanoPBOptions` in proto/nanopb.proto that are set. */
export interface Settings {
  max_size?: number;
  max_length?: number;
  max_count?: number;
  fixed_length?: boolean;
  fixed_count?: boolean;
  type?: string;
  fallback_type?: string;
  int_size?: string;
  type_override?: string;
  label_override?: string;
  proto3?: boolean;
  proto3_singular_msgs?: boolean;
  default_has?: boolean;
  initializer?: string;
  submsg_callback?: boolean;
  callback_datatype?: string;
  callback_function?: string;
  packed_struct?: boolean;
  skip_message?: boolean;
  no_unions?: boolean;
  anonymous_oneof?: boolean;
  sort_by_tag?: boolean;
  msgid?: number;
  descriptorsize?: string;
  discard_unused_automatic_types?: boolean;
  discard_deprecated?: boolean;
  long_names?: boolean;
  packed_enum?: boolean;
  enum_to_string?: boolean;
  enum_validate?: boolean;
  enum_intsize?: string;
  mangle_names?: string;
  package?: string;
  include?: string[];
  exclude?: string[];
}

/** One line of an .options file. */
export interface Rule {
  path: string;
  line: number;
  pattern: string;
  matches: (name: string) => boolean;
  settings: Settings;
  used: boolean;
}

const STRING_OR_COMMENT = /("(?:\\.|[^"\\\n])*"?|'(?:\\.|[^'\\\n])*'?)|\/\*[\s\S]*?(?:\*\/|$)|(?:\/\/|#).*/g;
const IN_SOURCE = /^\((?:\w+\.)*nanopb(?:_fileopt|_msgopt|_enumopt)?\)$/;

/** Later ones win, and lists grow. */
export function mergeSettings(base: Settings, more: Settings | undefined): Settings {
  if (!more) return base;
  const merged = Object.assign({}, base, more);
  for (const key of ["include", "exclude"] as const) {
    if (base[key] && more[key]) merged[key] = [...base[key], ...more[key]];
  }
  return merged;
}

/** What `(nanopb)` or one of its siblings sets on a declaration. */
export function settingsInSource(options: Options): Settings | undefined {
  const key = Object.keys(options).find((name) => IN_SOURCE.test(name));
  return key === undefined ? undefined : (options[key] as Settings);
}

/** The number in `IS_16` or `DS_4`; 0 for the automatic choice. */
export function numberIn(constant: string | undefined): number {
  return Number(constant?.slice(3)) || 0;
}

/** What `-s` sets. */
export function globalSettings(texts: string[] = []): Settings {
  return texts.reduce((settings: Settings, text) => {
    try {
      return mergeSettings(settings, parseSettings(text.includes(":") ? text : text.replaceAll("=", ":"), 1));
    } catch (error) {
      throw error instanceof Mistake ? new UsageError(`-s ${text}: ${error.message}`) : error;
    }
  }, {});
}

function parseSettings(text: string, line: number): Settings {
  const type = builtInMessage("nanopb.proto", "NanoPBOptions");
  const writer = new OptionWriter((name) => {
    throw new Mistake(line, `unknown option [${name}]`);
  });
  return readEntries(new Tokens(text, line), "").reduce((settings: Settings, entry) => {
    const one = emptyOptions();
    writer.assign(one, type, entry, true);
    return mergeSettings(settings, one);
  }, {});
}

/** The .options files of a run, each read once. */
export class RuleFiles {
  private readonly read = new Map<string, Rule[]>();

  constructor(private readonly run: Generation) {}

  /** The name under which the options of a file are sought. */
  nameFor(file: ProtoFile): string {
    return (this.run.options.optionsFile ?? "%s.options").replaceAll("%s", () => stemOf(file));
  }

  rulesFor(file: ProtoFile): Rule[] {
    const { includePaths = [], optionsFile } = this.run.options;
    const name = this.nameFor(file);
    const path = (isAbsolute(name) ? [name] : [".", ...includePaths].map((at) => join(at, name))).find(
      isFile,
    );
    if (path === undefined) {
      if (name === optionsFile) this.run.problems.add(name, undefined, "cannot find this options file");
      return [];
    }
    const rules = this.read.get(path) ?? this.parse(path, readText(path));
    this.read.set(path, rules);
    this.run.optionFiles.add(path);
    return rules;
  }

  private parse(path: string, text: string): Rule[] {
    const bare = text.replace(STRING_OR_COMMENT, (whole: string, string: string | undefined, at: number) => {
      if (whole.startsWith("/*") && !/.\*\/$/s.test(whole.slice(1)))
        this.run.problems.add(path, text.slice(0, at).split("\n").length, "this comment has no closing */");
      return string ?? whole.replace(/[^\n]/g, "");
    });
    return bare.split("\n").flatMap((content, index) => {
      try {
        return content.trim() === "" ? [] : [parseRule(path, index + 1, content.trim())];
      } catch (error) {
        if (!(error instanceof Mistake)) throw error;
        this.run.problems.add(path, index + 1, error.message);
        return [];
      }
    });
  }
}

function parseRule(path: string, line: number, text: string): Rule {
  const [pattern] = text.split(/\s/, 1);
  if (pattern === text)
    throw new Mistake(line, "expected a pattern, a space, and options such as max_size:16");
  const settings = parseSettings(text.slice(pattern.length).replace(/\u00a0/g, " "), line);
  // Most patterns end in plain text, which rules out most names at once.
  const ending = pattern.split(/[*?\]\\]/).at(-1) ?? "";
  const glob = compileGlob(pattern);
  const matches = (name: string): boolean => name.endsWith(ending) && glob(name);
  return { path, line, pattern, matches, settings, used: false };
}
