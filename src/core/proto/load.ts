// The front end: reads files and their imports, and makes one checked model of them.
import { dirname } from "node:path";
import { Failure, reasonOf } from "../io/errors.js";
import { preview } from "../io/json.js";
import { MAX_DEPTH } from "../io/limits.js";
import { inputName } from "../io/text.js";
import { checkFile } from "./link/checks.js";
import { applyFeatures } from "./link/features.js";
import { interpretOptions, type OptionTypes } from "./link/interpret.js";
import { resolveReferences } from "./link/references.js";
import { Symbols, View } from "./link/symbols.js";
import {
  findBuiltIn,
  findImport,
  findRoot,
  isFile,
  isImportName,
  nameBelow,
  readOrigin,
  realPath,
} from "./locate.js";
import type { Message, ProtoFile, Schema } from "./model.js";
import { type FileOrigin, parseFile } from "./parse/file.js";
import type { Source } from "./parse/source.js";
import { ProblemList } from "./problems.js";
import { allEnums, allMessages } from "./walk.js";

export interface LoadOptions {
  /** Where imports are sought; the current folder by default. A file outside them all adds its own folder. */
  includePaths?: string[];
}

const DESCRIPTOR = "google/protobuf/descriptor.proto";

/** Reads .proto files. Throws a `SchemaError` that lists every problem. */
export function loadSchema(paths: string | string[], options: LoadOptions = {}): Schema {
  const given = [paths].flat();
  const loader = new Loader(searchFolders(given, options.includePaths));
  const roots = given.map((path) => loader.loadRoot(findRoot(path, loader.folders)));
  loader.problems.throwIfAny();
  return loader.schema([...new Set(roots)]);
}

/** The folders in which imports and .options files are sought. */
function searchFolders(paths: string[], includePaths: string[] = []): string[] {
  const folders = includePaths.length > 0 ? [...includePaths] : ["."];
  for (const path of paths) if (isFile(path) && !nameBelow(path, folders)) folders.push(dirname(path));
  return folders;
}

/** The built-in files, as they were first loaded. */
const builtIns = new Map<string, ProtoFile>();

/** A top-level message of a file that comes with the toolkit, whatever the user has under that file's name. */
export function builtInMessage(fileName: string, name: string): Message {
  const origin = builtIns.has(fileName) ? undefined : findBuiltIn(fileName);
  if (origin) new Loader([]).loadRoot(origin);
  const message = builtIns.get(fileName)?.messages.find((candidate) => candidate.name === name);
  if (!message) throw new Failure(`the built-in ${fileName} is missing; install the package again`);
  return message;
}

class Loader {
  readonly problems = new ProblemList();
  private readonly symbols = new Symbols();
  private readonly sources = new Map<string, Source>();
  private readonly finished: ProtoFile[] = [];
  /** The chain of imports that is being followed. */
  private readonly open: string[] = [];

  constructor(readonly folders: string[]) {}

  loadRoot(origin: FileOrigin): ProtoFile {
    const other = this.sources.get(origin.name)?.file ?? findImport(origin.name, this.folders);
    if (other && !other.builtIn && isFile(origin.path) && realPath(other.path) !== realPath(origin.path)) {
      const message = `${other.path} has the same name, ${origin.name}; change the include folders or their order`;
      this.problems.add(origin.path, undefined, message);
    }
    return this.load(origin).file;
  }

  schema(roots: ProtoFile[]): Schema {
    const files = this.finished;
    const messages = new Map(files.flatMap(allMessages).map((message) => [message.fullName, message]));
    const enums = new Map(files.flatMap(allEnums).map((type) => [type.fullName, type]));
    return { folders: this.folders, roots, files, messages, enums };
  }

  private load(origin: FileOrigin): Source {
    const known = this.sources.get(origin.name);
    if (known) return known;
    const text = this.read(origin);
    const source = parseFile({ ...origin, path: inputName(origin.path) }, text ?? "", this.problems);
    source.incomplete ||= text === undefined;
    this.sources.set(origin.name, source);
    this.open.push(origin.name);
    for (const wanted of source.imports) this.follow(source, wanted);
    this.open.pop();
    this.link(source);
    this.finished.push(source.file);
    return source;
  }

  private read(origin: FileOrigin): string | undefined {
    try {
      return readOrigin(origin);
    } catch (error) {
      const path = inputName(origin.path);
      this.problems.add(path, undefined, reasonOf(error).replace(`${path}: `, ""));
      return undefined;
    }
  }

  private follow(source: Source, { name, line, public: isPublic }: Source["imports"][number]): void {
    const found = this.locate(name, source.file);
    if (typeof found === "string") {
      source.complain(line, found);
      source.incomplete = true;
    } else source.file.imports.push({ file: this.load(found).file, public: isPublic });
  }

  /** The file to import, or why there is none. */
  private locate(name: string, importer: ProtoFile): FileOrigin | string {
    if (!isImportName(name)) return `cannot import ${preview(name)}: write its path below an include folder`;
    const start = this.open.indexOf(name);
    if (start >= 0) return `the imports form a cycle: ${[...this.open.slice(start), name].join(" -> ")}`;
    if (this.open.length >= MAX_DEPTH) return `imports are nested deeper than ${MAX_DEPTH} levels`;
    const found = this.sources.get(name)?.file ?? findImport(name, this.folders);
    if (found) return found;
    const home = dirname(importer.path);
    const hint = findImport(name, [home]) ? `add -I ${home}` : "add its folder with -I";
    return `cannot find ${preview(name)} in ${this.folders.join(", ")}; ${hint}`;
  }

  private link(source: Source): void {
    const { file } = source;
    this.symbols.add(source);
    const view = new View(this.symbols, file);
    const quiet = [...view.files].some(({ name }) => this.sources.get(name)?.incomplete);
    resolveReferences(source, view, quiet);
    interpretOptions(source, view, this.optionTypes, quiet);
    applyFeatures(source);
    checkFile(source);
    const isPure = [...view.files].every(({ builtIn }) => builtIn);
    if (isPure && !builtIns.has(file.name)) builtIns.set(file.name, file);
  }

  /** An imported descriptor.proto may be newer than the built-in one, or older. */
  private readonly optionTypes: OptionTypes = (kind, name) => {
    const imported = this.sources
      .get(DESCRIPTOR)
      ?.file.messages.find((type) => type.name === `${kind}Options`);
    const knowsIt = imported?.file.builtIn || imported?.fields.some((field) => field.name === name);
    return imported && knowsIt ? imported : builtInMessage(DESCRIPTOR, `${kind}Options`);
  };
}
