// Starts a binding in a process of its own. The loader imports this only when it has such a binding.
import { resolve } from "node:path";
import { fileURLToPath } from "node:url";
import type { Binder } from "../binder/binder.js";
import type { BinderConfig } from "../config/binder-config.js";
import type { JsonObject } from "../io/json.js";
import { looksLikeBinding } from "./c/elf.js";
import { MOST_THREADS, poolSizeFor } from "./c/limits.js";
import { Host, type HostOptions } from "./host.js";
import type { GuestCommand } from "./process.js";
import { pythonEnvironment, pythonProgram } from "./python.js";
import { Supervisor } from "./supervisor.js";

export type GuestKind = "c" | "python" | "module" | "program";

export interface Guest extends Omit<HostOptions, "maxUnsent"> {
  kind: GuestKind;
  /** The file to load. */
  file: string;
  /** The name under which the binding knows itself. */
  path: string;
  settings: JsonObject;
}

/** Gives the way to stop the guest, or undefined when the file is no binding. */
export async function launchGuest(
  binder: Binder,
  config: BinderConfig,
  guest: Guest,
): Promise<(() => Promise<void>) | undefined> {
  const { path, settings, origin } = guest;
  if (guest.kind === "c" && !looksLikeBinding(guest.file)) return undefined;
  const threads = Math.min(config["threads-max"], MOST_THREADS);
  const supervisor = new Supervisor(new Host(binder, { ...guest, maxUnsent: config["unsent-max"] }), {
    command: commandOf(guest, threads),
    load: { path, uid: origin.uid, settings, threads, rootdir: resolve(config.rootdir) },
    restarts: config["trap-faults"] !== false,
  });
  try {
    if ((await supervisor.start()) !== false) return () => supervisor.stop();
  } catch (error) {
    await supervisor.stop();
    throw error;
  }
  await supervisor.stop();
  return undefined;
}

function commandOf({ kind, file }: Guest, threads: number): GuestCommand {
  const node = (script: string, ...options: string[]): GuestCommand => ({
    program: process.execPath,
    args: [...options, fileURLToPath(new URL(script, import.meta.url)), file],
  });
  if (kind === "module") return node("isolated/main.js");
  if (kind === "python") return { program: pythonProgram(), args: ["-u", file], env: pythonEnvironment() };
  if (kind === "program") return { program: file, args: [] };
  return { ...node("c/main.js"), env: { UV_THREADPOOL_SIZE: String(poolSizeFor(threads)) } };
}
