// Finds the files that --ldpaths names, and tells what kind of binding a file is.
import { accessSync, constants, readdirSync, realpathSync, statSync } from "node:fs";
import { extname, join } from "node:path";
import type { GuestKind } from "../hosts/launch.js";
import { Failure, reasonOf } from "../io/errors.js";
import { MODULE_EXTENSIONS } from "../io/modules.js";

/** What a search takes. Scripts and programs are left out: only running one shows whether it is a binding. */
export const SEARCHED_EXTENSIONS = [...MODULE_EXTENSIONS, ".so"];

export function kindOfFile(path: string): GuestKind {
  if (MODULE_EXTENSIONS.includes(extname(path))) return "module";
  if (/\.so(\.\d+)*$/.test(path)) return "c";
  if (extname(path) === ".py") return "python";
  try {
    accessSync(path, constants.X_OK);
    return "program";
  } catch {
    const endings = [...SEARCHED_EXTENSIONS, ".py"].join(", ");
    throw new Failure(`cannot load ${path}: a binding's name ends in ${endings}, or it is executable`);
  }
}

/** The files with one of the extensions below a folder, in a stable order; a file stands for itself. */
export function discoverFiles(path: string, extensions: string[]): string[] {
  try {
    return statSync(path).isDirectory() ? walk(path, extensions, new Set()) : [path];
  } catch (error) {
    throw new Failure(`cannot search ${path}: ${reasonOf(error)}`, { cause: error });
  }
}

function walk(folder: string, extensions: string[], seen: Set<string>): string[] {
  const names = readdirSync(folder).filter(
    (name) => !/^\.|^node_modules$|\.(d|test)\.[mc]?[jt]s$/.test(name),
  );
  return names.sort().flatMap((name) => {
    const path = join(folder, name);
    const stats = statSync(path, { throwIfNoEntry: false });
    // Links may form a circle, or give one file two names.
    if (!stats || seen.has(realpathSync(path))) return [];
    seen.add(realpathSync(path));
    if (stats.isDirectory()) return walk(path, extensions, seen);
    return extensions.includes(extname(name)) ? [path] : [];
  });
}
