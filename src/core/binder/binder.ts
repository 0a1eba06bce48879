import { describeError, isDebugging, reasonOf } from "../io/errors.js";
import type { JsonObject } from "../io/json.js";
import { MAX_DEPTH, MAX_TIMER_MS } from "../io/limits.js";
import type { Log } from "../io/log.js";
import { type ApiOrigin, BinderApi } from "./api.js";
import { Authority, type Policy } from "./authority.js";
import type { Call, PendingCall } from "./call.js";
import type { EventMessage, Listener } from "./events.js";
import { Lifecycle } from "./lifecycle.js";
import { Metrics } from "./metrics.js";
import type { LinkStatus } from "./monitor.js";
import { ApiRegistry } from "./registry.js";
import { Reply } from "./reply.js";
import { type Session, SessionStore } from "./sessions.js";
import { shortSessionId, Tracer } from "./trace.js";
import type { ApiDefinition } from "./types.js";

export interface BinderSettings {
  log: Log;
  /** Seconds that a verb may take; 0 is no limit. */
  apiTimeout: number;
  sessionTimeout: number;
  sessionMax: number;
  /** The id of the binder's own session. */
  uuid?: string;
  policy?: Policy;
  /** Switches the afb-daemon dialect on. */
  initialToken?: string;
  /** Counts and times calls. */
  monitoring?: boolean;
  /** Told after a binding has thrown and that has been logged. */
  onFault?: (error: unknown) => void;
}

/** The APIs, sessions and events of one binder. It knows no socket: transports bring it calls. */
export class Binder {
  readonly log: Log;
  readonly apiTimeout: number;
  readonly authority: Authority;
  readonly tracer: Tracer;
  readonly metrics: Metrics | undefined;
  readonly sessions: SessionStore;
  /** The session that APIs and `--call` share. */
  readonly session: Session;
  readonly apis = new ApiRegistry();
  readonly lifecycle = new Lifecycle(this.apis);
  /** The connections that hear broadcasts. */
  readonly connections = new Set<Listener>();
  /** By API name, why web clients do not see it. The log says it once, when one asks. */
  readonly hints = new Map<string, string>();
  /** Set once the binder has links. */
  linkStatus?: () => LinkStatus[];

  constructor(private readonly settings: BinderSettings) {
    this.log = settings.log;
    this.apiTimeout = settings.apiTimeout;
    this.authority = new Authority(settings.policy, settings.initialToken);
    this.tracer = new Tracer(this.authority.knownTokens());
    this.metrics = settings.monitoring ? new Metrics() : undefined;
    this.sessions = new SessionStore({
      timeoutSeconds: settings.sessionTimeout,
      max: settings.sessionMax,
      trace: ({ id }, action) => {
        if (this.tracer.active)
          this.tracer.emit({ type: "session", action, subject: { uuid: shortSessionId(id) } });
      },
    });
    this.session = this.sessions.acquire(settings.uuid);
    this.session.permanent = true;
  }

  /** Creates an API and runs its `preinit`. When the binder is already running, the API starts too. */
  createApi(definition: ApiDefinition, origin: ApiOrigin, settings?: JsonObject): BinderApi {
    const api = new BinderApi(this, definition, origin, settings ?? origin.settingsOf(definition.api));
    try {
      for (const name of [definition.api, ...(definition.aliases ?? [])]) this.apis.addName(name, api);
    } catch (error) {
      this.apis.remove(api);
      throw error;
    }
    this.lifecycle.prepare(api);
    if (this.lifecycle.running) setImmediate(() => this.startLate(api));
    return api;
  }

  /** Routes a call. Gives a handle when it is still open, so that a lost client can abort it. */
  dispatch(call: Call): PendingCall | undefined {
    call.caller.session.touch();
    const api = this.apis.find(call.api, call.caller.publicOnly);
    if (!api) return this.dispatchMissing(call);
    // An API may call itself, directly or not, from its own `init`.
    if (api.state === "running" || call.via?.includes(api.name)) return api.handle(call);
    const waiting = call.via && this.apis.find(call.via[0]);
    const ready = this.lifecycle.startFor(waiting, api);
    ready.catch(() => {});
    return api.handle(call, ready);
  }

  /** Makes a call from inside the binder. */
  invoke(call: Omit<Call, "respond">): Promise<Reply> {
    if (call.via && call.via.length > MAX_DEPTH) {
      return Promise.resolve(
        Reply.error("internal-error", `subcalls nested deeper than ${MAX_DEPTH} levels`),
      );
    }
    return new Promise((respond) => this.dispatch({ ...call, respond }));
  }

  /** Sends to every API and connection; to web clients only if it comes from a public API. */
  broadcast(message: EventMessage, isPublic: boolean): void {
    for (const listener of this.connections) if (isPublic || !listener.publicOnly) listener.deliver(message);
    for (const api of this.apis.list()) api.listener.deliver(message);
  }

  /** Reports what a binding threw. */
  fault(log: Log, what: string, error: unknown): void {
    log.error(`${what} failed: ${isDebugging() ? describeError(error) : reasonOf(error) + placeOf(error)}`);
    this.settings.onFault?.(error);
  }

  /** Holds a call while `--auto-api` loads its API. */
  private dispatchMissing(call: Call): PendingCall | undefined {
    const { publicOnly = false } = call.caller;
    const loading = this.apis.source?.(call.api, publicOnly);
    if (!loading) {
      if (publicOnly) this.explainHidden(call.api);
      call.respond(Reply.error("unknown-api"));
      return undefined;
    }
    const giveUp = (status: string, info?: string): void => {
      pending = undefined;
      clearTimeout(timer);
      call.respond(Reply.error(status, info));
    };
    const held: PendingCall = { abort: giveUp };
    let pending: PendingCall | undefined = held;
    const limit = Math.min(this.apiTimeout * 1000 || Infinity, MAX_TIMER_MS);
    const timer = setTimeout(giveUp, limit, "timeout", `API ${call.api} is still loading`);
    loading.then(() => {
      clearTimeout(timer);
      if (pending !== held) return;
      if (this.apis.find(call.api, publicOnly)) pending = this.dispatch(call);
      else giveUp("unknown-api");
    });
    return { abort: (status, info) => pending?.abort(status, info) };
  }

  private explainHidden(name: string): void {
    const key = this.apis.find(name)?.name ?? name;
    const hint = this.hints.get(key);
    if (!hint) return;
    this.hints.set(key, "");
    this.log.warning(`a web client asked for the API ${key}, but ${hint}`);
  }

  private startLate(api: BinderApi): void {
    this.lifecycle.start(api).catch((error) => {
      this.log.error(reasonOf(error));
      return this.lifecycle.end(api);
    });
  }
}

/** The first place in the stack that is not inside Node, which is all that the binding's author needs. */
function placeOf(error: unknown): string {
  const stack = error instanceof Error ? (error.stack ?? "") : "";
  const place = /^\s+at (?:.*\()?(?:file:\/\/)?(\/.*:\d+):\d+\)?$/m.exec(stack)?.[1];
  return place ? ` [${place}]` : "";
}
