import { MAX_TIMER_MS } from "../io/limits.js";
import type { Credentials } from "../io/native.js";
import type { BinderApi } from "./api.js";
import { checkArguments } from "./arguments.js";
import type { Call, Caller, PendingCall } from "./call.js";
import { BinderEvent, type Subscriber } from "./events.js";
import { isPromise } from "./jobs.js";
import { Reply, VerbError } from "./reply.js";
import { allows, levelsOf, mentions } from "./rules.js";
import { SessionView } from "./sessions.js";
import { shortSessionId } from "./trace.js";
import type { ApiEvent, ApiSession, Request, SubcallOptions, UploadedFile, Value } from "./types.js";
import type { DeclaredVerb } from "./verbs.js";

let requestCount = 0;

/** One call to one verb. A verb that returns at once costs no promise and no timer. */
export class BinderRequest implements Request, PendingCall {
  args: Value;
  answered = false;
  private readonly index = ++requestCount;
  private readonly begunAt: number;
  private started = false;
  private deferred = false;
  private abortReason?: VerbError;
  private controller?: AbortController;
  private timer?: NodeJS.Timeout;
  private waiting = false;
  private onAbort?: (reason: VerbError) => void;

  constructor(
    readonly api: BinderApi,
    private readonly declared: DeclaredVerb,
    private readonly call: Call,
  ) {
    this.args = call.params[0] ?? null;
    this.begunAt = api.binder.metrics ? performance.now() : 0;
    if (api.binder.tracer.active) this.trace("begin", this.args);
  }

  get verb(): string {
    return this.call.verb;
  }

  get params(): readonly unknown[] {
    return this.call.params;
  }

  /** The API's name as the caller wrote it, which may be an alias. */
  get calledApi(): string {
    return this.call.api;
  }

  /** Whether the argument came from a query string or a form. */
  get textual(): boolean {
    return this.call.textual ?? false;
  }

  /** The names of the APIs that wait for this call, outermost first; undefined for a client's call. */
  get via(): readonly string[] | undefined {
    return this.call.via;
  }

  get files(): readonly UploadedFile[] {
    return this.call.files ?? [];
  }

  /** Who calls. For the binder's own APIs and for transports that pass a call on. */
  get caller(): Caller {
    return this.call.caller;
  }

  get session(): ApiSession {
    return new SessionView(this.caller.session, this.api);
  }

  get token(): string | undefined {
    return this.caller.token;
  }

  get credentials(): Credentials | undefined {
    return this.caller.credentials;
  }

  get subscriber(): object | undefined {
    return this.caller.subscriber?.identity;
  }

  get signal(): AbortSignal {
    if (!this.controller) {
      const controller = new AbortController();
      const parent = this.call.parent?.signal;
      const reason = this.abortReason ?? parent?.reason;
      if (reason) controller.abort(reason);
      else parent?.addEventListener("abort", () => controller.abort(parent.reason), { once: true });
      this.controller = controller;
    }
    return this.controller.signal;
  }

  /** The longest that the verb may take, in milliseconds; 0 is no limit. */
  get timeoutMs(): number {
    return Math.min((this.declared.timeout ?? this.api.binder.apiTimeout) * 1000, MAX_TIMER_MS);
  }

  /** Calls back when `signal` would abort. For a client's call, that costs less than making a signal. */
  whenAborted(callback: (reason: VerbError) => void): void {
    if (!this.call.parent) this.onAbort = callback;
    else this.signal.addEventListener("abort", () => callback(this.signal.reason), { once: true });
  }

  hasPermission(permission: string): boolean {
    return this.api.binder.authority.hasPermission(this.caller, permission);
  }

  hasValidToken(): boolean {
    return this.api.binder.authority.hasValidToken(this.caller);
  }

  subscribe(event: ApiEvent | string): void {
    const { subscriber } = this.caller;
    if (!subscriber) throw new VerbError("bad-state", "events need a WebSocket; plain HTTP cannot subscribe");
    subscriber.subscribe(this.eventOf(event, "subscribe"));
  }

  unsubscribe(event: ApiEvent | string): void {
    this.caller.subscriber?.unsubscribe(this.eventOf(event, "unsubscribe"));
  }

  async subcall(api: string, verb: string, args?: unknown, options?: SubcallOptions): Promise<Value> {
    return (await this.invoke(api, verb, args, options)).unwrap();
  }

  invoke(api: string, verb: string, args: unknown = null, options: SubcallOptions = {}): Promise<Reply> {
    const { binder } = this.api;
    if (binder.tracer.active) this.trace("subcall", { api, verb, args });
    const { token, credentials, trusted, session } = this.caller;
    const caller: Caller = {
      ...(options.onBehalf ? { token, credentials, trusted } : { trusted: true }),
      session: options.apiSession ? this.api.ownSession : session,
      subscriber: this.subscriberOfSubcall(options),
    };
    const via = [...(this.call.via ?? []), this.api.name];
    return binder.invoke({ api, verb, params: options.params ?? [args], caller, via, parent: this });
  }

  defer(): void {
    this.deferred = true;
  }

