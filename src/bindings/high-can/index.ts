// high-can: ViWi resources whose properties follow the signals of low-can.
import { VerbError } from "../../core/binder/reply.js";
import { Fields, toNumber } from "../../core/can/database/json-fields.js";
import { isObject, preview } from "../../core/io/json.js";
import { MAX_TIMER_MS } from "../../core/io/limits.js";
import type { Api, Binding, Request, VerbHandler } from "../../index.js";
import { readResources } from "./config.js";
import { Follower } from "./follower.js";
import { type Query, Viwi } from "./viwi.js";

const SETTINGS = ["file", "source", "binding-path", "path", "uid"];

const services = new WeakMap<Api, Viwi>();

async function init(api: Api): Promise<void> {
  const warn = (text: string): void => api.log.warning(text);
  const settings = new Fields(api.settings, "settings", api.name, warn).warnOfUnknownKeys(SETTINGS);
  const resources = readResources(settings.text("file") ?? "high.json", warn);
  const viwi = new Viwi(api, resources);
  services.set(api, viwi);
  await new Follower(api, settings.text("source") ?? "low-can", resources.links, (...change) =>
    viwi.changed(...change),
  ).start();
}

function verbOf(handler: (viwi: Viwi, query: Query, request: Request) => unknown): VerbHandler {
  return (request) => {
    const viwi = services.get(request.api);
    if (!viwi) throw new VerbError("bad-api-state");
    return handler(viwi, readQuery(request.args), request);
  };
}

/** A URL's query gives only texts, so a list may be one with commas, and a number may be a text. */
function readQuery(args: unknown): Query {
  const refuse = (expected: string, found: unknown): never => {
    throw new VerbError("error", `expected ${expected}, found ${preview(found)}`);
  };
  const { name, fields, interval, property } = isObject(args)
    ? args
    : refuse('an object such as {"name":"/car/doors/"}', args);
  const list = typeof fields === "string" ? fields.split(",") : (fields ?? []);
  const milliseconds = toNumber(interval ?? 0) ?? Number.NaN;
  const isInterval = milliseconds <= 0 || (milliseconds >= 1 && milliseconds <= MAX_TIMER_MS);
  return {
    name: typeof name === "string" ? name : refuse('a URI in "name"', name),
    fields:
      Array.isArray(list) && list.every((field) => typeof field === "string")
        ? list
        : refuse('a list of names in "fields"', fields),
    interval: isInterval
      ? Math.max(milliseconds, 0) || undefined
      : refuse('milliseconds in "interval"', interval),
    property:
      property === undefined || typeof property === "string"
        ? property
        : refuse('a name in "property"', property),
  };
}

export default {
  api: "high-can",
  info: "ViWi resources made of CAN signals",
  verbs: {
    get: {
      info: "Gives the elements whose URI starts with a name",
      sample: { name: "/car/" },
      run: verbOf((viwi, query) => viwi.get(query)),
    },
    subscribe: {
      info: "Sends those elements on each change, or at an interval in milliseconds",
      sample: { name: "/car/", interval: 1000 },
      run: verbOf((viwi, query, request) => viwi.subscribe(request, query)),
    },
    unsubscribe: {
      info: "Ends a subscription",
      sample: { name: "/car/", interval: 1000 },
      run: verbOf((viwi, query, request) => viwi.unsubscribe(request, query)),
    },
  },
  feeds: (api) => services.get(api)?.feeds() ?? [],
  init,
} satisfies Binding;
