import { Failure } from "../io/errors.js";
import { compileGlob } from "../io/glob.js";
import { isObject } from "../io/json.js";
import { didYouMean } from "../io/suggest.js";
import { checkRule } from "./rules.js";
import type { Verb, VerbDefinition } from "./types.js";

const VERB_KEYS = ["run", "info", "auth", "args", "returns", "sample", "glob", "close", "refresh", "timeout"];

export interface DeclaredVerb extends VerbDefinition {
  name: string;
}

/** Checks a verb's declaration. An unknown key is an error, since a misspelt `auth` would leave it open. */
export function declareVerb(api: string, name: string, verb: Verb): DeclaredVerb {
  const where = `verb ${api}/${name}`;
  const definition = typeof verb === "function" ? { run: verb } : verb;
  if (!isObject(definition) || typeof definition.run !== "function") {
    throw new Failure(`${where}: expected a function, or an object with a "run" function`);
  }
  const unknown = Object.keys(definition).find((key) => !VERB_KEYS.includes(key));
  if (unknown) throw new Failure(`${where}: unknown key "${unknown}"${didYouMean(unknown, VERB_KEYS)}`);
  const declared: DeclaredVerb = { glob: name.includes("*"), ...definition, name };
  if (declared.auth !== undefined) checkRule(declared.auth, where);
  return declared;
}

/** The verbs of one API. */
export class VerbTable {
  private readonly byName = new Map<string, DeclaredVerb>();
  private readonly globs = new Map<DeclaredVerb, (name: string) => boolean>();

  constructor(private readonly api: string) {}

  add(name: string, verb: Verb): void {
    if (name === "") throw new Failure(`API ${this.api}: a verb needs a name`);
    if (this.byName.has(name)) throw new Failure(`verb ${this.api}/${name} exists already`);
    const declared = declareVerb(this.api, name, verb);
    this.byName.set(name, declared);
    if (declared.glob) this.globs.set(declared, compileGlob(name, { withinSegment: true }));
  }

  remove(name: string): boolean {
    const verb = this.byName.get(name);
    if (verb) this.globs.delete(verb);
    return this.byName.delete(name);
  }

  list(): DeclaredVerb[] {
    return [...this.byName.values()];
  }

  findExact(name: string): DeclaredVerb | undefined {
    return this.byName.get(name);
  }

  /** The first glob that matches, else a verb that matches but for case. */
  findLoose(name: string): DeclaredVerb | undefined {
    for (const [verb, matches] of this.globs) if (matches(name)) return verb;
    const lower = name.toLowerCase();
    return this.list().find((verb) =>
      verb.glob
        ? compileGlob(verb.name, { withinSegment: true, ignoreCase: true })(name)
        : verb.name.toLowerCase() === lower,
    );
  }
}
