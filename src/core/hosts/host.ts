// The APIs of one guest inside the binder. They stay while its processes come and go.
import { type ApiOrigin, BinderApi } from "../binder/api.js";
import type { Binder } from "../binder/binder.js";
import { Reply } from "../binder/reply.js";
import type { BinderRequest } from "../binder/request.js";
import type { ApiDefinition, Feed, Request, VerbDefinition } from "../binder/types.js";
import { Failure } from "../io/errors.js";
import { type JsonObject, preview } from "../io/json.js";
import type { Log } from "../io/log.js";
import type { Connection } from "./connection.js";
import { checkDeclaration, needsOf } from "./declaration.js";
import { HostedApi } from "./hosted-api.js";
import type { ApiMessage, VerbOptions } from "./protocol.js";

export interface HostOptions {
  /** Names the binding in the log, and begins the names of events that belong to no API. */
  label: string;
  origin: ApiOrigin;
  /** The settings of an API that the binding declares itself. */
  configured(api: string): JsonObject;
  /** The most bytes that may wait for the guest to read them. */
  maxUnsent: number;
}

export class Host {
  readonly log: Log;
  /** The binding itself. It is no API that others could call. */
  readonly root: HostedApi;
  connection?: Connection;
  /** Set while a new process starts. It gives the reason if that fails. */
  restart?: Promise<string | undefined>;
  private readonly apis = new Map<string, HostedApi>();
  /** Those whose `init` has succeeded, in that order. */
  private readonly started = new Set<HostedApi>();

  constructor(
    readonly binder: Binder,
    readonly options: HostOptions,
  ) {
    this.log = binder.log.child(`binding ${options.label}`);
    // Brackets keep the name apart from that of any API, as a file's extension does.
    const name = options.label.includes(".") ? options.label : `(${options.label})`;
    this.root = this.adopt(new BinderApi(binder, { api: name }, options.origin, {}), undefined);
    binder.connections.add(this.root.api.listener);
  }

  /** Whether the guest is still setting itself up. */
  get isStarting(): boolean {
    if (this.restart || !this.binder.lifecycle.running) return true;
    return this.connection?.isLoading ?? false;
  }

  list(): HostedApi[] {
    return [this.root, ...this.apis.values()];
  }

  find(name: string | undefined): HostedApi {
    const hosted = name === undefined || name === null ? this.root : this.apis.get(name);
    if (!hosted || hosted.stale) throw new Failure(`it has declared no API ${preview(name)}`);
    return hosted;
  }

  /** Whether one of its APIs waits for this call, directly or not. */
  hasCaused({ via }: BinderRequest): boolean {
    return via?.some((name) => this.apis.has(name) || name === this.root.api.name) ?? false;
  }

  logOf(name: string | undefined): Log {
    return (name === undefined ? undefined : this.apis.get(name)?.api.log) ?? this.log;
  }

  /** The end of an API of this name, when the guest has asked for that and it is not over. */
  deletionOf(name: string): Promise<void> | undefined {
    return this.apis.get(name)?.deletion;
  }

  declare(message: ApiMessage): HostedApi {
    checkDeclaration(message);
    const earlier = this.apis.get(message.api);
    const hosted = earlier?.stale ? earlier : this.create(message);
    hosted.stale = false;
    hosted.checksLoa = message.checksLoa === true;
    for (const alias of message.aliases ?? []) this.addAlias(hosted, alias);
    return hosted;
  }

  addAlias(hosted: HostedApi, alias: string): void {
    if (!this.restart || !hosted.aliases.has(alias)) hosted.api.addAlias(alias);
    hosted.aliases.add(alias);
  }

  addVerb(hosted: HostedApi, name: string, options: VerbOptions): void {
    if (hosted.staleVerbs.delete(name)) hosted.api.removeVerb(name);
    hosted.api.addVerb(name, this.proxy(hosted.api.name, name, options));
  }

  delete(hosted: HostedApi): Promise<void> {
    hosted.finishPreinit?.();
    hosted.deletion ??= hosted.api.delete();
    return hosted.deletion;
  }

