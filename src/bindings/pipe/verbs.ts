// The verbs that every pipe has.
import { VerbError } from "../../core/binder/reply.js";
import type { Feed, Request, VerbDefinition } from "../../core/binder/types.js";
import { isGlob } from "../../core/io/glob.js";
import { isObject, preview } from "../../core/io/json.js";
import { didYouMean } from "../../core/io/suggest.js";
import { type Channel, type Channels, dataOf, LONGEST_NAME } from "./channels.js";

const NAME = { type: "string", minLength: 1, maxLength: 2 * LONGEST_NAME };
const NAMES = { ...NAME, type: ["string", "array"], items: NAME, maxItems: 1000 };

/** The argument is the names themselves, or an object that has them in `name`. */
function argumentSchema(more: object = {}): Record<string, unknown> {
  const properties = { name: NAMES, ...more };
  return { ...NAMES, type: ["object", "string", "array", "null"], properties, additionalProperties: false };
}

export function channelVerbs(channels: Channels): Record<string, VerbDefinition> {
  const subscription = (info: string, isWanted: boolean): VerbDefinition => ({
    info,
    args: argumentSchema(),
    sample: { name: "*" },
    run(request) {
      for (const pattern of patternsOf(request)) channels.choose(request, pattern, isWanted);
    },
  });
  return {
    list: {
      info: "Lists the names that have come, or those that match a glob",
      args: argumentSchema(),
      sample: { name: "*" },
      run: (request) =>
        select(channels, request).map(({ name, last, count }) => ({
          name,
          time: last.time,
          count,
          error: last.error,
        })),
    },
    get: {
      info: "Gives the last value of a name, or an object of those that match a glob",
      args: argumentSchema({ record: { type: "boolean" } }),
      sample: { name: "*" },
      run: (request) => get(channels, request),
    },
    subscribe: subscription("Subscribes to the names that match a glob, also those that come later", true),
    unsubscribe: subscription("Unsubscribes from the names that match a glob", false),
  };
}

export function feedsOf(channels: Channels): Feed[] {
  return [...channels.byName.values()].map(({ name, event }) => ({
    event: event.name,
    subscribe: { verb: "subscribe", args: { name } },
    unsubscribe: { verb: "unsubscribe", args: { name } },
  }));
}

function get(channels: Channels, request: Request): unknown {
  const wanted = namesOf(request);
  const asRecord = isObject(request.args) && request.args.record === true;
  const show = ({ name, last }: Channel): unknown => (asRecord ? { ...last, name } : dataOf(last));
  const found = select(channels, request);
  if (typeof wanted !== "string" || (isGlob(wanted) && !channels.byName.has(wanted))) {
    return Object.fromEntries(found.map((channel) => [channel.name, show(channel)]));
  }
  const [channel] = found;
  if (!channel) {
    const hint = didYouMean(wanted, channels.byName.keys());
    throw new VerbError("no-item", `no record named ${preview(wanted)} has come${hint}`);
  }
  if (channel.last.error !== undefined && !asRecord) throw new VerbError("failed", channel.last.error);
  return show(channel);
}

function select(channels: Channels, request: Request): Channel[] {
  return [...new Set(patternsOf(request).flatMap((pattern) => channels.matching(pattern)))];
}

function patternsOf(request: Request): string[] {
  return [namesOf(request)].flat();
}

function namesOf({ args }: Request): string | string[] {
  return ((isObject(args) ? args.name : args) ?? "*") as string | string[];
}
