// The decoders and encoders that users write, as the exports of a module.
import { isObject } from "../../io/json.js";
import { type Database, isCustomDecoder } from "../model.js";

export interface PluginContext {
  /** The name of the signal or diagnostic message. */
  name: string;
  /** The whole payload. An encoder gets none. */
  data?: Uint8Array;
  /** The value before its factor and offset. An encoder gets none. */
  raw?: number | bigint;
}

/** A decoder turns the scaled number into any value, or undefined for none. An encoder does the reverse. */
// biome-ignore lint/suspicious/noExplicitAny: a decoder takes a number, and an encoder whatever that gives
export type Plugin = (value: any, context: PluginContext) => unknown;

export type Plugins = ReadonlyMap<string, Plugin>;

/** Takes the functions that a module exports, by name or as members of its default export. */
export async function loadPlugins(path: string | undefined): Promise<Plugins> {
  if (path === undefined) return new Map();
  const { defaultExport, importUserModule } = await import("../../io/modules.js");
  const module = await importUserModule(path);
  const fallback = defaultExport(module);
  const entries = Object.entries({ ...(isObject(fallback) && fallback), ...module });
  return new Map(entries.filter((entry): entry is [string, Plugin] => typeof entry[1] === "function"));
}

/** A C++ name such as `my::decode` finds the export `decode` too. */
export function findPlugin(plugins: Plugins | undefined, name: string): Plugin | undefined {
  return plugins?.get(name) ?? plugins?.get(name.replace(/^.*::/, ""));
}

/** A warning for each decoder that the database names and no module gives. */
export function findMissingDecoders({ messages, diagnostics }: Database, plugins: Plugins): string[] {
  const missing = new Map<string, string>();
  for (const { decoder, place } of [...messages.flatMap(({ signals }) => signals), ...diagnostics]) {
    if (isCustomDecoder(decoder) && !findPlugin(plugins, decoder) && !missing.has(decoder))
      missing.set(decoder, place);
  }
  return [...missing].map(
    ([name, place]) => `${place}: no module gives the decoder ${name}, so its signals stay plain numbers`,
  );
}
