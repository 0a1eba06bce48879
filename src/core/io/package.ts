import { readFileSync } from "node:fs";
import { createRequire } from "node:module";
import { fileURLToPath } from "node:url";

/** The absolute path of a file of the installed package, such as `examples/hello.ts`. */
export function packagePath(relative: string): string {
  return fileURLToPath(new URL(`../../../${relative}`, import.meta.url));
}

export function packageVersion(): string {
  return JSON.parse(readFileSync(packagePath("package.json"), "utf8")).version;
}

/** Loads a dependency at the moment it is needed, and without waiting, so that other runs do not pay for it. */
export function loadDependency<Module>(name: string): Module {
  return createRequire(import.meta.url)(name);
}
