// From a --binding entry to running APIs.
import { existsSync, realpathSync, statSync } from "node:fs";
import { basename, extname } from "node:path";
import type { ApiOrigin } from "../binder/api.js";
import type { Binder } from "../binder/binder.js";
import type { ApiDefinition, Binding } from "../binder/types.js";
import type { BinderConfig, BindingEntry } from "../config/binder-config.js";
import { mergeUnder } from "../config/merge.js";
import { splitExport } from "../config/specs.js";
import { Failure, reasonOf } from "../io/errors.js";
import { isObject, type JsonObject, preview } from "../io/json.js";
import { defaultExport, importUserModule, MODULE_EXTENSIONS } from "../io/modules.js";
import { didYouMean, unknownKeyWarnings } from "../io/suggest.js";
import { discoverFiles } from "./discover.js";

/** A binding that comes with the package. */
export interface BuiltinBinding {
  name: string;
  /** Upstream's files, for which it stands in when they do not exist. */
  files: string[];
  load(): Promise<{ default: Binding }>;
}

/** A binding, with the names under which `--set` reaches it, weakest first. */
interface Source {
  binding: Binding;
  path: string;
  setKeys: string[];
}

const BINDING_KEYS = [
  ...["api", "apis", "setup", "info", "version", "aliases", "verbs", "otherwise", "private", "noconcurrency"],
  ...["requireApi", "requireClass", "provideClass", "feeds", "preinit", "init", "exit"],
];

export class BindingLoader {
  constructor(
    private readonly binder: Binder,
    private readonly config: BinderConfig,
    private readonly builtins: readonly BuiltinBinding[],
  ) {}

  /** Loads what an entry names, or the given object in its place. */
  async load(entry: BindingEntry, binding?: Binding): Promise<void> {
    const { isPublic = true, rest: path } = splitExport(entry.path);
    const source = binding ? { binding, path, setKeys: [] } : await this.find(path);
    if (!source || !isBinding(source.binding)) {
      throw new Failure(`${path} is no binding: its default export needs "api", "apis" or "setup"`);
    }
    await this.declare(source, entry, isPublic);
  }

  /** Loads the bindings of a `--ldpaths` value. When `weak`, a failure is only logged. */
  async loadPaths(pathSet: string, weak: boolean): Promise<void> {
    const { isPublic = true, rest } = splitExport(pathSet);
    const attempt = (step: () => Promise<void>): Promise<void> =>
      weak ? step().catch((error) => this.binder.log.error(reasonOf(error))) : step();
    for (const root of rest.split(":").filter(Boolean)) {
      await attempt(async () => {
        for (const path of discoverFiles(root, MODULE_EXTENSIONS)) {
          await attempt(() =>
            path === root
              ? this.load({ path: `${isPublic ? "" : "-"}${path}` })
              : this.loadIfBinding(path, isPublic),
          );
        }
      });
    }
  }

  /** Settings by API name: those of `*`, replaced by those of each key in turn. */
  settingsFor(...keys: string[]): JsonObject {
    const { set = {} } = this.config;
    const layers = ["*", ...keys]
      .filter((key) => Object.hasOwn(set, key))
      .map((key) => Object.entries(set[key]));
    return structuredClone(Object.fromEntries(layers.flat()));
  }

  private async loadIfBinding(path: string, isPublic: boolean): Promise<void> {
    const source = await this.openFile(path);
    if (source) await this.declare(source, { path }, isPublic);
    else this.binder.log.info(`${path} is no binding`);
  }

  private async find(path: string): Promise<Source | undefined> {
    const isFile = statSync(path, { throwIfNoEntry: false })?.isFile() ?? false;
    const builtin = this.builtins.find(
      ({ name, files }) => name === path || (!isFile && files.includes(basename(path))),
    );
    if (builtin) {
      if (builtin.name !== path)
        this.binder.log.announce(`${path} does not exist; using the built-in ${builtin.name}`);
      return { binding: (await builtin.load()).default, path, setKeys: [...builtin.files, builtin.name] };
    }
    if (isFile) return this.openFile(path);
    const names = this.builtins.map(({ name }) => name);
    const reason = existsSync(path)
      ? "it is a folder; see --ldpaths"
      : `no such file${didYouMean(path, names)}`;
    throw new Failure(`cannot load ${path}: ${reason}`);
  }

  /** Undefined when the file loads but is no binding. */
  private async openFile(path: string): Promise<Source | undefined> {
    if (!MODULE_EXTENSIONS.includes(extname(path))) {
      throw new Failure(`cannot load ${path}: a binding's name ends in ${MODULE_EXTENSIONS.join(", ")}`);
    }
    const binding = defaultExport(await importUserModule(path));
    return isBinding(binding) ? { binding, path: realpathSync(path), setKeys: [basename(path)] } : undefined;
  }

  /** A binding that fails to load leaves no API behind. */
  private async declare(source: Source, entry: BindingEntry, isPublic: boolean): Promise<void> {
    const before = new Set(this.binder.apis.list());
    try {
      await this.createApis(source, entry, isPublic);
      await this.binder.lifecycle.prepared();
    } catch (cause) {
      for (const api of this.binder.apis.list()) if (!before.has(api)) await api.delete();
      throw new Failure(`${entry.path}: ${reasonOf(cause)}`, { cause });
    }
  }

  private async createApis(
    { binding, path, setKeys }: Source,
    entry: BindingEntry,
    isPublic: boolean,
  ): Promise<void> {
    const { binder } = this;
    const own = entry.config ?? entry;
    if (!isObject(own)) throw new Failure(`expected an object as its configuration, found ${preview(own)}`);
    const plain = (...keys: string[]): JsonObject => ({ ...this.settingsFor(...keys), "binding-path": path });
    const configured = (...keys: string[]): JsonObject =>
      mergeUnder(plain(...setKeys, ...keys), structuredClone(own));
    const origin: ApiOrigin = { uid: entry.uid, isPublic, settingsOf: plain };
    const declared = [
      ...(binding.api === undefined ? [] : [binding as ApiDefinition]),
      ...(binding.apis ?? []),
    ];
    for (const definition of declared) {
      for (const text of unknownKeyWarnings(definition, BINDING_KEYS, path)) binder.log.warning(text);
      binder.createApi(definition, origin, configured(definition.api));
    }
    await binding.setup?.({
      path,
      uid: entry.uid,
      settings: configured(),
      log: binder.log.child(`binding ${basename(path)}`),
      createApi: (definition) => binder.createApi(definition, origin, configured(definition.api)),
    });
  }
}

function isBinding(value: unknown): value is Binding {
  return (
    isObject(value) &&
    (value.api !== undefined || Array.isArray(value.apis) || typeof value.setup === "function")
  );
}
