// Schemas from text, generated code, and the programs that compile and check it.
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { mkdirSync, writeFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { generate, loadSchema, SchemaError } from "../../dist/core/proto/index.js";
import { projectPath, tempFolder } from "./index.js";

export const FIXTURES = projectPath("test/fixtures/proto");
export const STRICT = ["-std=c99", "-Wall", "-Wextra", "-Werror"];
export const SANITIZED = ["-O1", "-fsanitize=address,undefined", "-fno-sanitize-recover=all"];

/** One text is t.proto. Of several files, the first is loaded. */
function place(t, files) {
  const all = typeof files === "string" ? { "t.proto": files } : files;
  const folder = tempFolder(t, all);
  return { folder, root: join(folder, Object.keys(all)[0]), includePaths: [folder] };
}

export function load(t, files) {
  const { root, includePaths } = place(t, files);
  return loadSchema(root, { includePaths });
}

/** Gives `header`, `source`, `warnings` and `folder`, where the files are also written. */
export async function generated(t, target, files, options = {}) {
  const { folder, root, includePaths } = place(t, files);
  const result = await generate(loadSchema(root, { includePaths }), target, options);
  writeAll(folder, result.files);
  const [header, source] = result.files.map(({ text }) => text.replace(/(?<=\S) +/g, " "));
  return { ...result, folder, header, source, warnings: result.warnings.map(withoutFolder) };
}

export function writeAll(folder, files) {
  for (const { name, text } of files) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
}

/** The problems that some work reports. */
export async function problemsOf(work) {
  try {
    await work();
    return [];
  } catch (error) {
    if (!(error instanceof SchemaError)) throw error;
    return error.problems.map(withoutFolder);
  }
}

function withoutFolder(text) {
  return text.replace(/[^\s]*afb-test-\w+\//g, "");
}

export function assertHas(text, ...pieces) {
  for (const piece of pieces) assert.ok(text.includes(piece), `expected ${piece} in:\n${text}`);
}

/** Runs a program that must succeed, and gives its stdout as bytes. */
export function must(program, args, options = {}) {
  const { status, stdout, stderr, error } = spawnSync(program, args, { maxBuffer: 2 ** 30, ...options });
  assert.equal(status, 0, `${program} ${args.join(" ")}\n${error ?? stderr}`);
  return stdout;
}

/** Compiles main.c with other files of a folder, runs it, and gives what it printed. */
export function runC(folder, main, args, input) {
  writeFileSync(join(folder, "main.c"), main);
  must("gcc", ["-I.", "main.c", ...args, "-o", "main"], { cwd: folder });
  return must("./main", [], { cwd: folder, input }).toString();
}
