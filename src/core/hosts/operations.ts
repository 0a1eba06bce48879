// What the binder does for each message of a guest.
import type { BinderEvent } from "../binder/events.js";
import { type Reply, VerbError } from "../binder/reply.js";
import type { BinderRequest } from "../binder/request.js";
import { SessionView } from "../binder/sessions.js";
import { Failure } from "../io/errors.js";
import { preview } from "../io/json.js";
import { LOG_LEVELS, type Log } from "../io/log.js";
import type { Connection, Operation } from "./connection.js";
import { needsOf } from "./declaration.js";
import type { Host } from "./host.js";
import {
  type ApiFacts,
  type ApiMessage,
  decodeItems,
  type OutgoingCall,
  type ToBinder,
  type WithOp,
} from "./protocol.js";

type Operations = { [Op in Exclude<ToBinder["op"], "reply" | "hung">]: Operation<WithOp<ToBinder, Op>> };

/** Who hears that an event's count of subscribers has changed. An event cannot lose a watcher. */
const watchers = new WeakMap<BinderEvent, (count: number) => void>();

export const OPERATIONS: Operations = {
  api({ host }, message) {
    const deletion = host.deletionOf(message.api);
    return deletion ? deletion.then(() => declare(host, message)) : declare(host, message);
  },
  prepared({ host }, message) {
    const hosted = host.find(message.api);
    Object.assign(hosted.api.definition, needsOf(message), { specification: message.specification });
    hosted.finishPreinit?.(message.error);
  },
  verb: ({ host }, { op, id, api, name, ...options }) =>
    host.addVerb(host.find(text(api, "api")), text(name, "name"), options),
  unverb: ({ host }, { api, name }) => host.find(api).api.removeVerb(name),
  alias: ({ host }, { api, name }) => addAlias(host, text(api, "api"), name),
  delete: ({ host }, { api }) => host.delete(host.find(text(api, "api"))),
  async require({ host }, { api, name, started = true }) {
    if (started) await host.find(api).api.require(text(name, "name"));
    else if (!host.binder.apis.find(text(name, "name"))) throw new Failure(`the API ${name} is not loaded`);
  },
  unshare({ host: { binder }, host }, message) {
    const { api } = host.find(message.api);
    if (api.ownSession !== binder.session) return;
    api.ownSession = binder.sessions.acquire();
    api.ownSession.permanent = true;
  },
  listen({ host }, { api }) {
    host.find(api).listening = true;
  },

  event(connection, { api, event: id, name, shared = false }) {
    const { host, events, channel } = connection;
    if (events.has(id)) throw new Failure(`the event number ${id} is in use`);
    const hosted = host.find(api);
    const { isStarting } = host;
    const event = shared
      ? hosted.api.event(text(name, "name"))
      : hosted.createEvent(text(name, "name"), isStarting);
    events.set(id, { event, survives: shared || isStarting });
    const tell = (count: number): void => channel.send({ op: "subscribers", event: id, count });
    if (!watchers.has(event)) event.watch((count) => watchers.get(event)?.(count));
    watchers.set(event, tell);
    if (event.subscriberCount > 0) tell(event.subscriberCount);
  },
  push: (connection, message) => eventOf(connection, message.event).pushItems(decodeItems(message)),
  broadcast(connection, message) {
    const { event, api, name } = message;
    const source =
      event === undefined
        ? connection.host.find(api).createEvent(text(name, "name"), false)
        : eventOf(connection, event);
    source.broadcastItems(decodeItems(message));
  },
  drop(connection, { event, forget }) {
    eventOf(connection, event).drop();
    if (forget) connection.events.delete(event);
  },
  subscribe: (connection, { request, event }) =>
    requestOf(connection, request).subscribe(eventOf(connection, event)),
  unsubscribe: (connection, { request, event }) =>
    requestOf(connection, request).unsubscribe(eventOf(connection, event)),

  call,
  permission: (connection, { request, permission }) =>
    requestOf(connection, request).hasPermission(text(permission, "permission")),
  release({ calls }, { requests }) {
    for (const id of requests) calls.release(id);
  },
  session({ host, channel }, { api, session: id, loa, state, opens }) {
    inSession(host, api, id, (session) => {
      if (opens && state !== undefined) {
        session.data = state;
        session.onClose(() => channel.send({ op: "closed", state }));
      }
      // A change to a state that has closed meanwhile comes too late.
      if (state === undefined || session.data === state) session.loa = loa;
    });
  },
  close: ({ host }, { api, session: id }) => inSession(host, api, id, (session) => session.close()),

  log({ host }, { api, level, text: line, announce }) {
    if (!LOG_LEVELS.includes(level)) throw new Failure(`"level": expected one of ${LOG_LEVELS.join(", ")}`);
    if (announce) host.logOf(api).announce(text(line, "text"));
    else host.logOf(api).write(level, text(line, "text"));
  },
  fault: ({ host }, { api, what, text: reason, stack }) =>
    reportFault(host, host.logOf(api), what, reason, stack),
  async running({ host }) {
    await host.binder.lifecycle.hasStarted;
    await host.restart;
  },
  // It is answered after all that earlier messages have set off within this binder.
  ping: () => new Promise(setImmediate),
};

