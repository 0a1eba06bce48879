// The `monitor` API, which every binder has.
import { isObject, type JsonObject, preview } from "../io/json.js";
import { highestLevel, LOG_LEVELS, type Log, type LogLevel, levelsUpTo } from "../io/log.js";
import type { Binder } from "./binder.js";
import type { Caller } from "./call.js";
import { describeOpenApi } from "./describe.js";
import { consoleVerbs } from "./monitor-console.js";
import { traceVerb } from "./monitor-trace.js";
import { VerbError } from "./reply.js";
import type { BinderRequest } from "./request.js";
import type { ApiDefinition, Request } from "./types.js";

const EVENTS = ["disconnected"];

/** One API of one link, as `monitor/links` gives it. */
export interface LinkStatus {
  api: string;
  role: "import" | "export";
  /** Without credentials. */
  uri: string;
  state: "connected" | "connecting" | "listening";
  protocol: "wsapi" | "rpc";
  /** What last went wrong, while it is connecting. */
  error?: string;
  /** The connections to a server. */
  clients?: number;
  /** The replicas within reach over NATS. */
  replicas?: number;
}

export function monitorApi(binder: Binder, options: { rootApi: string; monitoring: boolean }): ApiDefinition {
  const apiNames = (request: Request): string[] => binder.apis.names(callerOf(request).publicOnly);
  return {
    api: "monitor",
    info: "Looks into the binder",
    verbs: {
      apis: { info: "Lists the APIs, in one string", run: (request) => apiNames(request).join(" ") },
      get: {
        info: "Gives the APIs or the log levels",
        sample: { apis: true, verbosity: true },
        run(request) {
          const { apis, verbosity } = request.args ?? {};
          const result: JsonObject = {};
          if (apis !== undefined)
            result.apis = Object.fromEntries(apiNames(request).map((name) => [name, true]));
          if (verbosity !== undefined) result.verbosity = getVerbosity(logsOf(binder, request), verbosity);
          return Object.keys(result).length > 0 ? result : undefined;
        },
      },
      set: {
        info: "Sets log levels",
        sample: { verbosity: { monitor: "info" } },
        run(request) {
          const { verbosity, subscribe, unsubscribe } = request.args ?? {};
          if (verbosity !== undefined) setVerbosity(logsOf(binder, request), verbosity);
          follow(request, "subscribe", subscribe);
          follow(request, "unsubscribe", unsubscribe);
        },
      },
      session: {
        info: "Describes the caller's session",
        run(request) {
          const { id, remaining } = callerOf(request).session;
          return { uuid: id, timeout: binder.sessions.settings.timeoutSeconds, remain: Math.ceil(remaining) };
        },
      },
      subscribe: {
        info: "Subscribes to monitor/disconnected",
        sample: "disconnected",
        run: (request) => follow(request, "subscribe", request.args),
      },
      unsubscribe: { info: "Ends that", run: (request) => follow(request, "unsubscribe", request.args) },
      links: {
        info: "Gives the state of each link to another binder",
        run(request) {
          const seesAll = options.monitoring || !callerOf(request).publicOnly;
          return (binder.linkStatus?.() ?? []).filter(
            ({ api }) => seesAll || binder.apis.find(api)?.isPublic,
          );
        },
      },
      trace: traceVerb(binder, options.monitoring),
      ...consoleVerbs(binder),
      openapi: {
        info: "Describes the APIs as an OpenAPI document",
        run: (request) => describeOpenApi(binder.apis.list(callerOf(request).publicOnly), options.rootApi),
      },
    },
  };
}

function callerOf(request: Request): Caller {
  return (request as BinderRequest).caller;
}

function follow(request: Request, action: "subscribe" | "unsubscribe", names: unknown): void {
  for (const name of EVENTS) if ([names].flat().includes(name)) request[action](name);
}

/** The logs that the caller may see, by API name. The binder's own has the empty name. */
function logsOf(binder: Binder, request: Request): Map<string, Log> {
  const apis = binder.apis.list(callerOf(request).publicOnly);
  return new Map([["", binder.log], ...apis.map(({ name, log }): [string, Log] => [name, log])]);
}

function getVerbosity(logs: Map<string, Log>, wanted: unknown): JsonObject {
  const names = isObject(wanted) ? Object.keys(wanted) : [wanted].flat();
  const all = names.some((name) => name === true || name === "true" || name === "*");
  const chosen = [...logs].filter(([name]) => all || names.includes(name));
  return Object.fromEntries(chosen.map(([name, log]) => [name, LOG_LEVELS[highestLevel(log.levels)]]));
}

function setVerbosity(logs: Map<string, Log>, wanted: unknown): void {
  const entries = Object.entries(isObject(wanted) ? wanted : { "*": wanted });
  for (const [name, levels] of entries.map(([name, level]) => [name, parseLevel(level)] as const)) {
    for (const [logName, log] of logs) if (name === "*" || name === logName) log.levels = levels;
  }
}

function parseLevel(level: unknown): Set<LogLevel> {
  const text = String(level).toLowerCase();
  const index = /^[0-4]$/.test(text) ? Number(text) : LOG_LEVELS.indexOf(text as LogLevel);
  if (index >= 0) return levelsUpTo(index);
  throw new VerbError(
    "invalid-request",
    `expected ${LOG_LEVELS.join(", ")} or 0 to 4, found ${preview(level)}`,
  );
}
