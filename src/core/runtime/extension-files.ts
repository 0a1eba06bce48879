// Finds and imports the modules that --extension and --extpaths name.
import { realpathSync } from "node:fs";
import { extname, resolve } from "node:path";
import type { BinderConfig, BindingEntry } from "../config/binder-config.js";
import { Failure } from "../io/errors.js";
import { isObject, preview } from "../io/json.js";
import { defaultExport, importUserModule, MODULE_EXTENSIONS } from "../io/modules.js";
import { discoverFiles } from "./discover.js";
import type { Extension, ExtensionOption } from "./extension-types.js";

export const HOOKS = ["config", "declare", "http", "serve", "exit"] as const;

export interface LoadedExtension {
  extension: Extension;
  entry: BindingEntry;
  options: ExtensionOption[];
}

/** Relative paths start from `folder`. In a searched folder, a module that is no extension is passed over. */
export async function importExtensions(
  { extension = [], extpaths = [] }: Pick<BinderConfig, "extension" | "extpaths">,
  folder?: string,
): Promise<LoadedExtension[]> {
  const locate = (path: string): string => (folder === undefined ? path : resolve(folder, path));
  const wanted = extension.map((entry) => ({ entry: { ...entry, path: locate(entry.path) }, isNamed: true }));
  for (const root of extpaths.flatMap((paths) => paths.split(":").filter(Boolean).map(locate))) {
    for (const path of discoverFiles(root, [...MODULE_EXTENSIONS, ".so"]))
      wanted.push({ entry: { path }, isNamed: path === root });
  }
  const loaded: LoadedExtension[] = [];
  for (const { entry, isNamed } of wanted) {
    const found = await importExtension(entry.path, isNamed);
    const other = loaded.find(({ extension }) => extension.name === found?.name);
    if (!found || (other && !isNamed && realpathSync(other.entry.path) === realpathSync(entry.path)))
      continue;
    if (other && other.entry.uid === entry.uid)
      throw new Failure(
        `${entry.path}: the extension "${found.name}" is loaded already, from ${other.entry.path}`,
      );
    loaded.push({ extension: found, entry, options: await optionsOf(found, entry.path) });
  }
  return loaded;
}

async function importExtension(path: string, isNamed: boolean): Promise<Extension | undefined> {
  if (!MODULE_EXTENSIONS.includes(extname(path))) {
    const reason = /\.so(\.\d+)*$/.test(path) ? "an extension in C needs libafb itself" : "it is no module";
    throw new Failure(
      `cannot load ${path}: ${reason}; an extension's name ends in ${MODULE_EXTENSIONS.join(", ")}`,
    );
  }
  const found = defaultExport(await importUserModule(path));
  const hasHooks = isObject(found) && ["options", ...HOOKS].some((hook) => hook in found);
  if (!isObject(found) || typeof found.name !== "string" || found.name === "" || !(hasHooks || isNamed)) {
    if (!isNamed) return undefined;
    throw new Failure(`${path} is no extension: its default export needs a "name"`);
  }
  const bad = HOOKS.find((hook) => found[hook] !== undefined && typeof found[hook] !== "function");
  if (bad) throw new Failure(`${path}: expected a function as "${bad}", found ${preview(found[bad])}`);
  return found as unknown as Extension;
}

async function optionsOf(extension: Extension, path: string): Promise<ExtensionOption[]> {
  const options =
    typeof extension.options === "function" ? await extension.options() : (extension.options ?? []);
  const isOption = (option: unknown): boolean =>
    isObject(option) && /^\w[\w-]*$/.test(String(option.name ?? ""));
  if (Array.isArray(options) && options.every(isOption)) return options;
  throw new Failure(`${path}: expected "options" to list objects with a "name", found ${preview(options)}`);
}
