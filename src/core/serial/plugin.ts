// The user's module that sees each message.
import { realpathSync } from "node:fs";
import { createRequire } from "node:module";
import { resolve } from "node:path";
import { Failure, reasonOf } from "../io/errors.js";
import { isObject } from "../io/json.js";
import { defaultExport, importUserModule, MODULE_EXTENSIONS } from "../io/modules.js";
import type { DataRecord } from "../io/records.js";
import type { Message } from "../proto/model.js";

/** What a plug-in exports, by name or as its default. Each function may be async, and is then awaited. */
export interface Plugin<Value = unknown> {
  /** Runs once, before the port is opened. */
  init?(): unknown;
  /** Runs for each frame, in order. */
  process(value: Value, record: DataRecord): unknown;
  /** Runs once, after the last frame. */
  exit?(): unknown;
}

export interface LoadedPlugin {
  process(record: DataRecord): unknown;
  exit(): Promise<void>;
}

/** Loads a plug-in and runs its `init`. `type` is that of the messages, unless they are lines. */
export async function startPlugin(path: string, type: Message | undefined): Promise<LoadedPlugin> {
  const file = locate(path);
  const module = await importUserModule(file);
  const plugin = [defaultExport(module), module].find(isPlugin);
  if (!plugin) throw new Failure(`${path} is no plug-in: it must export a function "process"`);
  // A plug-in of stm32-proxy is always CommonJS, and compares enums with numbers.
  const view = type && isCommonJs(file) ? (await import("./legacy-message.js")).legacyMessage : undefined;
  const call = async (name: "init" | "exit"): Promise<void> => {
    try {
      await plugin[name]?.();
    } catch (cause) {
      throw new Failure(`${path}: ${name} failed: ${reasonOf(cause)}`, { cause });
    }
  };
  await call("init");
  return {
    process: (record) => plugin.process(view && type ? view(type, record.value) : record.value, record),
    exit: () => call("exit"),
  };
}

/** As `require` would, it finds a file without its extension, a folder's main file and an installed package. */
function locate(path: string): string {
  const { resolve: find } = createRequire(resolve("plugin.js"));
  for (const candidate of [resolve(path), ...MODULE_EXTENSIONS.map((end) => resolve(path + end)), path]) {
    try {
      const found = find(candidate);
      return found === resolve(path) ? path : found;
    } catch {
      // The caller reports a file that no candidate finds.
    }
  }
  return path;
}

function isPlugin(value: unknown): value is Plugin {
  const canHold = isObject(value) || typeof value === "function";
  return canHold && typeof (value as Partial<Plugin>).process === "function";
}

function isCommonJs(file: string): boolean {
  return !/\.[cm]?ts$/.test(file) && realpathSync(file) in createRequire(import.meta.url).cache;
}