  reply(value?: unknown): void {
    if (this.answered) return;
    const reply = Reply.from(value);
    let token: string | undefined;
    try {
      token = this.declared.refresh && reply.ok ? this.refreshToken() : undefined;
    } catch (error) {
      this.fail(error);
      return;
    }
    const { binder } = this.api;
    this.answered = true;
    if (this.waiting) {
      clearTimeout(this.timer);
      this.api.pending.delete(this);
    }
    if (binder.tracer.active)
      this.trace("reply", { status: reply.code, text: reply.status, reply: reply.data });
    binder.metrics?.record(this.api, this.declared.name, reply.ok, (performance.now() - this.begunAt) / 1000);
    if (this.declared.close && this.started) this.session.close();
    this.call.respond(reply, token);
    if (binder.tracer.active) this.trace("end");
  }

  abort(status: string, info?: string): void {
    if (this.answered) return;
    this.abortReason = new VerbError(status, info);
    this.reply(this.abortReason.reply);
    this.controller?.abort(this.abortReason);
    this.onAbort?.(this.abortReason);
  }

  /** Checks the rules and the argument, and runs the verb. Gives a promise only if the verb did. */
  run(): PromiseLike<void> | undefined {
    // A caller that was told `timeout` while it queued must be able to rely on nothing happening.
    if (this.abortReason && this.abortReason.status !== "disconnected") return undefined;
    const { auth, args, run } = this.declared;
    try {
      if (auth !== undefined && !this.authorise()) return undefined;
      if (args) this.args = checkArguments(args, this.args, this.call.textual ?? false);
      this.started = true;
      const result = run(this);
      if (isPromise(result))
        return Promise.resolve(result).then(this.succeed.bind(this)).catch(this.fail.bind(this));
      this.succeed(result);
    } catch (error) {
      this.fail(error);
    }
    return undefined;
  }

  /** Starts the timeout of a request that is still open. */
  wait(): void {
    this.waiting = true;
    this.api.pending.add(this);
    const { timeoutMs } = this;
    if (timeoutMs === 0) return;
    this.timer = setTimeout(() => this.abort("timeout", `no reply after ${timeoutMs / 1000} s`), timeoutMs);
  }

  private succeed(value: unknown): void {
    if (!this.deferred || value !== undefined) this.reply(value);
  }

  private fail(error: unknown): void {
    const expected =
      error instanceof VerbError || (this.abortReason && (error as Error)?.name === "AbortError");
    this.reply(error instanceof VerbError ? error.reply : Reply.error("internal-error"));
    if (!expected) this.api.fault(`verb ${this.verb}`, error);
  }

  private authorise(): boolean {
    const { authority } = this.api.binder;
    const { auth = true } = this.declared;
    const hasValidToken = (): boolean => this.hasValidToken();
    const hasPermission = (permission: string): boolean => this.hasPermission(permission);
    const allowsAt = (loa: number): boolean => allows(auth, { loa, hasValidToken, hasPermission });
    if (allowsAt(this.session.loa)) return true;
    if (this.api.checksLoaLater?.() && [0, ...levelsOf(auth)].some(allowsAt)) return true;
    const isLegacyRefusal = authority.isLegacy && mentions(auth, "token") && !hasValidToken();
    const legacyRefusal = { code: -7, status: "failed", info: "invalid token's identity" };
    this.reply(isLegacyRefusal ? new Reply(legacyRefusal) : Reply.error("insufficient-scope"));
    return false;
  }

  /** Only the holder of a valid token gets the next one, whatever the verb's rule. */
  private refreshToken(): string | undefined {
    const { authority } = this.api.binder;
    const { trusted, session, token } = this.caller;
    const isDue = authority.isLegacy && !trusted && authority.hasValidToken(this.caller);
    return isDue ? session.refreshToken(token) : undefined;
  }

  private eventOf(event: ApiEvent | string, action: string): BinderEvent {
    const resolved = typeof event === "string" ? this.api.event(event) : event;
    if (!(resolved instanceof BinderEvent))
      throw new TypeError(`cannot ${action}: expected an event or its name`);
    if (this.api.binder.tracer.active) this.trace(action, resolved.name);
    return resolved;
  }

  private subscriberOfSubcall({ catchEvents, passEvents }: SubcallOptions): Subscriber | undefined {
    const client = this.caller.subscriber;
    if (passEvents && !catchEvents) return client;
    const targets = [...(passEvents && client ? [client] : []), ...(catchEvents ? [this.api.listener] : [])];
    return {
      identity: targets[0]?.identity ?? this,
      subscribe(event) {
        for (const target of targets) target.subscribe(event);
      },
      unsubscribe(event) {
        for (const target of targets) target.unsubscribe(event);
      },
    };
  }

  private trace(action: string, data?: unknown): void {
    const { credentials, session } = this.caller;
    const subject = { index: this.index, api: this.api.name, verb: this.verb, credentials };
    const entry = { action, subject: { ...subject, session: shortSessionId(session.id) }, data };
    this.api.binder.tracer.emit({ type: "request", ...entry }, this.caller);
  }
}
