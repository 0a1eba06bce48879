// Node runs these hooks on a thread of its own, for every import that follows `importUserModule`.
import { readFile } from "node:fs/promises";
import type { LoadHook, ResolveHook } from "node:module";
import { fileURLToPath } from "node:url";
import type { TransformFailure } from "esbuild";
import { decodeText } from "./text.js";

const TYPESCRIPT = /^file:.*\.[mc]?ts$/;
/** esbuild is a child process; it leaves once the bindings are loaded. */
const IDLE_MS = 500;

let running = 0;
let idleTimer: NodeJS.Timeout | undefined;

export const resolve: ResolveHook = async (specifier, context, next) => {
  // Always the running copy, wherever the binding lies, so that both share the same classes.
  if (/^afb-toolkit(\/|$)/.test(specifier))
    return next(specifier, { ...context, parentURL: import.meta.url });
  try {
    return await next(specifier, context);
  } catch (error) {
    if (!specifier.startsWith(".") || !TYPESCRIPT.test(context.parentURL ?? "")) throw error;
    // TypeScript names a sibling by its compiled name, or with no extension.
    const stem = specifier.replace(/\.[mc]?js$/, "");
    for (const ending of [".ts", ".mts", ".js", "/index.ts", "/index.js"]) {
      const found = await Promise.resolve(next(stem + ending, context)).catch(() => undefined);
      if (found) return found;
    }
    throw error;
  }
};

export const load: LoadHook = async (url, context, next) => {
  if (!TYPESCRIPT.test(url)) return next(url, context);
  const path = fileURLToPath(url);
  const source = await compile(decodeText(await readFile(path), path), path);
  return { format: path.endsWith(".cts") ? "commonjs" : "module", source, shortCircuit: true };
};

async function compile(text: string, path: string): Promise<string> {
  const esbuild = await import("esbuild");
  const target = `node${process.versions.node}`;
  const format = path.endsWith(".cts") ? "cjs" : "esm";
  clearTimeout(idleTimer);
  running++;
  try {
    return (
      await esbuild.transform(text, { loader: "ts", format, target, sourcefile: path, sourcemap: "inline" })
    ).code;
  } catch (error) {
    const [first] = (error as Partial<TransformFailure>).errors ?? [];
    throw first ? new SyntaxError(`${path}:${first.location?.line}: ${first.text}`) : error;
  } finally {
    if (--running === 0) idleTimer = setTimeout(() => esbuild.stop(), IDLE_MS).unref();
  }
}
