// Full names, and protoc's rules for finding what a written name means.
import { didYouMean } from "../../io/suggest.js";
import { type Declaration, type ProtoFile, SCALAR_TYPES } from "../model.js";
import type { OptionKind, Source } from "../parse/source.js";
import { joinName } from "../walk.js";

export interface NamedThing {
  kind: OptionKind;
  declaration: Declaration;
}

/** Each guess at a misspelt name reads all the names. */
const MOST_GUESSES = 20;
const CONTAINERS = ["Message", "Enum", "Service"];

export function isType({ kind }: NamedThing): boolean {
  return kind === "Message" || kind === "Enum";
}

/** The name without its last part. */
export function outerScope(name: string): string {
  return name.slice(0, Math.max(name.lastIndexOf("."), 0));
}

/** The names of all loaded files. */
export class Symbols {
  readonly things = new Map<string, NamedThing>();
  readonly packages = new Map<string, Set<ProtoFile>>();
  guesses = 0;

  add(source: Source): void {
    for (let name = source.file.package; name !== ""; name = outerScope(name)) {
      const taken = this.things.get(name)?.declaration;
      if (taken) source.complain(source.packageLine, `${name} is already defined ${where(taken, source)}`);
      this.packages.set(name, (this.packages.get(name) ?? new Set()).add(source.file));
    }
    for (const thing of source.declarations) {
      const { fullName, line } = thing.declaration;
      const taken = this.things.get(fullName);
      if (this.packages.has(fullName)) source.complain(line, `${fullName} is already a package`);
      else if (!taken) this.things.set(fullName, thing);
      else {
        const isConstant = thing.kind === "EnumValue" || taken.kind === "EnumValue";
        const hint = isConstant ? "; an enum's constants share the scope around it" : "";
        source.complain(line, `${fullName} is already defined ${where(taken.declaration, source)}${hint}`);
      }
    }
  }
}

function where({ file, line }: Declaration, source: Source): string {
  return file === source.file ? `on line ${line}` : `at ${file.path}:${line}`;
}

/** The names that one file can see: its own, its imports', and those that they import publicly. */
export class View {
  readonly files = new Set<ProtoFile>();

  constructor(
    private readonly symbols: Symbols,
    file: ProtoFile,
  ) {
    for (const imported of file.imports) this.files.add(imported.file);
    for (const seen of this.files) {
      for (const imported of seen.imports) if (imported.public) this.files.add(imported.file);
    }
    this.files.add(file);
  }

  /** What `name` means inside `scope`. With `typesOnly`, a field does not hide a type of the same name. */
  find(name: string, scope: string, typesOnly: boolean): NamedThing | undefined {
    return this.get(this.qualify(name, scope, typesOnly));
  }

  /** Why `find` gave nothing, as the end of a message. */
  explain(name: string, scope: string, wanted: (thing: NamedThing) => boolean): string {
    const meant = this.qualify(name, scope, true);
    for (const candidate of scopesOf(scope).map((outer) => joinName(outer, name).replace(/^\./, ""))) {
      const found = this.symbols.things.get(candidate);
      if (!found || !wanted(found)) continue;
      const { file } = found.declaration;
      if (!this.files.has(file)) return `; it is in ${file.name}, which this file does not import`;
      return `; here it means ${meant}, so write .${candidate}`;
    }
    if (this.symbols.guesses++ >= MOST_GUESSES) return "";
    const things = [...this.symbols.things.values()].filter(wanted).map(({ declaration }) => declaration);
    const elsewhere = things.find((thing) => thing.name === name && this.files.has(thing.file));
    if (elsewhere) return `; did you mean "${elsewhere.fullName}"?`;
    const scalars = wanted === isType ? SCALAR_TYPES : [];
    return didYouMean(name, [...scalars, ...things.flatMap((thing) => [thing.name, thing.fullName])]);
  }

  /** The innermost scope that has the name's first part decides, even if the rest is not there. */
  private qualify(name: string, scope: string, typesOnly: boolean): string {
    if (name.startsWith(".")) return name.slice(1);
    const [first] = name.split(".", 1);
    const home = scopesOf(scope).find((outer) => {
      const candidate = joinName(outer, first);
      const thing = this.get(candidate);
      if (first === name) return thing && (!typesOnly || isType(thing));
      return thing ? CONTAINERS.includes(thing.kind) : this.seesPackage(candidate);
    });
    return joinName(home ?? "", name);
  }

  private get(fullName: string): NamedThing | undefined {
    const thing = this.symbols.things.get(fullName);
    return thing && this.files.has(thing.declaration.file) ? thing : undefined;
  }

  private seesPackage(name: string): boolean {
    const declaring = this.symbols.packages.get(name);
    return declaring !== undefined && [...this.files].some((file) => declaring.has(file));
  }
}

/** A scope and those around it, from the inside out. */
function scopesOf(scope: string): string[] {
  const scopes = [scope];
  for (let name = scope; name !== ""; scopes.push(name)) name = outerScope(name);
  return scopes;
}
