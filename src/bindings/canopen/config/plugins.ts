// Modules that bring formats and actions.
import { extname } from "node:path";
import { FORMATS, type Format } from "../../../core/canopen/formats.js";
import { KINGPIGEON_FORMATS } from "../../../core/canopen/kingpigeon.js";
import type { Section } from "../../../core/config/section.js";
import { isObject, type JsonObject } from "../../../core/io/json.js";
import { defaultExport, importUserModule, MODULE_EXTENSIONS } from "../../../core/io/modules.js";
import { findFile, locate } from "./files.js";

export interface Plugins {
  /** The built-in ones too. */
  formats: Map<string, Format>;
  /** By `UID#NAME`. */
  functions: Map<string, (...args: unknown[]) => unknown>;
}

export async function loadPlugins(sections: Section[], folders: string[]): Promise<Plugins> {
  const plugins: Plugins = {
    formats: new Map([...FORMATS, ...Object.entries(KINGPIGEON_FORMATS)]),
    functions: new Map(),
  };
  for (const section of sections) {
    section.warnOfUnknownKeys(["uid", "info", "spath", "libs"]);
    const uid = section.name("uid");
    const searched = [...(section.text("spath")?.split(":").filter(Boolean) ?? []), ...folders];
    for (const lib of section.has("libs") ? section.texts("libs") : [uid]) {
      const path = findModule(section, lib, searched);
      if (path) addMembers(plugins, section, await importMembers(section, path));
    }
  }
  return plugins;
}

/** A module stands in for the shared library of the same name. */
function findModule(section: Section, lib: string, folders: string[]): string | undefined {
  if (MODULE_EXTENSIONS.includes(extname(lib))) return section.within(() => locate(lib, folders));
  const stem = lib.replace(/\.(ctl)?so$/, "");
  const path = MODULE_EXTENSIONS.map((extension) => findFile(stem + extension, folders)).find(Boolean);
  if (!path && !/kingpigeon/i.test(lib))
    section.warn(`${lib} is not loaded; a module ${stem}.ts can stand in for it`);
  return path;
}

async function importMembers(section: Section, path: string): Promise<JsonObject> {
  const members = defaultExport(await importUserModule(path));
  if (isObject(members)) return members;
  throw section.problem(`${path} must export its formats by default, as an object`);
}

function addMembers({ formats, functions }: Plugins, section: Section, members: JsonObject): void {
  for (const [name, member] of Object.entries(members)) {
    if (typeof member === "function")
      functions.set(`${section.name("uid")}#${name}`, member as () => unknown);
    else if (isObject(member) && typeof member.decode === "function")
      formats.set(name, member as unknown as Format);
    else throw section.problem(`expected a function, or a format with "decode", in "${name}"`);
  }
}
