// The interface between the binder and an extension. afb-binder(1) is its manual.
import type { IncomingMessage, ServerResponse } from "node:http";
import type { Api, ApiDefinition, Value } from "../binder/types.js";
import type { OptionSpec } from "../config/options.js";
import type { Log } from "../io/log.js";

/** A command-line option. Without `value`, which names its argument, it is a flag. */
export type ExtensionOption = Pick<
  OptionSpec,
  "name" | "short" | "value" | "help" | "type" | "min" | "max" | "choices" | "repeat" | "default"
>;

/** The same object is given to every hook of one extension. */
export interface ExtensionContext extends Pick<Api, "call" | "invoke" | "on"> {
  readonly name: string;
  readonly uid: string | undefined;
  /** Its options, over its part of `@extconfig`, over its configuration file. */
  readonly config: Record<string, Value>;
  readonly log: Log;
  createApi(definition: ApiDefinition): Api;
}

/** Answers a request, or gives false to leave it to the binder. `path` is what follows the prefix. */
export type HttpHandler = (request: IncomingMessage, response: ServerResponse, path: string) => unknown;

export interface ExtensionHttp {
  /** Takes the requests under a prefix, before the static files. */
  addHandler(prefix: string, handler: HttpHandler): void;
  /** Serves a folder under a prefix, as `--alias` does. */
  addAlias(prefix: string, folder: string): void;
}

/** The default export of an extension. Every hook may be asynchronous, and one that throws stops the start. */
export interface Extension {
  name: string;
  options?: ExtensionOption[] | (() => ExtensionOption[] | Promise<ExtensionOption[]>);
  /** Runs before the bindings load. */
  config?(extension: ExtensionContext): unknown;
  /** Runs after the bindings and the imports, to create APIs. */
  declare?(extension: ExtensionContext): unknown;
  /** Runs before the APIs start, unless there is no HTTP. */
  http?(extension: ExtensionContext, server: ExtensionHttp): unknown;
  /** Runs once the APIs have started and the links listen. It may call any API. */
  serve?(extension: ExtensionContext): unknown;
  /** Runs when the binder stops, while the APIs are still there. */
  exit?(extension: ExtensionContext): unknown;
}

/** Returns its argument. It exists only so that TypeScript infers the types inside. */
export function defineExtension<Definition extends Extension>(extension: Definition & Extension): Definition {
  return extension;
}
