// The binding's settings: ours, and the configuration file of the redis-tsdb binding.
import { readdirSync } from "node:fs";
import { basename, join } from "node:path";
import type { BindingContext } from "../../core/binder/types.js";
import { readDocument } from "../../core/config/document.js";
import { Failure } from "../../core/io/errors.js";
import { isObject, type JsonObject, preview } from "../../core/io/json.js";
import { unknownKeyWarnings } from "../../core/io/suggest.js";
import { DURATION_EXPECTED, parseDuration } from "../../core/series/time.js";

export interface Settings {
  api: string;
  /** Undefined when the settings name no store. */
  db: string | undefined;
  sync: boolean;
  /** Of the series that are created without one. */
  retention: number | undefined;
  record: Recording[];
}

export interface Recording {
  /** Patterns of full event names. */
  events: string[];
  subscribe: Subscription[];
  retention: number | undefined;
}

export interface Subscription {
  api: string;
  verb: string;
  args: unknown;
}

const KEYS = ["api", "db", "sync", "retention", "record", "metadata", "onload"];
/** What the binder adds to the settings of any binding. */
const BINDER_KEYS = ["binding-path", "path", "uid"];

type Warn = (message: string) => void;

export function readSettings({ settings: given, path, log }: BindingContext): Settings {
  const warn: Warn = (message) => log.warning(message);
  const isUpstream = basename(path) === "redis-binding.so";
  const namesStore = given.db !== undefined || given.onload !== undefined;
  const settings = { ...(isUpstream && !namesStore ? findControllerFile(warn) : {}), ...given };
  checkObject(settings, [...KEYS, ...BINDER_KEYS], "settings", warn);
  const retention = readDuration(settings.retention, "retention");
  const api = settings.api ?? (isObject(settings.metadata) ? settings.metadata.api : undefined);
  const { sync = false } = settings;
  return {
    api: readText(api ?? (isUpstream ? "redis" : "series"), "api"),
    db: settings.db === undefined ? redisUrlOf(settings.onload, warn) : readText(settings.db, "db"),
    sync: typeof sync === "boolean" ? sync : refuse("sync", "true or false", sync),
    retention,
    record: listOf(settings.record).map((entry, at) =>
      readRecording(entry, `record[${at}]`, retention, warn),
    ),
  };
}

function readRecording(given: unknown, where: string, retention: number | undefined, warn: Warn): Recording {
  const entry = typeof given === "string" ? { events: given } : given;
  const {
    events,
    subscribe,
    retention: own,
  } = checkObject(entry, ["events", "subscribe", "retention"], where, warn);
  if (listOf(events).length === 0) refuse(`${where}.events`, 'a pattern such as "modbus/*"', events);
  return {
    events: listOf(events).map((pattern) => readText(pattern, `${where}.events`)),
    subscribe: listOf(subscribe).map((call, at) => readSubscription(call, `${where}.subscribe[${at}]`, warn)),
    retention: readDuration(own, `${where}.retention`) ?? retention,
  };
}

function readSubscription(given: unknown, where: string, warn: Warn): Subscription {
  const { api, verb, args = null } = checkObject(given, ["api", "verb", "args"], where, warn);
  return { api: readText(api, `${where}.api`), verb: readText(verb, `${where}.verb`), args };
}

function redisEntryOf(onload: unknown): unknown {
  return listOf(onload)
    .filter(isObject)
    .find(({ redis }) => redis !== undefined)?.redis;
}

function redisUrlOf(onload: unknown, warn: Warn): string | undefined {
  const entry = redisEntryOf(onload);
  if (entry === undefined) return undefined;
  const { hostname, port = 6379 } = checkObject(entry, ["hostname", "port"], "onload.redis", warn);
  const host = readText(hostname, "onload.redis.hostname");
  if (!/^\d+$/.test(String(port)) || Number(port) > 65535) refuse("onload.redis.port", "a port number", port);
  return `redis://${host.includes(":") ? `[${host}]` : host}:${port}`;
}

/** Upstream reads its file from CONTROL_CONFIG_PATH. Ignoring it would send the samples to another store. */
function findControllerFile(warn: Warn): JsonObject {
  const folders = process.env.CONTROL_CONFIG_PATH?.split(":").filter(Boolean) ?? [];
  const files = folders.flatMap(jsonFilesIn);
  const isOwn = (file: string): boolean => basename(file).includes(process.env.AFB_NAME || "redis");
  for (const file of [...files.filter(isOwn), ...files.filter((file) => !isOwn(file))]) {
    try {
      const document = readDocument(file);
      if (isObject(document) && redisEntryOf(document.onload)) return document;
    } catch (error) {
      warn((error as Error).message);
    }
  }
  return {};
}

function jsonFilesIn(folder: string): string[] {
  try {
    return readdirSync(folder)
      .filter((name) => name.endsWith(".json"))
      .sort()
      .map((name) => join(folder, name));
  } catch {
    return [];
  }
}

function checkObject(value: unknown, keys: string[], where: string, warn: Warn): JsonObject {
  if (!isObject(value)) return refuse(where, "an object", value);
  for (const warning of unknownKeyWarnings(value, keys, where)) warn(warning);
  return value;
}

function listOf(value: unknown): unknown[] {
  return value === undefined ? [] : [value].flat();
}

function readText(value: unknown, where: string): string {
  return typeof value === "string" && value !== "" ? value : refuse(where, "a text", value);
}

function readDuration(value: unknown, where: string): number | undefined {
  if (value === undefined) return undefined;
  const isPlain = typeof value === "string" || typeof value === "number";
  return (isPlain ? parseDuration(String(value)) : undefined) ?? refuse(where, DURATION_EXPECTED, value);
}

function refuse(where: string, expected: string, found: unknown): never {
  throw new Failure(`${where}: expected ${expected}, found ${preview(found)}`);
}
