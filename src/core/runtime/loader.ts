// From a --binding entry to running APIs.
import { existsSync, realpathSync, statSync } from "node:fs";
import { basename } from "node:path";
import type { ApiOrigin } from "../binder/api.js";
import type { Binder } from "../binder/binder.js";
import { declaredApis, isBinding } from "../binder/shape.js";
import type { Binding } from "../binder/types.js";
import type { BinderConfig, BindingEntry } from "../config/binder-config.js";
import { mergeUnder } from "../config/merge.js";
import { splitExport } from "../config/specs.js";
import type { GuestKind } from "../hosts/launch.js";
import { Failure, reasonOf } from "../io/errors.js";
import { isObject, type JsonObject, preview } from "../io/json.js";
import { defaultExport, importUserModule } from "../io/modules.js";
import { packagePath } from "../io/package.js";
import { didYouMean } from "../io/suggest.js";
import { discoverFiles, kindOfFile, SEARCHED_EXTENSIONS } from "./discover.js";

/** A binding that comes with the package. */
export interface BuiltinBinding {
  name: string;
  /** Upstream's files, for which it stands in when they do not exist. */
  files: string[];
  load(): Promise<{ default: Binding }>;
}

/** What a module exports, or a file for a process of its own. */
type Code = { exported: unknown } | { kind: GuestKind; file: string };

/** A binding, with the names under which `--set` reaches it, weakest first. */
type Source = Code & { path: string; setKeys: string[] };

/** What the prefixes of a path say. */
interface Placement {
  isPublic: boolean;
  isIsolated: boolean;
}

const ISOLATED = "isolated:";

export class BindingLoader {
  /** The keys of `set` that some API or binding would have taken. */
  private readonly soughtKeys = new Set<string>(["*"]);

  constructor(
    private readonly binder: Binder,
    private readonly config: BinderConfig,
    private readonly builtins: readonly BuiltinBinding[],
  ) {}

  /** Loads what an entry names, or the given object in its place. */
  async load(entry: BindingEntry, binding?: Binding): Promise<void> {
    const { rest: path, ...placement } = splitPrefixes(entry.path);
    const source = binding ? { exported: binding, path, setKeys: [] } : await this.find(path, placement);
    if (await this.declare(source, entry, placement)) return;
    const needs =
      "kind" in source && source.kind === "c"
        ? "it exports no afbBindingV4, afbBindingV4entry, afbBindingV3 or afbBindingV3entry"
        : 'its default export needs "api", "apis" or "setup"';
    throw new Failure(`${path} is no binding: ${needs}`);
  }

  /** Loads the bindings of a `--ldpaths` value. When `weak`, a failure is only logged. */
  async loadPaths(pathSet: string, weak: boolean): Promise<void> {
    const { rest, ...placement } = splitPrefixes(pathSet);
    const prefixes = `${placement.isPublic ? "" : "-"}${placement.isIsolated ? ISOLATED : ""}`;
    const attempt = (step: () => Promise<void>): Promise<void> =>
      weak ? step().catch((error) => this.binder.log.error(reasonOf(error))) : step();
    for (const root of rest.split(":").filter(Boolean)) {
      await attempt(async () => {
        for (const path of discoverFiles(root, SEARCHED_EXTENSIONS)) {
          await attempt(() =>
            path === root ? this.load({ path: prefixes + path }) : this.loadIfBinding(path, placement),
          );
        }
      });
    }
  }

  /** Settings by API name: those of `*`, replaced by those of each key in turn. */
  settingsFor(...keys: string[]): JsonObject {
    const { set = {} } = this.config;
    for (const key of keys) this.soughtKeys.add(key);
    const layers = ["*", ...keys]
      .filter((key) => Object.hasOwn(set, key))
      .map((key) => Object.entries(set[key]));
    return structuredClone(Object.fromEntries(layers.flat()));
  }

  /** Names the settings that have reached nobody, where that looks like a slip; their API may also come later. */
  warnOfUnusedSettings(): void {
    for (const key of Object.keys(this.config.set ?? {})) {
      if (this.soughtKeys.has(key)) continue;
      const builtin = this.builtins.find(({ name, files }) => name === key || files.includes(key));
      const hint = builtin ? `; add --binding ${builtin.name}` : didYouMean(key, this.soughtKeys);
      if (hint) this.binder.log.warning(`no API takes the settings of ${preview(key)}${hint}`);
    }
  }

  private async loadIfBinding(path: string, placement: Placement): Promise<void> {
    const isLoaded = await this.declare(await openFile(path, placement), { path }, placement);
    if (!isLoaded) this.binder.log.info(`${path} is no binding`);
  }

