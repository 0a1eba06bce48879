import { Failure } from "../io/errors.js";
import type { SeriesStore, StoreOptions } from "./types.js";

/** Opens a file, `:memory:`, or a `redis://` or `rediss://` URL. Only the back end that is needed is loaded. */
export async function openStore(location: string, options: StoreOptions = {}): Promise<SeriesStore> {
  const scheme = /^([a-z][a-z0-9+.-]*):\/\//i.exec(location)?.[1].toLowerCase();
  if (scheme === "redis" || scheme === "rediss") {
    return (await import("./redis/store.js")).RedisStore.open(location, options);
  }
  if (scheme !== undefined || location === "") {
    throw new Failure(
      `expected a file or a redis:// URL as the store, found "${scheme ? `${scheme}://` : ""}"`,
    );
  }
  return (await import("./file/store.js")).FileStore.open(location, options);
}
