// Starts APIs in the order of their dependencies, and ends them in reverse.
import { Failure, reasonOf } from "../io/errors.js";
import type { BinderApi } from "./api.js";
import type { ApiRegistry } from "./registry.js";

/** How long one API's `exit` may hold up the binder's end. */
const EXIT_GRACE_MS = 5000;

export class Lifecycle {
  /** Whether the binder has started, so that a new API starts by itself. */
  running = false;
  private markStarted = (): void => {};
  /** Settles once the APIs that were loaded at first have all started. */
  readonly hasStarted = new Promise<void>((resolve) => {
    this.markStarted = resolve;
  });
  private readonly preparations = new Map<BinderApi, Promise<void>>();
  private readonly starts = new Map<BinderApi, Promise<void>>();
  private readonly ends = new WeakMap<BinderApi, Promise<void>>();
  /** For each starting API, those that it waits for. */
  private readonly waits = new Map<BinderApi, Set<BinderApi>>();
  private readonly started = new Set<BinderApi>();
  private readonly closers = new Set<() => Promise<void>>();

  constructor(private readonly apis: ApiRegistry) {}

  /** Runs `preinit`. Its failure is reported when the API starts, or by `prepared`. */
  prepare(api: BinderApi): void {
    const preparation = runHook(api, "preinit");
    preparation.catch(() => {});
    this.preparations.set(api, preparation);
  }

  /** Waits for the `preinit` of every API that has not started, those created meanwhile included. */
  async prepared(): Promise<void> {
    for (const [api, preparation] of this.preparations) if (api.state === "created") await preparation;
  }

  async startAll(): Promise<void> {
    await this.prepared();
    for (const api of this.preparations.keys()) await this.start(api);
    this.running = true;
    this.markStarted();
  }

  start(api: BinderApi): Promise<void> {
    let start = this.starts.get(api);
    if (!start) {
      start = Promise.resolve(this.preparations.get(api)).then(() => this.initialise(api));
      this.starts.set(api, start);
    }
    return start;
  }

  async require(api: BinderApi, name: string): Promise<void> {
    const required = this.apis.find(name) ?? (await this.apis.loadMissing(name));
    if (!required) throw new Failure(`API ${api.name} requires the API ${name}, which is not loaded`);
    await this.startFor(api, required);
  }

  /** Starts an API that another needs, and refuses to wait in a circle. */
  async startFor(waiting: BinderApi | undefined, required: BinderApi): Promise<void> {
    if (!waiting || waiting.state === "running" || required.state === "running") return this.start(required);
    const circle = this.pathBetween(required, waiting);
    if (circle) {
      throw new Failure(
        `APIs require each other in a cycle: ${[waiting, ...circle].map(nameOf).join(" -> ")}`,
      );
    }
    const waits = this.waits.get(waiting) ?? new Set();
    this.waits.set(waiting, waits.add(required));
    await this.start(required).finally(() => waits.delete(required));
  }

  end(api: BinderApi): Promise<void> {
    const end = this.ends.get(api) ?? Promise.resolve().then(() => this.finalise(api));
    this.ends.set(api, end);
    return end;
  }

  async endAll(): Promise<void> {
    this.running = false;
    for (const api of [...this.apis.list(), ...this.started].reverse()) await this.end(api);
    await Promise.all([...this.closers].map((close) => close()));
  }

  /** Calls back once all APIs have ended. Returns the way to cancel that. */
  afterEnd(close: () => Promise<void>): () => void {
    this.closers.add(close);
    return () => void this.closers.delete(close);
  }

  private async initialise(api: BinderApi): Promise<void> {
    if (api.state === "ended") return;
    api.state = "starting";
    for (const name of api.definition.requireApi ?? []) await this.require(api, name);
    for (const name of api.definition.requireClass ?? []) {
      for (const provider of this.providersOf(name, api)) await this.startFor(api, provider);
    }
    await runHook(api, "init");
    if (api.state !== "starting") return;
    api.state = "running";
    this.started.add(api);
  }

  private async finalise(api: BinderApi): Promise<void> {
    if (this.started.delete(api)) {
      let timer: NodeJS.Timeout | undefined;
      const late = new Promise((resolve) => {
        timer = setTimeout(resolve, EXIT_GRACE_MS, true);
      });
      const exit = runHook(api, "exit").catch((error) => api.log.error(reasonOf(error)));
      if (await Promise.race([exit, late]))
        api.log.warning(`exit still runs after ${EXIT_GRACE_MS / 1000} s`);
      clearTimeout(timer);
    }
    this.apis.remove(api);
    for (const map of [this.preparations, this.starts, this.waits]) map.delete(api);
    api.release();
  }

  private providersOf(name: string, api: BinderApi): BinderApi[] {
    const providers = this.apis.list().filter(({ definition }) => definition.provideClass?.includes(name));
    if (providers.length === 0)
      throw new Failure(`API ${api.name} requires the class ${name}, which none provides`);
    return providers.filter((provider) => provider !== api);
  }

  private pathBetween(from: BinderApi, to: BinderApi): BinderApi[] | undefined {
    if (from === to) return [to];
    for (const next of this.waits.get(from) ?? []) {
      const path = this.pathBetween(next, to);
      if (path) return [from, ...path];
    }
    return undefined;
  }
}

function nameOf(api: BinderApi): string {
  return api.name;
}

async function runHook(api: BinderApi, hook: "preinit" | "init" | "exit"): Promise<void> {
  api.traceAction(hook);
  try {
    await api.definition[hook]?.(api);
  } catch (cause) {
    throw new Failure(`API ${api.name}: ${hook} failed: ${reasonOf(cause)}`, { cause });
  }
}
