// The `Api` of a binding that runs in a guest process.
import { isPromise, SerialQueue, Timers } from "../../binder/jobs.js";
import { type Reply, valueOfItems } from "../../binder/reply.js";
import type {
  Api,
  ApiDefinition,
  CallOptions,
  EventHandler,
  Feed,
  Timer,
  Value,
  Verb,
} from "../../binder/types.js";
import { type DeclaredVerb, declareVerb, VerbTable } from "../../binder/verbs.js";
import { Failure, reasonOf } from "../../io/errors.js";
import { compileGlob } from "../../io/glob.js";
import type { JsonObject } from "../../io/json.js";
import type { Log } from "../../io/log.js";
import type { GuestEvent } from "../guest/events.js";
import type { Guest } from "../guest/guest.js";
import {
  type CallMessage,
  decodeReply,
  encodeItems,
  type OutgoingCall,
  type ToBinder,
  type VerbOptions,
} from "../protocol.js";
import type { IsolatedBinding } from "./binding.js";
import { IsolatedRequest } from "./request.js";

export class IsolatedApi implements Api {
  readonly name: string;
  readonly id: string;
  readonly uid: string | undefined;
  readonly settings: JsonObject;
  readonly log: Log;
  readonly guest: Guest;
  /** Settles when `preinit` has. */
  prepared?: Promise<void>;
  private hasStarted = false;
  private deletion?: Promise<void>;
  private readonly verbs: VerbTable;
  private readonly otherwise?: DeclaredVerb;
  private readonly events = new Map<string, GuestEvent>();
  private readonly handlers = new Set<{ matches(name: string): boolean; handler: EventHandler }>();
  private readonly timers = new Timers();
  private readonly serial = new SerialQueue();
  private readonly ending = new AbortController();

  constructor(
    readonly binding: IsolatedBinding,
    private readonly definition: ApiDefinition,
    secondary: boolean,
  ) {
    const { api, info, version, aliases, requireApi, requireClass, provideClass } = definition;
    this.name = this.id = api;
    this.uid = binding.uid;
    this.guest = binding.guest;
    this.verbs = new VerbTable(api);
    for (const [name, verb] of Object.entries(definition.verbs ?? {})) this.verbs.add(name, verb);
    if (definition.otherwise) this.otherwise = declareVerb(api, "*", definition.otherwise);
    const { settings, levels } = this.guest.declareApi({
      ...{ api, info, version, aliases, requireApi, requireClass, provideClass, secondary },
      private: definition.private,
      preinit: true,
      feeds: definition.feeds !== undefined,
      otherwise: this.otherwise && optionsOf(this.otherwise),
    });
    this.settings = settings;
    this.log = this.guest.openLog(api, levels);
    for (const verb of this.verbs.list()) this.announce(verb);
  }

  get signal(): AbortSignal {
    return this.ending.signal;
  }

  addVerb(name: string, verb: Verb): void {
    this.verbs.add(name, verb);
    this.announce(this.verbs.findExact(name) as DeclaredVerb);
  }

  removeVerb(name: string): boolean {
    this.tell({ op: "unverb", api: this.name, name });
    return this.verbs.remove(name);
  }

  addAlias(alias: string): void {
    this.guest.declareNow({ op: "alias", api: this.name, name: alias });
  }

  createApi(definition: ApiDefinition): Api {
    return this.binding.createApi(definition, true);
  }

  delete(): Promise<void> {
    this.deletion ??= Promise.resolve()
      .then(() => this.finalise())
      .catch((error) => this.log.error(`API ${this.name}: exit failed: ${reasonOf(error)}`))
      .then(() => this.ask({ op: "delete", api: this.name }))
      .then(() => {});
    return this.deletion;
  }

  async require(name: string): Promise<void> {
    const { ok, info } = await this.ask({ op: "require", api: this.name, name });
    if (!ok) throw new Failure(info);
  }

  event(name: string): GuestEvent {
    let event = this.events.get(name);
    if (!event) {
      event = this.guest.events.create(this, name, true);
      this.events.set(name, event);
    }
    return event;
  }

  createEvent(name: string): GuestEvent {
    return this.guest.events.create(this, name, false);
  }

  on(pattern: string, handler: EventHandler): () => void {
    const entry = { matches: compileGlob(pattern), handler };
    if (this.handlers.size === 0) this.tell({ op: "listen", api: this.name });
    this.handlers.add(entry);
    return () => void this.handlers.delete(entry);
  }