  private async find(path: string, placement: Placement): Promise<Source> {
    const isFile = statSync(path, { throwIfNoEntry: false })?.isFile() ?? false;
    const builtin = this.builtins.find(
      ({ name, files }) => name === path || (!isFile && files.includes(basename(path))),
    );
    if (builtin) {
      if (builtin.name !== path)
        this.binder.log.announce(`${path} does not exist; using the built-in ${builtin.name}`);
      return { ...(await openBuiltin(builtin, placement)), path, setKeys: [...builtin.files, builtin.name] };
    }
    if (isFile) return openFile(path, placement);
    const names = this.builtins.map(({ name }) => name);
    const reason = existsSync(path)
      ? "it is a folder; see --ldpaths"
      : `no such file${didYouMean(path, names)}`;
    throw new Failure(`cannot load ${path}: ${reason}`);
  }

  /** False when the source is no binding. One that fails to load leaves no API and no process behind. */
  private async declare(source: Source, entry: BindingEntry, { isPublic }: Placement): Promise<boolean> {
    const before = new Set(this.binder.apis.list());
    let stopGuest: (() => Promise<void>) | undefined;
    try {
      const settings = this.settingsOf(source, entry);
      const origin: ApiOrigin = { uid: entry.uid, isPublic, settingsOf: settings.plain };
      if ("kind" in source) {
        const { launchGuest } = await import("../hosts/launch.js");
        const own = { origin, configured: settings.configured, settings: settings.configured() };
        stopGuest = await launchGuest(this.binder, this.config, {
          ...source,
          ...own,
          label: basename(source.path),
        });
        if (!stopGuest) return false;
      } else if (isBinding(source.exported)) {
        await this.createApis(source.exported, source.path, origin, settings.configured);
      } else return false;
      await this.binder.lifecycle.prepared();
      return true;
    } catch (cause) {
      for (const api of this.binder.apis.list()) if (!before.has(api)) await api.delete();
      await stopGuest?.();
      throw new Failure(`${entry.path}: ${reasonOf(cause)}`, { cause });
    }
  }

  /** `configured` is for the APIs that a binding declares, and `plain` for those that they create. */
  private settingsOf(
    source: Source,
    entry: BindingEntry,
  ): Record<"plain" | "configured", (...keys: string[]) => JsonObject> {
    const own = entry.config ?? entry;
    if (!isObject(own)) throw new Failure(`expected an object as its configuration, found ${preview(own)}`);
    const byName = (...keys: string[]): JsonObject => ({
      ...this.settingsFor(...keys),
      "binding-path": source.path,
    });
    const byFile = (...keys: string[]): JsonObject => byName(...source.setKeys, ...keys);
    return {
      // In C, what is set for a file reaches every API of it.
      plain: "kind" in source && source.kind === "c" ? byFile : byName,
      configured: (...keys) => mergeUnder(byFile(...keys), structuredClone(own)),
    };
  }

  private async createApis(
    binding: Binding,
    path: string,
    origin: ApiOrigin,
    configured: (...keys: string[]) => JsonObject,
  ): Promise<void> {
    const { binder } = this;
    for (const definition of declaredApis(binding, path, binder.log)) {
      binder.createApi(definition, origin, configured(definition.api));
    }
    await binding.setup?.({
      path,
      uid: origin.uid,
      settings: configured(),
      log: binder.log.child(`binding ${basename(path)}`),
      createApi: (definition) => binder.createApi(definition, origin, configured(definition.api)),
    });
  }
}

/** Takes `isolated:` and the export off a path, in either order. */
function splitPrefixes(spec: string): Placement & { rest: string } {
  const bare = (text: string): string => (text.startsWith(ISOLATED) ? text.slice(ISOLATED.length) : text);
  const { isPublic = true, rest } = splitExport(bare(spec));
  return { isPublic, isIsolated: spec.startsWith(ISOLATED) || rest.startsWith(ISOLATED), rest: bare(rest) };
}

async function openBuiltin(builtin: BuiltinBinding, { isIsolated }: Placement): Promise<Code> {
  if (isIsolated) return { kind: "module", file: packagePath(`dist/bindings/${builtin.name}/index.js`) };
  return { exported: (await builtin.load()).default };
}

async function openFile(path: string, { isIsolated }: Placement): Promise<Source> {
  const kind = kindOfFile(path);
  const names = { path: realpathSync(path), setKeys: [basename(path)] };
  if (kind !== "module" || isIsolated) return { ...names, kind, file: names.path };
  return { ...names, exported: defaultExport(await importUserModule(path)) };
}
