// Loads the modules that users write: bindings, plug-ins, decoders. They need no build step, may be
// TypeScript, ESM or CommonJS, and can import "afb-toolkit" from any folder.
import { existsSync } from "node:fs";
import Module, { createRequire, register } from "node:module";
import { resolve } from "node:path";
import { pathToFileURL } from "node:url";
import { errorCode, Failure, reasonOf } from "./errors.js";
import type { JsonObject } from "./json.js";
import { packagePath } from "./package.js";

export const MODULE_EXTENSIONS = [".ts", ".mts", ".cts", ".js", ".mjs", ".cjs"];

let hooked = false;

/** Imports a file, relative to the current folder. Errors name it. */
export async function importUserModule(path: string): Promise<JsonObject> {
  const absolute = resolve(path);
  if (!existsSync(absolute)) throw new Failure(`cannot load ${path}: no such file`);
  installHooks();
  try {
    return await import(pathToFileURL(absolute).href);
  } catch (cause) {
    const line = cause instanceof SyntaxError ? /^\/.*:(\d+)\n/.exec(cause.stack ?? "")?.[1] : undefined;
    const reason = errorCode(cause) === "ENOENT" ? (cause as Error).message : reasonOf(cause);
    throw new Failure(`cannot load ${path}${line ? `:${line}` : ""}: ${reason.split("\n")[0]}`, { cause });
  }
}

/** What a module offers by default, also when it is CommonJS that was compiled from ESM. */
export function defaultExport(module: JsonObject): unknown {
  const exported = module.default as JsonObject | undefined;
  return exported?.__esModule && "default" in exported ? exported.default : exported;
}

function installHooks(): void {
  if (hooked) return;
  hooked = true;
  process.setSourceMapsEnabled(true);
  register(pathToFileURL(packagePath("dist/core/io/module-hooks.js")));
  // Those hooks do not see `require`, and Node 20 has no public way to.
  const loader = Module as unknown as { _resolveFilename(name: string, ...rest: unknown[]): string };
  const original = loader._resolveFilename;
  const own = createRequire(import.meta.url);
  let resolvingOwn = false;
  loader._resolveFilename = function (name, ...rest) {
    if (resolvingOwn || !/^afb-toolkit(\/|$)/.test(name)) return original.call(this, name, ...rest);
    resolvingOwn = true;
    try {
      return own.resolve(name);
    } finally {
      resolvingOwn = false;
    }
  };
}
