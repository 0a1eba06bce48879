// The lines of .options files, which set nanopb's options by pattern.
import { isAbsolute, join } from "node:path";
import { compileGlob } from "../../io/glob.js";
import { lineAt, readText } from "../../io/text.js";
import { type Generation, stemOf } from "../generation.js";
import { isFile } from "../locate.js";
import type { ProtoFile } from "../model.js";
import { Mistake } from "../parse/tokens.js";
import { parseSettings, type Settings } from "./settings.js";

export interface Rule {
  path: string;
  line: number;
  pattern: string;
  matches: (name: string) => boolean;
  settings: Settings;
  used: boolean;
}

const STRING_OR_COMMENT = /("(?:\\.|[^"\\\n])*"?|'(?:\\.|[^'\\\n])*'?)|\/\*[\s\S]*?(\*\/|$)|(?:\/\/|#).*/g;

/** The rules of one file. Most patterns end in a plain name, by which they are found. */
export class Rules {
  private readonly byLastPart = new Map<string | undefined, Rule[]>();

  constructor(readonly all: Rule[]) {
    for (const rule of all) {
      const key = /\.(\w+)$/.exec(rule.pattern)?.[1];
      if (!this.byLastPart.get(key)?.push(rule)) this.byLastPart.set(key, [rule]);
    }
  }

  /** In the order of their lines. */
  matching(name: string): Rule[] {
    const named = this.byLastPart.get(name.slice(name.lastIndexOf(".") + 1)) ?? [];
    const found = named.concat(this.byLastPart.get(undefined) ?? []).filter((rule) => rule.matches(name));
    return found.length > 1 ? found.sort((a, b) => a.line - b.line) : found;
  }
}

/** The .options files of a run, each read once. */
export class RuleFiles {
  private readonly read = new Map<string, Rules>();

  constructor(private readonly run: Generation) {}

  /** The name under which the options of a file are sought. */
  nameFor(file: ProtoFile): string {
    return (this.run.options.optionsFile ?? "%s.options").replaceAll("%s", () => stemOf(file));
  }

  rulesFor(file: ProtoFile): Rules {
    const { folders, options } = this.run;
    const name = this.nameFor(file);
    const candidates = isAbsolute(name) ? [name] : [".", ...folders].map((folder) => join(folder, name));
    const path = candidates.find(isFile);
    if (path === undefined) {
      if (name === options.optionsFile)
        this.run.problems.add(name, undefined, "cannot find this options file");
      return new Rules([]);
    }
    const rules = this.read.get(path) ?? new Rules(this.parse(path, readText(path)));
    this.read.set(path, rules);
    this.run.optionFiles.add(path);
    return rules;
  }

  private parse(path: string, text: string): Rule[] {
    const { problems } = this.run;
    const bare = text.replace(STRING_OR_COMMENT, (whole, string, closing, at: number) => {
      if (closing === "") problems.add(path, lineAt(text, at), "this comment has no closing */");
      return string ?? whole.replace(/[^\n]+/g, "");
    });
    return bare.split("\n").flatMap((content, index) => {
      try {
        return content.trim() === "" ? [] : parseRule(path, index + 1, content.trim());
      } catch (error) {
        if (!(error instanceof Mistake)) throw error;
        problems.add(path, index + 1, error.message);
        return [];
      }
    });
  }
}

function parseRule(path: string, line: number, text: string): Rule {
  const [pattern] = text.split(/\s/, 1);
  if (pattern === text)
    throw new Mistake(line, "expected a pattern, a space, and options such as max_size:16");
  const settings = parseSettings(text.slice(pattern.length).replaceAll("\u00a0", " "), line);
  return { path, line, pattern, matches: compileGlob(pattern), settings, used: false };
}
