// Runs the hooks of extensions.
import { type ApiOrigin, BinderApi } from "../binder/api.js";
import type { Binder } from "../binder/binder.js";
import type { BinderConfig } from "../config/binder-config.js";
import type { HttpService } from "../http/service.js";
import { Failure, reasonOf } from "../io/errors.js";
import { isObject, type JsonObject, preview } from "../io/json.js";
import { unknownKeyWarnings } from "../io/suggest.js";
import { HOOKS, importExtensions, type LoadedExtension } from "./extension-files.js";
import type { Extension, ExtensionContext } from "./extension-types.js";

/** How long one extension's `exit` may hold up the binder's end. */
const EXIT_GRACE_MS = 5000;

interface Running {
  extension: Extension;
  context: ExtensionContext;
  /** Its place among the APIs. It has no name that others could call. */
  caller: BinderApi;
}

export class Extensions {
  /** Those whose `config` has run. */
  private readonly running: Running[] = [];

  constructor(
    private readonly binder: Binder,
    private readonly origin: ApiOrigin,
  ) {}

  /** Imports the extensions, and runs their `config`. */
  async load(config: BinderConfig): Promise<void> {
    for (const loaded of await importExtensions(config)) {
      const { extension, entry } = loaded;
      for (const text of unknownKeyWarnings(extension, ["name", "options", ...HOOKS], entry.path)) {
        if (text.includes("did you mean")) this.binder.log.warning(text);
      }
      const running = this.prepare(loaded, configOf(loaded, config["@extconfig"]?.[extension.name]));
      await runHook(running, "config", () => extension.config?.(running.context));
      this.running.push(running);
    }
  }

  async run(hook: "declare" | "serve"): Promise<void> {
    for (const each of this.running) await runHook(each, hook, () => each.extension[hook]?.(each.context));
  }

  async extendHttp(http: HttpService): Promise<void> {
    for (const each of this.running) {
      const label = `extension ${each.extension.name}`;
      await runHook(each, "http", () =>
        each.extension.http?.(each.context, {
          addHandler: (prefix, handler) => http.addHandler(prefix, handler),
          addAlias: (prefix, folder) => http.files.mount(prefix, folder, label),
        }),
      );
    }
  }

  async exit(): Promise<void> {
    for (const each of this.running.splice(0).reverse()) {
      const { extension, context, caller } = each;
      let timer: NodeJS.Timeout | undefined;
      const late = new Promise((resolve) => {
        timer = setTimeout(resolve, EXIT_GRACE_MS, true);
      });
      const exit = runHook(each, "exit", () => extension.exit?.(context));
      if (await Promise.race([exit.catch((error) => this.binder.log.error(reasonOf(error))), late]))
        context.log.warning(`exit still runs after ${EXIT_GRACE_MS / 1000} s`);
      clearTimeout(timer);
      this.binder.connections.delete(caller.listener);
      caller.release();
    }
  }

  private prepare({ extension, entry }: LoadedExtension, config: JsonObject): Running {
    const { binder } = this;
    const origin = { ...this.origin, uid: entry.uid };
    const caller = new BinderApi(binder, { api: `(extension ${extension.name})` }, origin, {});
    binder.connections.add(caller.listener);
    const context: ExtensionContext = {
      name: extension.name,
      uid: entry.uid,
      config,
      log: binder.log.child(`extension ${extension.name}`),
      createApi: (definition) => binder.createApi(definition, origin),
      call: (...call) => caller.call(...call),
      invoke: (...call) => caller.invoke(...call),
      on: (pattern, handler) => caller.on(pattern, handler),
    };
    return { extension, context, caller };
  }
}

function configOf({ entry, options }: LoadedExtension, given: JsonObject = {}): JsonObject {
  const file = entry.config ?? {};
  if (!isObject(file))
    throw new Failure(`${entry.path}: expected an object as its configuration, found ${preview(file)}`);
  const defaults = options
    .filter((option) => option.default !== undefined)
    .map((option) => [option.name, option.default]);
  return structuredClone({ ...Object.fromEntries(defaults), ...file, ...given });
}

async function runHook({ extension }: Running, hook: string, work: () => unknown): Promise<void> {
  try {
    await work();
  } catch (cause) {
    throw new Failure(`extension ${extension.name}: ${hook} failed: ${reasonOf(cause)}`, { cause });
  }
}