  /** The process has ended. Its APIs stay, without what it kept. */
  disconnect(reason: string): void {
    this.connection?.close(reason);
    this.connection = undefined;
    this.binder.connections.delete(this.root.api.listener);
    for (const hosted of this.list()) hosted.abandon();
    this.binder.connections.add(this.root.api.listener);
  }

  /** Starts the APIs again in a new process, and removes what that did not declare. */
  async resume(connection: Connection): Promise<void> {
    for (const hosted of [...this.started]) if (!hosted.stale) await connection.runHook("init", hosted);
    for (const hosted of this.list()) {
      if (hosted.stale) await this.delete(hosted);
      else hosted.prune();
    }
  }

  release(): void {
    this.disconnect("the binding has ended");
    this.binder.connections.delete(this.root.api.listener);
    this.root.api.release();
  }

  private create(message: ApiMessage): HostedApi {
    const { api: name, info, version, otherwise } = message;
    let finishPreinit: HostedApi["finishPreinit"];
    const waitForGuest = (): Promise<void> =>
      new Promise((resolve, reject) => {
        finishPreinit = (error) => (error === undefined ? resolve() : reject(new Failure(error)));
      });
    const definition: ApiDefinition = {
      ...{ api: name, info, version, private: message.private, ...needsOf(message) },
      otherwise: otherwise && this.proxy(name, undefined, otherwise),
      preinit: message.preinit ? waitForGuest : undefined,
      init: () => this.initialise(hosted),
      exit: () => (hosted.deletion || hosted.stale ? undefined : this.connection?.runHook("exit", hosted)),
      feeds: message.feeds ? () => this.feedsOf(hosted) : undefined,
    };
    const { origin, configured } = this.options;
    const api = this.binder.createApi(definition, origin, message.secondary ? undefined : configured(name));
    const hosted = this.adopt(api, name);
    hosted.finishPreinit = finishPreinit;
    this.apis.set(name, hosted);
    api.signal.addEventListener("abort", () => this.forget(name, hosted));
    return hosted;
  }

  private adopt(api: BinderApi, name: string | undefined): HostedApi {
    const hosted = new HostedApi(api, name);
    api.checksLoaLater = () => hosted.checksLoa && (this.connection?.calls.isBusy ?? false);
    api.on("*", (_value, event, items) => hosted.listening && this.connection?.deliver(hosted, event, items));
    return hosted;
  }

  private forget(name: string, hosted: HostedApi): void {
    this.apis.delete(name);
    this.started.delete(hosted);
  }

  private async initialise(hosted: HostedApi): Promise<void> {
    const problem = hosted.stale ? await this.restart : undefined;
    if (problem || !this.connection) throw new Failure(problem ?? "its process has ended");
    await this.connection.runHook("init", hosted);
    if (hosted.api.state !== "ended") this.started.add(hosted);
  }

  private async feedsOf({ api }: HostedApi): Promise<Feed[]> {
    if (this.restart) return [];
    const reply = await this.connection?.channel.ask({ op: "feeds", api: api.name });
    return reply?.ok && Array.isArray(reply.value) ? reply.value : [];
  }

  private proxy(api: string, verb: string | undefined, options: VerbOptions): VerbDefinition {
    const forward = (request: BinderRequest): Reply | undefined => {
      const hosted = this.apis.get(api);
      if (!hosted || hosted.stale || !this.connection) return this.unavailable("it is not running");
      if (verb !== undefined && hosted.staleVerbs.has(verb)) return Reply.error("unknown-verb");
      return this.connection.forward(hosted, request, verb, options);
    };
    const run = (request: Request): unknown => {
      const own = request as BinderRequest;
      if (!this.restart || this.hasCaused(own)) return forward(own);
      return this.restart.then((problem) => {
        if (problem) return this.unavailable(problem);
        return own.answered ? undefined : forward(own);
      });
    };
    return { ...options, run };
  }

  private unavailable(reason: string): Reply {
    return Reply.error("not-available", `${this.options.label}: ${reason}`);
  }
}
