import { Failure } from "../io/errors.js";
import { preview } from "../io/json.js";
import type { BinderApi } from "./api.js";

const VALID_NAME = /^[^\p{Cc} "#%&'/?`@\\]+$/u;

/** Starts to load an API that does not exist yet, or gives undefined when it has none of that name. */
export type ApiSource = (name: string, publicOnly: boolean) => Promise<void> | undefined;

export function isApiName(name: unknown): name is string {
  return typeof name === "string" && VALID_NAME.test(name);
}

/** The APIs of a binder, by name and by alias. */
export class ApiRegistry {
  /** Set by `--auto-api`. */
  source?: ApiSource;
  private readonly byName = new Map<string, BinderApi>();

  addName(name: string, api: BinderApi): void {
    if (!isApiName(name)) {
      throw new Failure(`${preview(name)} is no API name: it must have no space and none of "#%&'/?\`@\\`);
    }
    if (this.byName.has(name)) throw new Failure(`the API name "${name}" is taken already`);
    this.byName.set(name, api);
  }

  remove(api: BinderApi): void {
    for (const [name, candidate] of this.byName) if (candidate === api) this.byName.delete(name);
  }

  /** The API of that name, else one that differs only in case. */
  find(name: string, publicOnly: boolean = false): BinderApi | undefined {
    const exact = this.byName.get(name);
    if (exact && (exact.isPublic || !publicOnly)) return exact;
    const lower = name.toLowerCase();
    const match = this.names(publicOnly).find((candidate) => candidate.toLowerCase() === lower);
    return match === undefined ? undefined : this.byName.get(match);
  }

  /** Asks the source for an API that `find` does not know. */
  async loadMissing(name: string): Promise<BinderApi | undefined> {
    await this.source?.(name, false);
    return this.find(name);
  }

  /** Names and aliases, sorted. */
  names(publicOnly: boolean = false): string[] {
    const visible = [...this.byName].filter(([, api]) => api.isPublic || !publicOnly);
    return visible.map(([name]) => name).sort();
  }

  /** Each API once, in the order of creation. */
  list(publicOnly: boolean = false): BinderApi[] {
    return [...new Set(this.byName.values())].filter((api) => api.isPublic || !publicOnly);
  }
}
