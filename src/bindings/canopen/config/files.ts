// Finds the files that a configuration names.
import { existsSync } from "node:fs";
import { isAbsolute, join } from "node:path";
import { Failure } from "../../../core/io/errors.js";

/** Upstream's folders, in its order. */
export function searchFolders(): string[] {
  const { CANOPENPATH = "", AFB_ROOTDIR } = process.env;
  const ofApplication = AFB_ROOTDIR ? [join(AFB_ROOTDIR, "etc"), join(AFB_ROOTDIR, "plugins")] : [];
  return [...CANOPENPATH.split(":").filter(Boolean), ...ofApplication, "."];
}

export function findFile(name: string, folders: string[]): string | undefined {
  const candidates = isAbsolute(name) ? [name] : folders.map((folder) => join(folder, name));
  return candidates.find((path) => existsSync(path));
}

export function locate(name: string, folders: string[]): string {
  const path = findFile(name, folders);
  if (path) return path;
  throw new Failure(
    `cannot find ${name}${isAbsolute(name) ? "" : ` in ${folders.join(":")}; see CANOPENPATH`}`,
  );
}
