// `afb-toolkit`: the interface for bindings, and the binder and the client as libraries.
import type { BinderConfig, BindingEntry } from "./core/config/binder-config.js";
import type { LogSink } from "./core/io/log.js";
import type { EmbeddedBinder } from "./core/runtime/server.js";

export { ERROR_CODES, Reply, type ReplyInit, type Status, VerbError } from "./core/binder/reply.js";
export * from "./core/binder/types.js";
export { type Client, type ClientOptions, connect } from "./core/client/node.js";
export type { Log, LogLevel, LogSink } from "./core/io/log.js";
export type { Credentials } from "./core/io/native.js";
export * from "./core/runtime/extension-types.js";
export type { EmbeddedBinder };

/** The keys of a configuration file, apart from those that concern the process, such as `exec`. */
export interface BinderOptions extends Partial<Omit<BinderConfig, "binding" | ProcessKey>> {
  binding?: (string | BindingEntry)[];
  /** Receives the log, in place of stderr. */
  logSink?: LogSink;
}

type ProcessKey = "demo" | "exec" | "daemon" | "name" | "output" | "workdir";

/** Makes a binder inside this program. Load bindings and add event handlers, then `start` it. */
export async function createBinder({ logSink, ...options }: BinderOptions = {}): Promise<EmbeddedBinder> {
  const [{ BinderServer }, { normaliseConfig, withDefaults }, { BUILTIN_BINDINGS }] = await Promise.all([
    import("./core/runtime/server.js"),
    import("./core/config/binder-config.js"),
    import("./bindings/index.js"),
  ]);
  const config = withDefaults(normaliseConfig(options, "createBinder"));
  return new BinderServer(config, { builtins: BUILTIN_BINDINGS, logSink });
}
