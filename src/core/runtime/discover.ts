// Finds the files that --ldpaths names.
import { readdirSync, realpathSync, statSync } from "node:fs";
import { extname, join } from "node:path";
import { Failure, reasonOf } from "../io/errors.js";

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