  async call(api: string, verb: string, args?: unknown, options?: CallOptions): Promise<Value> {
    return (await this.invoke(api, verb, args, options)).unwrap();
  }

  invoke(api: string, verb: string, args: unknown = null, options: CallOptions = {}): Promise<Reply> {
    return this.callOut({ api, verb }, options.params ?? [args]);
  }

  callOut(call: Omit<OutgoingCall, "op">, params: readonly unknown[]): Promise<Reply> {
    return this.ask({ op: "call", from: this.name, ...call, ...encodeItems(params) });
  }

  after(milliseconds: number, job: () => unknown): Timer {
    return this.timers.after(milliseconds, () => this.guard("a timer", job));
  }

  every(milliseconds: number, job: () => unknown): Timer {
    return this.timers.every(milliseconds, () => this.guard("a timer", job));
  }

  queue(job: () => unknown): void {
    setImmediate(() => this.serial.add(() => (this.signal.aborted ? undefined : this.guard("a job", job))));
  }

  /** Runs `preinit`, and lets the binder start the API. */
  prepare(): void {
    const { specification } = this.definition;
    const finish = (error?: string): void =>
      this.tell({ op: "prepared", api: this.name, error, specification });
    const run = async (): Promise<unknown> => this.definition.preinit?.(this);
    this.prepared = run().then(
      () => finish(),
      (cause) => {
        finish(reasonOf(cause));
        throw new Failure(`API ${this.name}: preinit failed: ${reasonOf(cause)}`, { cause });
      },
    );
    this.prepared.catch(() => {});
  }

  async initialise(): Promise<void> {
    await this.definition.init?.(this);
    this.hasStarted = true;
  }

  /** Runs `exit`, and ends all that the API has running. */
  async finalise(): Promise<void> {
    const { hasStarted } = this;
    this.hasStarted = false;
    try {
      if (hasStarted) await this.definition.exit?.(this);
    } finally {
      this.release();
    }
  }

  async listFeeds(): Promise<Feed[]> {
    const feeds = await this.guard("feeds", async () => this.definition.feeds?.(this));
    return Array.isArray(feeds) ? feeds : [];
  }

  handle(message: CallMessage): void {
    const verb = message.verb === undefined ? this.otherwise : this.verbs.findExact(message.verb);
    if (!verb) {
      this.guest.link.send({ op: "reply", id: message.id, status: "unknown-verb" });
      return;
    }
    const request = new IsolatedRequest(this, verb, message);
    // A call that this API is itself waiting for must not queue behind its caller.
    if (!this.definition.noconcurrency || message.via?.includes(this.name)) request.run();
    else this.serial.add(() => request.runUntilTimeout());
  }

  handleEvent(name: string, items: readonly unknown[]): void {
    for (const { matches, handler } of this.handlers) {
      if (matches(name))
        this.guard(`the handler of ${name}`, () => handler(valueOfItems(items), name, items));
    }
  }

  /** Runs a callback of the binding and reports what it throws. Gives a promise only if it did. */
  guard(what: string, job: () => unknown): Promise<unknown> | undefined {
    const report = (error: unknown): undefined => void this.binding.fault(this.name, what, error);
    try {
      const result = job();
      return isPromise(result) ? Promise.resolve(result).catch(report) : undefined;
    } catch (error) {
      return report(error);
    }
  }

  private release(): void {
    if (this.signal.aborted) return;
    this.timers.stop();
    this.binding.apis.delete(this.name);
    this.guest.closeLog(this.name);
    for (const request of this.binding.requests.values()) {
      if (request.api === this) request.abort("not-available", `API ${this.name} has ended`);
    }
    this.guest.sessions.closeAll(this);
    this.ending.abort();
  }

  private announce(verb: DeclaredVerb): void {
    this.tell({ op: "verb", api: this.name, name: verb.name, ...optionsOf(verb) });
  }

  private tell(message: ToBinder): void {
    if (!this.signal.aborted) this.guest.link.send(message);
  }

  private ask(message: ToBinder): Promise<Reply> {
    return new Promise((resolve) => this.guest.link.ask(message, (reply) => resolve(decodeReply(reply))));
  }
}

function optionsOf({ name, run, ...options }: DeclaredVerb): VerbOptions {
  return options;
}