/** Logs a fault of the guest, which ends the binder under `--fail`. */
export function reportFault({ binder }: Host, log: Log, what: string, reason: string, stack = ""): void {
  // The stack is the guest's, since the binder's own says nothing about it.
  binder.fault(log, what, Object.assign(new Failure(reason), { stack }));
}

function declare(host: Host, message: ApiMessage): ApiFacts {
  const hosted = host.declare(message);
  if (message.levels) hosted.api.log.levels = new Set(message.levels);
  hosted.toldLevels = hosted.api.log.levels;
  return { settings: hosted.api.settings, levels: [...hosted.toldLevels] };
}

/** A C binding may give a further name to the API of another binding. */
function addAlias(host: Host, name: string, alias: string): void {
  const api = host.binder.apis.find(name);
  if (!api) throw new VerbError("unknown-api", `there is no API ${name}`);
  const own = host.list().find((hosted) => hosted.api === api);
  if (own) host.addAlias(own, alias);
  else if (!host.restart || host.binder.apis.find(alias) !== api) api.addAlias(alias);
}

function call({ host, calls }: Connection, message: OutgoingCall): Promise<Reply> {
  const { catchEvents, passEvents, onBehalf, apiSession } = message;
  const [api, verb, params] = [text(message.api, "api"), text(message.verb, "verb"), decodeItems(message)];
  const request = calls.find(message.request);
  if (request)
    return request.invoke(api, verb, null, { params, catchEvents, passEvents, onBehalf, apiSession });
  const from = host.find(message.from).api;
  if (message.request === undefined) return from.invoke(api, verb, null, { params });
  // The request is over. Its session remains, and its client's rights do not.
  const session = host.binder.sessions.acquire(apiSession ? from.ownSession.id : message.session);
  const caller = { session, trusted: !onBehalf, subscriber: catchEvents ? from.listener : undefined };
  return host.binder.invoke({ api, verb, params, caller, via: [from.name] }).finally(() => session.release());
}

function inSession(host: Host, api: string, id: string, change: (session: SessionView) => void): void {
  const owner = host.find(text(api, "api")).api;
  const session = host.binder.sessions.acquire(text(id, "session"));
  try {
    change(new SessionView(session, owner));
  } finally {
    session.release();
  }
}

function eventOf({ events }: Connection, id: number): BinderEvent {
  const entry = events.get(id);
  if (!entry) throw new Failure(`no event has the number ${preview(id)}`);
  return entry.event;
}

function requestOf({ calls }: Connection, id: number): BinderRequest {
  const request = calls.find(id);
  if (!request) throw new VerbError("bad-state", "the request has ended");
  return request;
}

function text(value: unknown, member: string): string {
  if (typeof value === "string") return value;
  throw new Failure(`"${member}": expected a text, found ${preview(value)}`);
}
