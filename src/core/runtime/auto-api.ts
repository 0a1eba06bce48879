// --auto-api: loads an API from a folder when it is first needed.
import { type Stats, statSync } from "node:fs";
import { join, resolve } from "node:path";
import type { Binder } from "../binder/binder.js";
import { type ApiSource, isApiName } from "../binder/registry.js";
import { splitExport } from "../config/specs.js";
import { reasonOf } from "../io/errors.js";
import { MODULE_EXTENSIONS } from "../io/modules.js";

/** The name itself comes first, as it is all that the C binder looks for. */
const SUFFIXES = ["", ...MODULE_EXTENSIONS, ".so", ".py"];

/** Each is given a path after `public:` or `private:`. */
export interface AutoLoaders {
  binding(spec: string): Promise<void>;
  socket(spec: string): Promise<void>;
}

interface Entry {
  path: string;
  isSocket: boolean;
  isPublic: boolean;
}

export function autoApiSource(binder: Binder, specs: string[], loaders: AutoLoaders): ApiSource {
  const folders = specs
    .map(splitExport)
    .map(({ isPublic = false, rest }) => ({ isPublic, path: resolve(rest) }));
  for (const { path } of folders) {
    if (!statOf(path)?.isDirectory()) binder.log.warning(`--auto-api: ${path} is not a folder, so far`);
  }
  const loading = new Map<string, Promise<void>>();
  /** Files that loaded and did not declare their name. Loading one again would declare its APIs twice. */
  const misnamed = new Set<string>();

  async function load(name: string, { path, isSocket, isPublic }: Entry): Promise<void> {
    const prefix = isPublic ? "public:" : "private:";
    try {
      await (isSocket ? loaders.socket(`${prefix}unix:${path}`) : loaders.binding(prefix + path));
      if (binder.apis.find(name)) return binder.log.notice(`loaded ${path} on first use`);
      misnamed.add(path);
      binder.log.error(`--auto-api: ${path} declares no API ${name}`);
    } catch (error) {
      binder.log.error(`--auto-api: ${reasonOf(error)}`);
    } finally {
      loading.delete(name);
    }
  }

  return (name, publicOnly) => {
    const entry = isApiName(name) && !name.startsWith(".") ? findEntry(folders, name) : undefined;
    if (!entry || misnamed.has(entry.path)) return undefined;
    if (!entry.isPublic && !binder.apis.find(name) && !binder.hints.has(name))
      binder.hints.set(name, "its folder is private; write public: before the folder of --auto-api");
    if ((publicOnly && !entry.isPublic) || (binder.apis.find(name) && !loading.has(name))) return undefined;
    if (!loading.has(name))
      loading.set(
        name,
        Promise.resolve().then(() => load(name, entry)),
      );
    return loading.get(name);
  };
}

function findEntry(folders: { path: string; isPublic: boolean }[], name: string): Entry | undefined {
  for (const { path: folder, isPublic } of folders) {
    for (const suffix of SUFFIXES) {
      const path = join(folder, name + suffix);
      const stats = statOf(path);
      const isSocket = suffix === "" && (stats?.isSocket() ?? false);
      if (isSocket || stats?.isFile()) return { path, isSocket, isPublic };
    }
  }
  return undefined;
}

/** A client may ask for a name that no file could have. */
function statOf(path: string): Stats | undefined {
  try {
    return statSync(path, { throwIfNoEntry: false });
  } catch {
    return undefined;
  }
}
