import { compileGlob } from "../io/glob.js";
import type { JsonObject } from "../io/json.js";
import type { Log } from "../io/log.js";
import type { Binder } from "./binder.js";
import type { Call, PendingCall } from "./call.js";
import { describeApi } from "./describe.js";
import { BinderEvent, type EventMessage, type EventOwner, Listener } from "./events.js";
import { isPromise, SerialQueue, Timers } from "./jobs.js";
import { Reply, valueOfItems } from "./reply.js";
import { BinderRequest } from "./request.js";
import type { Session } from "./sessions.js";
import type { Api, ApiDefinition, ApiEvent, CallOptions, EventHandler, Timer, Value, Verb } from "./types.js";
import { type DeclaredVerb, declareVerb, VerbTable } from "./verbs.js";

/** Where an API comes from. */
export interface ApiOrigin {
  uid?: string;
  /** Whether web clients see it. */
  isPublic: boolean;
  /** Settings by API name. */
  settingsOf(name: string): JsonObject;
}

export type ApiState = "created" | "starting" | "running" | "ended";

/** An API inside the binder. Bindings see it as `Api`. */
export class BinderApi implements Api, EventOwner {
  readonly name: string;
  readonly uid: string | undefined;
  readonly isPublic: boolean;
  readonly log: Log;
  readonly verbs: VerbTable;
  /** Receives broadcasts, and the events that this API subscribed to. */
  listener = new Listener((message) => this.handleEvent(message));
  /** The session of its own calls. All APIs share one, unless they ask for their own. */
  ownSession: Session;
  /**
   * Set for an API in another process. While it gives true, a call that is still on its way may change a
   * session's level of assurance, and that process checks the level when the verb's turn has come.
   */
  checksLoaLater?: () => boolean;
  readonly pending = new Set<BinderRequest>();
  state: ApiState = "created";
  private readonly otherwise?: DeclaredVerb;
  private readonly events = new Map<string, BinderEvent>();
  private readonly eventsInUse = new Set<BinderEvent>();
  private readonly handlers = new Set<{ matches(name: string): boolean; handler: EventHandler }>();
  private readonly timers = new Timers();
  private readonly serial = new SerialQueue();
  private readonly ending = new AbortController();

  constructor(
    readonly binder: Binder,
    readonly definition: ApiDefinition,
    private readonly origin: ApiOrigin,
    readonly settings: JsonObject,
  ) {
    this.name = definition.api;
    this.uid = origin.uid;
    this.ownSession = binder.session;
    this.isPublic = origin.isPublic && !definition.private;
    this.log = binder.log.child(`API ${this.name}`);
    this.verbs = new VerbTable(this.name);
    for (const [name, verb] of Object.entries(definition.verbs ?? {})) this.verbs.add(name, verb);
    if (definition.otherwise) this.otherwise = declareVerb(this.name, "*", definition.otherwise);
  }

  get signal(): AbortSignal {
    return this.ending.signal;
  }

  addVerb(name: string, verb: Verb): void {
    this.verbs.add(name, verb);
    this.traceAction("add_verb", name);
  }

  removeVerb(name: string): boolean {
    this.traceAction("del_verb", name);
    return this.verbs.remove(name);
  }

  addAlias(alias: string): void {
    this.binder.apis.addName(alias, this);
  }

  createApi(definition: ApiDefinition): Api {
    return this.binder.createApi(definition, this.origin);
  }

  delete(): Promise<void> {
    return this.binder.lifecycle.end(this);
  }

  require(name: string): Promise<void> {
    return this.binder.lifecycle.require(this, name);
  }

  event(name: string): BinderEvent {
    let event = this.events.get(name);
    if (!event) {
      event = new BinderEvent(`${this.name}/${name}`, this);
      this.events.set(name, event);
    }
    return event;
  }

  createEvent(name: string): ApiEvent {
    return new BinderEvent(`${this.name}/${name}`, this);
  }

  on(pattern: string, handler: EventHandler): () => void {
    const entry = { matches: compileGlob(pattern), handler };
    this.handlers.add(entry);
    this.traceAction("event_handler_add", pattern);
    return () => void this.handlers.delete(entry);
  }

  async call(api: string, verb: string, args?: unknown, options?: CallOptions): Promise<Value> {
    return (await this.invoke(api, verb, args, options)).unwrap();
  }

