// Generated files on disk.
import { mkdirSync, readFileSync } from "node:fs";
import { dirname, resolve } from "node:path";
import { Failure, reasonOf } from "../../core/io/errors.js";
import { writeWhole } from "../../core/io/output.js";
import type { GeneratedFile } from "../../core/proto/generation.js";
import { isFile, realPath } from "../../core/proto/locate.js";

export function isCurrent({ name, text }: GeneratedFile): boolean {
  // A checkout may have changed the line ends.
  return isFile(name) && readFileSync(name, "utf8").replaceAll("\r\n", "\n") === text;
}

/** A file that is already right keeps its time, so that nothing is rebuilt. */
export function writeIfChanged(file: GeneratedFile): void {
  if (isCurrent(file)) return;
  try {
    mkdirSync(dirname(file.name), { recursive: true });
  } catch (cause) {
    throw new Failure(`cannot make the folder ${dirname(file.name)}: ${reasonOf(cause)}`, { cause });
  }
  writeWhole(file.name, file.text);
}

/** Odd extensions could make an output replace an input, or another output. */
export function refuseOverlaps(outputs: string[], inputs: string[]): void {
  const taken = new Map(inputs.map((path) => [realPath(resolve(path)), "an input"]));
  for (const path of outputs) {
    const real = realPath(resolve(path));
    if (taken.has(real)) throw new Failure(`cannot write ${path}: it is also ${taken.get(real)}`);
    taken.set(real, "another output");
  }
}

/** Each input also gets an empty rule, so that Make goes on when one is removed. */
export function formatDepfile(outputs: string[], inputs: string[]): string {
  const escaped = (path: string): string => path.replace(/[ #:]/g, "\\$&").replaceAll("$", "$$$$");
  const sources = inputs.map(escaped);
  const rule = [`${outputs.map(escaped).join(" ")}:`, ...sources].join(" \\\n  ");
  return `${rule}\n${sources.map((path) => `\n${path}:\n`).join("")}`;
}
