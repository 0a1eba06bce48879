// Stores and Redis servers for tests.
import { join } from "node:path";
import { openStore } from "../../dist/core/series/index.js";
import { collect } from "../../dist/core/series/query.js";
import { freePort, startProgram, tempFolder } from "./index.js";

/** Microseconds in a millisecond, the unit in which the tests give times. */
export const MS = 1000;

export const REDIS_MODULE = process.env.AFB_REDIS_MODULE;

/** Options for a test that needs RedisTimeSeries. It is in no Debian package, so it cannot be required. */
export const withModule = { skip: !REDIS_MODULE && "AFB_REDIS_MODULE does not name redistimeseries.so" };

export function storePath(t) {
  return join(tempFolder(t), "test.db");
}

export async function opened(t, location = ":memory:", options = {}) {
  const store = await openStore(location, options);
  t.after(() => store.close());
  return store;
}

/** Adds `[milliseconds, value]` pairs. Gives the rule that refused each one that was not stored. */
export async function addPairs(store, key, pairs, options) {
  const samples = pairs.map(([time, value]) => ({ key, time: time * MS, value, create: {} }));
  return (await store.add(samples, options)).map(({ rule }) => rule);
}

/** The result of a query, as `[milliseconds, value]` pairs. */
export async function pairsOf(store, key, query) {
  return (await collect(store.range(key, query))).map(({ time, value }) => [time / MS, value]);
}

export async function startRedis(t, { module = REDIS_MODULE, port, folder = tempFolder(t), args = [] } = {}) {
  const own = port ?? (await freePort());
  const common = ["--bind", "127.0.0.1", "--port", String(own), "--save", "", "--dir", folder];
  const server = startProgram(t, "redis-server", [
    ...common,
    ...(module ? ["--loadmodule", module] : []),
    ...args,
  ]);
  await server.waitFor(/Ready to accept connections/);
  return Object.assign(server, { port: own, folder, url: `redis://127.0.0.1:${own}` });
}
