// The verbs of the `monitor` API that the console and /metrics read. They show what their caller may see.
import type { BinderApi } from "./api.js";
import type { Binder } from "./binder.js";
import type { Caller } from "./call.js";
import { describeApi } from "./describe.js";
import type { VerbFigures } from "./metrics.js";
import { VerbError } from "./reply.js";
import type { BinderRequest } from "./request.js";
import type { Feed, Request, Value, Verb } from "./types.js";

export interface Figures {
  uptime: number;
  /** Resident bytes. */
  memory: number;
  /** Web clients on a WebSocket. */
  clients: number;
  /** Sessions that hold data. */
  sessions: number;
  /** Calls that have no reply yet. */
  pending: number;
  verbs: (VerbFigures & { api: string })[];
  /** As `monitor/links` gives them. */
  links: Value[];
}

export function consoleVerbs(binder: Binder): Record<string, Verb> {
  const callerOf = (request: Request): Caller => (request as BinderRequest).caller;
  const visible = (request: Request): BinderApi[] => binder.apis.list(callerOf(request).publicOnly);
  return {
    describe: {
      info: "Describes every API and its verbs",
      run: (request) =>
        // An API that takes any verb, such as an imported one, can only be asked.
        visible(request).map((api) => ({
          ...describeApi(api),
          open: api.definition.otherwise ? true : undefined,
        })),
    },
    feeds: {
      info: "Lists the live values, with the calls that subscribe to them",
      run: async (request) => (await Promise.all(visible(request).map(feedsOf))).flat(),
    },
    figures: {
      info: "Gives calls, errors and latency for each verb; needs --monitoring",
      run: (request) => readFigures(binder, callerOf(request)),
    },
  };
}

async function feedsOf(api: BinderApi): Promise<(Feed & { api: string })[]> {
  const feeds = await api.guard("feeds", async () => api.definition.feeds?.(api));
  return Array.isArray(feeds) ? feeds.map((feed) => ({ ...feed, api: api.name })) : [];
}

export async function readFigures(binder: Binder, caller: Caller): Promise<Figures> {
  const { metrics } = binder;
  if (!metrics) throw new VerbError("not-available", "start the binder with --monitoring");
  const links = await binder.invoke({ api: "monitor", verb: "links", params: [null], caller });
  const apis = binder.apis.list(caller.publicOnly);
  return {
    uptime: process.uptime(),
    memory: process.memoryUsage.rss(),
    clients: [...binder.connections].filter(({ publicOnly }) => publicOnly).length,
    sessions: binder.sessions.size,
    pending: apis.reduce((sum, api) => sum + (api.name === "monitor" ? 0 : api.pending.size), 0),
    verbs: apis.flatMap((api) => metrics.list(api).map((figures) => ({ api: api.name, ...figures }))),
    links: Array.isArray(links.value) ? links.value : [],
  };
}
