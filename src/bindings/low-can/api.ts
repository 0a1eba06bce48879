// The API that low-can and canbus share.
import { VerbError } from "../../core/binder/reply.js";
import { Failure } from "../../core/io/errors.js";
import { isObject, type JsonObject, preview } from "../../core/io/json.js";
import type { Api, Binding, Feed, Request, VerbDefinition, VerbHandler } from "../../index.js";
import type { Dialect } from "./dialect.js";
import { itemsOf } from "./finder.js";
import { CanService } from "./service.js";
import { write } from "./write.js";

export type Handler = (service: CanService, request: Request) => unknown;

/** The level of assurance that `auth` gives and `write` needs. */
export const WRITE_LOA = 1;

const services = new WeakMap<Api, CanService>();

/** `extend` adds the verbs that only one dialect has. */
export function defineCanBinding(
  dialect: Dialect,
  extend?: (api: Api, service: CanService) => void,
): Binding {
  return {
    api: dialect.api,
    info: dialect.info,
    verbs: declareVerbs(dialect),
    async init(api) {
      const service = await CanService.start(api, dialect);
      services.set(api, service);
      extend?.(api, service);
    },
    exit: (api) => services.get(api)?.stop(),
    feeds: listFeeds,
  };
}

/** Runs a handler, and turns its failure into the dialect's. */
export function verbOf(handler: Handler): VerbHandler {
  return (request) => {
    const service = services.get(request.api);
    if (!service) throw new VerbError("bad-api-state");
    const fail = (error: unknown): never => {
      throw error instanceof Failure ? new VerbError(service.dialect.failure, error.message) : error;
    };
    try {
      const result = handler(service, request);
      return result instanceof Promise ? result.catch(fail) : result;
    } catch (error) {
      return fail(error);
    }
  };
}

function declareVerbs({ permission }: Dialect): Record<string, VerbDefinition> {
  return {
    subscribe: {
      info: "Subscribes to the signals that match a pattern, or to the messages of an id or a PGN",
      sample: { event: "*speed*", filter: { frequency: 5 } },
      run: verbOf((service, request) => service.subscribe(request, service.finder.wishes(request.args))),
    },
    unsubscribe: {
      info: "Ends subscriptions, whatever their filters",
      sample: { event: "*speed*" },
      run: verbOf((service, request) => service.unsubscribe(request, service.finder.wishes(request.args))),
    },
    get: { info: "Gives the last values of signals", sample: { event: "*speed*" }, run: verbOf(get) },
    list: {
      info: "Lists the names of signals and diagnostic messages",
      sample: { event: "*" },
      run: verbOf(list),
    },
    auth: {
      info: "Allows this session to write",
      auth: { permission },
      run(request) {
        request.session.loa = WRITE_LOA;
      },
    },
    write: {
      info: "Sends a signal or a raw frame; call auth first",
      auth: { loa: WRITE_LOA },
      sample: { signal_name: "engine.speed", signal_value: 1250 },
      run: verbOf((service, request) => write(service, request.args)),
    },
  };
}

function get({ finder, dialect }: CanService, { args }: Request): unknown {
  const { event, id, pgn }: JsonObject = isObject(args) ? args : { event: args ?? undefined };
  if (event !== undefined) {
    // A bare name often means both a signal and a diagnostic message, and clients expect only the signal.
    const found = finder.byPattern(event);
    const signals = found.filter(({ kind }) => kind === "signal");
    return (signals.length > 0 && !Array.isArray(event) ? signals : found).map(dialect.lastValue);
  }
  const [kind, numbers] = id === undefined ? (["pgn", pgn] as const) : (["id", id] as const);
  if (numbers === undefined) throw new Failure(`expected "event", "id" or "pgn", found ${preview(args)}`);
  const describe = (number: unknown): unknown =>
    finder.byNumber(kind, number).map(({ signals }) => ({ signals: signals.map(dialect.lastValue) }));
  return Array.isArray(numbers)
    ? itemsOf(numbers, kind).map((number) => ({ [kind]: String(number), data: describe(number) }))
    : describe(numbers);
}

function list({ finder, dialect, sources }: CanService, { args }: Request): string[] {
  const pattern = isObject(args) ? args.event : args;
  return ((pattern ?? undefined) === undefined ? sources.values : finder.byPattern(pattern)).map(
    dialect.listedName,
  );
}

function listFeeds(api: Api): Feed[] {
  const service = services.get(api);
  if (!service) return [];
  const { dialect } = service;
  const live = service.sources.values.filter(
    (source) =>
      service.hasDevice(source) &&
      (source.kind === "diagnostic" || source.signal.decoder !== "decode_ignore"),
  );
  return live.map((source) => {
    const args = {
      event: dialect.listedName(source),
      ...(source.kind === "diagnostic" && { own_event: true }),
    };
    return {
      event: `${api.name}/${dialect.eventName(source)}`,
      subscribe: { verb: "subscribe", args },
      unsubscribe: { verb: "unsubscribe", args },
      member: dialect.member(source),
      unit: source.unit || undefined,
      info: source.kind === "signal" ? source.signal.comment : undefined,
    };
  });
}
