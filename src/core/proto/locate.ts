// Finds .proto files: in the include folders, and else among those that come with the toolkit.
import { realpathSync, statSync } from "node:fs";
import { createRequire } from "node:module";
import { basename, dirname, isAbsolute, join, relative, sep } from "node:path";
import { Failure } from "../io/errors.js";
import { packagePath } from "../io/package.js";
import { readText } from "../io/text.js";
import type { FileOrigin } from "./parse/file.js";

const IN_PROTOBUFJS = /^google\/protobuf\/(descriptor|api|type|source_context|compiler\/plugin)\.proto$/;

export function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

export function findBuiltIn(name: string): FileOrigin | undefined {
  const path = IN_PROTOBUFJS.test(name)
    ? join(dirname(createRequire(import.meta.url).resolve("protobufjs/package.json")), name)
    : join(packagePath("proto"), name);
  return isFile(path) ? { name, path, builtIn: true } : undefined;
}

export function readOrigin({ name, path, builtIn }: FileOrigin): string {
  const text = readText(path);
  if (/^[^/"]{0,200}[^\P{Cc}\t\n\v\f\r]/u.test(text))
    throw new Failure("expected the text of a .proto file, found binary data");
  // protobufjs prints its copies from JSON, with a few options and reserved names that are not valid.
  const invalid = / \[retention=.*\]|, retention="\w+"|(?<=reserved [\d, ]+), "\w+"/g;
  return builtIn && IN_PROTOBUFJS.test(name) ? text.replace(invalid, "") : text;
}

export function findImport(name: string, folders: string[]): FileOrigin | undefined {
  const path = folders.map((folder) => join(folder, name)).find(isFile);
  return path ? { name, path, builtIn: false } : findBuiltIn(name);
}

/** Whether a name can be imported. Each file must have one spelling, or it would be read twice. */
export function isImportName(name: string): boolean {
  return !/[\\\0]/.test(name) && name.split("/").every((part) => !["", ".", ".."].includes(part));
}

/** A file of the command line: a path on disk, or else a name to import. */
export function findRoot(given: string, folders: string[]): FileOrigin {
  if (given === "-") return { name: "stdin.proto", path: given, builtIn: false };
  const imported = isFile(given) || !isImportName(given) ? undefined : findImport(given, folders);
  return imported ?? { name: nameBelow(given, folders) ?? basename(given), path: given, builtIn: false };
}

/** The path below the first folder that holds the file. */
export function nameBelow(path: string, folders: string[]): string | undefined {
  const isInside = (name: string): boolean => name !== "" && name.split(sep)[0] !== ".." && !isAbsolute(name);
  const real = join(realPath(dirname(path)), basename(path));
  const names = [
    ...folders.map((folder) => relative(folder, path)),
    ...folders.map((folder) => relative(realPath(folder), real)),
  ];
  return names.find(isInside)?.replaceAll(sep, "/");
}

export function realPath(path: string): string {
  try {
    return realpathSync(path);
  } catch {
    return path;
  }
}
