// The `plugins` list of a configuration.
import { existsSync } from "node:fs";
import { basename, extname, resolve } from "node:path";
import type { Section } from "../../config/section.js";
import { Failure } from "../../io/errors.js";
import { isObject, type JsonObject, preview } from "../../io/json.js";
import { defaultExport, importUserModule, MODULE_EXTENSIONS } from "../../io/modules.js";
import { didYouMean } from "../../io/suggest.js";
import { BUILTIN_PLUGINS } from "../values/device-formats.js";
import type { Format } from "../values/format.js";
import { pluginFormat } from "../values/plugin.js";

const PLUGIN_KEYS = ["uid", "info", "spath", "libs"];

export class Plugins {
  private readonly byUid = new Map<string, JsonObject>();

  /** Relative paths are tried from each of `folders`. */
  static async load(entries: Section[], folders: string[]): Promise<Plugins> {
    const plugins = new Plugins();
    for (const entry of entries) {
      entry.warnOfUnknownKeys(PLUGIN_KEYS);
      plugins.byUid.set(entry.name("uid").toLowerCase(), await formatsOf(entry, folders));
    }
    return plugins;
  }

  /** The format that `plugin://UID#NAME` stands for. */
  format(uri: string, args: unknown): Format {
    const [, uid, name] = /^plugin:\/\/([^#]+)#(.+)$/i.exec(uri) ?? [];
    if (!name) throw new Failure(`expected plugin://UID#NAME in "format", found ${preview(uri)}`);
    const formats = this.byUid.get(uid.toLowerCase()) ?? builtinPlugin(uid);
    if (!formats) throw new Failure(`"plugins" has no ${preview(uid)}${didYouMean(uid, this.byUid.keys())}`);
    const names = Object.keys(formats);
    const key = names.find((candidate) => candidate.toLowerCase() === name.toLowerCase());
    if (!key)
      throw new Failure(`the plug-in ${uid} has no format ${preview(name)}; it has ${names.join(", ")}`);
    return pluginFormat(key, formats[key], args);
  }
}

async function formatsOf(entry: Section, folders: string[]): Promise<JsonObject> {
  const uid = entry.name("uid");
  const libs = entry.has("libs") ? entry.texts("libs") : [uid];
  const searched = [...(entry.text("spath")?.split(":") ?? []), "."];
  const places = folders.flatMap((folder) => searched.map((path) => resolve(folder, path)));
  const path = libs
    .flatMap(moduleNames)
    .flatMap((name) => places.map((place) => resolve(place, name)))
    .find((candidate) => existsSync(candidate));
  if (path) return importFormats(entry, path);
  // A module that is missing must not be replaced by a built-in plug-in of the same name.
  const builtin = libs.some(isModule) ? undefined : [...libs.map(stem), uid].map(builtinPlugin).find(Boolean);
  if (builtin) return builtin;
  const hint = libs.some(isModule)
    ? ""
    : "; a plug-in is a TypeScript or JavaScript module, see afb-modbus(7)";
  throw entry.problem(`no module for ${libs.join(" or ")} in ${searched.join(":")}${hint}`);
}

async function importFormats(entry: Section, path: string): Promise<JsonObject> {
  const formats = defaultExport(await importUserModule(path));
  if (isObject(formats)) return formats;
  throw entry.problem(`${path} must export its formats by default, as an object`);
}

/** A module stands in for the shared library of the same name. */
function moduleNames(lib: string): string[] {
  return isModule(lib) ? [lib] : MODULE_EXTENSIONS.map((extension) => lib.replace(/\.so$/, "") + extension);
}

function isModule(lib: string): boolean {
  return MODULE_EXTENSIONS.includes(extname(lib));
}

function stem(lib: string): string {
  return basename(lib, ".so");
}

function builtinPlugin(name: string): JsonObject | undefined {
  const key = name.toLowerCase().replace(/[^a-z\d]/g, "");
  return Object.hasOwn(BUILTIN_PLUGINS, key) ? BUILTIN_PLUGINS[key] : undefined;
}
