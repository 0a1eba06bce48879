// Finds the files of an installed upstream binding: its configuration and its signal databases.
import { existsSync, readdirSync, statSync } from "node:fs";
import { dirname, join, resolve } from "node:path";
import { readDocument } from "../../core/config/document.js";
import { isObject, type JsonObject } from "../../core/io/json.js";

export interface Discovered {
  databases: string[];
  /** The `config` members of the other JSON files, merged. */
  config: JsonObject;
}

const FOLDERS = ["etc", "plugins"];

/** Looks in the binder's root folder, and in the one that holds the `lib` of a path such as `ROOT/lib/afb-low-can.so`. */
export function discover(bindingPath: string): Discovered {
  const roots = new Set([
    resolve(process.env.AFB_ROOTDIR ?? "."),
    ...(bindingPath.includes("/") ? [resolve(dirname(bindingPath), "..")] : []),
  ]);
  // A service runs in `/`, whose `etc` is the system's.
  const own = [...roots].filter((root) => root !== dirname(root));
  const found: Discovered = { databases: [], config: {} };
  for (const path of own.flatMap((root) => FOLDERS.flatMap((folder) => filesIn(join(root, folder))))) {
    const document = /\.json$/i.test(path) ? readDocument(path) : undefined;
    if (isObject(document) && isObject(document.config))
      found.config = { ...found.config, ...document.config };
    if (/\.dbc$/i.test(path) || isSignalSet(document)) found.databases.push(path);
  }
  if (found.databases.length === 0)
    found.databases = own.map((root) => join(root, "signals.json")).filter(existsSync);
  return found;
}

function filesIn(folder: string): string[] {
  if (!statSync(folder, { throwIfNoEntry: false })?.isDirectory()) return [];
  return readdirSync(folder)
    .sort()
    .map((name) => join(folder, name));
}

/** A mapping has messages too, but no name. */
function isSignalSet(document: unknown): boolean {
  return (
    isObject(document) &&
    "name" in document &&
    ["messages", "diagnostic_messages", "mappings"].some((key) => key in document)
  );
}