  invoke(api: string, verb: string, args: unknown = null, options: CallOptions = {}): Promise<Reply> {
    this.traceAction("call", { api, verb, args });
    const caller = { session: this.ownSession, trusted: true, subscriber: this.listener };
    return this.binder.invoke({ api, verb, params: options.params ?? [args], caller, via: [this.name] });
  }

  after(milliseconds: number, job: () => unknown): Timer {
    return this.timers.after(milliseconds, () => this.guard("a timer", job));
  }

  every(milliseconds: number, job: () => unknown): Timer {
    return this.timers.every(milliseconds, () => this.guard("a timer", job));
  }

  queue(job: () => unknown): void {
    const unlessEnded = (): unknown => (this.state === "ended" ? undefined : this.guard("a job", job));
    setImmediate(() => this.serial.add(unlessEnded));
  }

  /** Takes a call. Gives the request if it is still open. `ready` holds it back until the API has started. */
  handle(call: Call, ready?: Promise<void>): PendingCall | undefined {
    const verb = this.findVerb(call.verb);
    if (!verb) {
      call.respond(Reply.error("unknown-verb"));
      return undefined;
    }
    const request = new BinderRequest(this, verb, call);
    // A call that this API is itself waiting for must not queue behind its caller.
    const queues = this.definition.noconcurrency && !call.via?.includes(this.name);
    if (ready) {
      const start = (): unknown => (queues ? this.enqueue(request) : request.run());
      ready.then(start, () => request.abort("bad-api-state", `API ${this.name} failed to start`));
    } else if (queues) this.enqueue(request);
    else request.run();
    if (request.answered) return undefined;
    request.wait();
    return request;
  }

  /** Ends what the API subscribed to and what it keeps in sessions, as when its process starts anew. */
  forgetState(): void {
    this.listener.close();
    this.listener = new Listener(this.listener.deliver);
    this.binder.sessions.closeAll(this);
  }

  /** Ends all that the API has running. */
  release(): void {
    this.state = "ended";
    this.timers.stop();
    this.listener.close();
    for (const request of this.pending) request.abort("not-available", `API ${this.name} has ended`);
    for (const event of this.eventsInUse) event.drop();
    this.binder.sessions.closeAll(this);
    this.ending.abort();
  }

  /** Runs a callback of the binding and reports what it throws. Gives a promise only if it did. */
  guard(what: string, job: () => unknown): Promise<unknown> | undefined {
    try {
      const result = job();
      if (isPromise(result)) return Promise.resolve(result).catch((error) => this.fault(what, error));
    } catch (error) {
      this.fault(what, error);
    }
    return undefined;
  }

  fault(what: string, error: unknown): void {
    this.binder.fault(this.log, what, error);
  }

  broadcast(message: EventMessage): void {
    this.binder.broadcast(message, this.isPublic);
  }

  setInUse(event: BinderEvent, inUse: boolean): void {
    if (inUse) this.eventsInUse.add(event);
    else this.eventsInUse.delete(event);
  }

  trace({ name }: BinderEvent, action: string, data?: readonly unknown[]): void {
    const { tracer } = this.binder;
    if (tracer.active) tracer.emit({ type: "event", action, subject: { name, api: this.name }, data });
  }

  traceAction(action: string, data?: unknown): void {
    const { tracer } = this.binder;
    if (tracer.active) tracer.emit({ type: "api", action, subject: { api: this.name }, data });
  }

  private findVerb(name: string): DeclaredVerb | undefined {
    const exact = this.verbs.findExact(name);
    if (exact) return exact;
    if (this.otherwise) return this.verbs.findLoose(name) ?? this.otherwise;
    const info = { name: "info", run: () => this.definition.specification ?? describeApi(this) };
    if (name === "info") return info;
    return this.verbs.findLoose(name) ?? (name.toLowerCase() === "info" ? info : undefined);
  }

  private enqueue(request: BinderRequest): void {
    this.serial.add(() => {
      const running = request.run();
      if (!running || request.timeoutMs === 0) return running;
      // A verb that never ends must not block the API for good.
      return new Promise<void>((resolve) => {
        const timer = this.timers.after(request.timeoutMs, resolve);
        running.then(timer.cancel).then(resolve);
      });
    });
  }

  private handleEvent({ name, data }: EventMessage): void {
    for (const { matches, handler } of this.handlers) {
      if (!matches(name)) continue;
      if (this.binder.tracer.active) this.traceAction("event_handler", name);
      this.guard(`the handler of ${name}`, () => handler(valueOfItems(data), name, data));
    }
  }
}
