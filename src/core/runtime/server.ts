// Puts a binder together from its configuration: the core, the bindings and the transports.
import { randomUUID } from "node:crypto";
import { type ApiOrigin, BinderApi } from "../binder/api.js";
import { Binder } from "../binder/binder.js";
import { legacyAuthApi } from "../binder/legacy-auth.js";
import { monitorApi } from "../binder/monitor.js";
import type { Reply } from "../binder/reply.js";
import { mentions } from "../binder/rules.js";
import { logTraces } from "../binder/trace-log.js";
import type { Binding, CallOptions, EventHandler, Value } from "../binder/types.js";
import type { BinderConfig, BindingEntry } from "../config/binder-config.js";
import { readPolicy } from "../config/policy.js";
import { parseCallSpec } from "../config/specs.js";
import { normalisePrefix } from "../http/query.js";
import { HttpService } from "../http/service.js";
import { RPC_PROTOCOL, RPC_UPGRADE, type UpgradeHandler } from "../http/upgrade.js";
import { Failure } from "../io/errors.js";
import { applyLogSpec, Log, type LogSink, levelsUpTo, stderrSink } from "../io/log.js";
import type { Links } from "../links/links.js";
import type { Extensions } from "./extensions.js";
import { BindingLoader, type BuiltinBinding } from "./loader.js";

const LINK_OPTIONS = ["ws-client", "rpc-client", "ws-server", "rpc-server"] as const;

export interface ServerHooks {
  builtins?: readonly BuiltinBinding[];
  /** Receives the log, in place of stderr. */
  logSink?: LogSink;
  /** Told after a binding has thrown and that has been logged. */
  onFault?: (error: unknown) => void;
}

/** A binder inside a program. */
export interface EmbeddedBinder {
  /** The first TCP port, once started. */
  readonly port: number | undefined;
  /** Such as `http://localhost:1234`, once started. */
  readonly url: string | undefined;
  /** The initial token of the afb-daemon dialect. */
  readonly token: string | undefined;
  readonly log: Log;
  /** Loads a file, a built-in binding by name, or a binding object; before or after `start`. */
  load(binding: string | Binding, options?: { uid?: string; config?: object }): Promise<void>;
  /** Loads the configured bindings, starts all APIs, listens, and makes the configured calls. */
  start(): Promise<void>;
  stop(): Promise<void>;
  /** Calls a verb, private ones too. Gives its value, or throws a `VerbError`. */
  call(api: string, verb: string, args?: unknown, options?: CallOptions): Promise<Value>;
  /** Like `call`, but gives the whole reply, failed or not. */
  invoke(api: string, verb: string, args?: unknown, options?: CallOptions): Promise<Reply>;
  /** Handles broadcasts, and the events that `call` subscribed to. Returns the way to stop. */
  on(pattern: string, handler: EventHandler): () => void;
}

export class BinderServer implements EmbeddedBinder {
  readonly binder: Binder;
  readonly loader: BindingLoader;
  /** Undefined with `--no-httpd`. */
  readonly http: HttpService | undefined;
  readonly log: Log;
  readonly token: string | undefined;
  /** The program's own place among the APIs. It has no name that others could call. */
  private readonly program: BinderApi;
  private readonly origin: ApiOrigin = {
    isPublic: true,
    settingsOf: (name) => this.loader.settingsFor(name),
  };
  private stopping?: Promise<void>;
  private isStarted = false;
  private hasReadLinks = false;
  /** Both are loaded only for a binder that uses them. */
  private links?: Links;
  private extensions?: Extensions;

  constructor(
    readonly config: BinderConfig,
    hooks: ServerHooks = {},
  ) {
    this.log = new Log(applyLogSpec(levelsUpTo(1), config.log), hooks.logSink ?? stderrSink(config.color));
    this.token = config["random-token"] ? randomUUID() : config.token;
    this.binder = new Binder({
      log: this.log,
      apiTimeout: config.apitimeout,
      sessionTimeout: config.cntxtimeout,
      sessionMax: config["session-max"],
      uuid: config.uuid,
      policy: config.policy === undefined ? undefined : readPolicy(config.policy),
      initialToken: this.token,
      monitoring: config.monitoring || config.demo,
      onFault: hooks.onFault,
    });
    const {
      tracereq: request,
      traceevt: event,
      traceses: session,
      traceapi: api,
      traceglob: global,
    } = config;
    logTraces(this.binder.tracer, { request, event, session, api, global });
    this.loader = new BindingLoader(this.binder, config, hooks.builtins ?? []);
    this.http = config["no-httpd"] ? undefined : new HttpService(this.binder, config);
    this.http?.protocols.raw.set(RPC_UPGRADE, this.rpcHandler(false));
    this.http?.protocols.websocket.set(RPC_PROTOCOL, this.rpcHandler(true));
    this.program = new BinderApi(this.binder, { api: "(program)" }, this.origin, {});
    this.binder.connections.add(this.program.listener);
    const monitoring = {
      rootApi: normalisePrefix(config.rootapi),
      monitoring: this.binder.metrics !== undefined,
    };
    this.binder.createApi(monitorApi(this.binder, monitoring), this.origin);
  }

  get port(): number | undefined {
    return this.http?.port;
  }

  get url(): string | undefined {
    return this.http?.url;
  }

  async load(binding: string | Binding, options: { uid?: string; config?: object } = {}): Promise<void> {
    const isPath = typeof binding === "string";
    const entry: BindingEntry = { path: isPath ? binding : (binding.api ?? "binding"), ...options };
    await this.loader.load(entry, isPath ? undefined : binding);
    if (this.binder.lifecycle.running) await this.binder.lifecycle.startAll();
  }

  async start(): Promise<void> {
    try {
      const calls = (this.config.call ?? []).map(parseCallSpec);
      await this.step("load", () => this.loadConfigured());
      await this.step("start", () => this.binder.lifecycle.startAll());
      this.warnOfOpenPermissions();
      this.loader.warnOfUnusedSettings();
      await this.step("listen", () => this.listen());
      if (this.url) this.log.notice(`listening on ${this.url}`);
      for (const call of calls) await this.step("call", () => this.callAtStart(call));
      this.isStarted = true;
      if (this.links?.phase === "starting") this.links.phase = "running";
    } catch (error) {
      await this.stop();
      throw error;
    }
  }

  /** Adds a link as its option would: with the others before `start`, and at once after it. */
  async addLink(option: (typeof LINK_OPTIONS)[number], spec: string): Promise<void> {
    if (!this.hasReadLinks) {
      this.config[option] = [...(this.config[option] ?? []), spec];
      return;
    }
    const links = await this.loadLinks();
    await links.add(option, spec);
    await links.open("client");
    if (this.binder.lifecycle.running) await links.open("server");
  }

  stop(): Promise<void> {
    this.stopping ??= this.shutDown();
    return this.stopping;
  }

  call(api: string, verb: string, args?: unknown, options?: CallOptions): Promise<Value> {
    return this.program.call(api, verb, args, options);
  }

  invoke(api: string, verb: string, args?: unknown, options?: CallOptions): Promise<Reply> {
    return this.program.invoke(api, verb, args, options);
  }

  on(pattern: string, handler: EventHandler): () => void {
    return this.program.on(pattern, handler);
  }

  private async step(action: string, work: () => Promise<void> | undefined): Promise<void> {
    if (this.stopping) throw new Failure("the binder was stopped while it started");
    this.binder.tracer.emit({ type: "global", action, subject: {} });
    await work();
  }

  private async loadConfigured(): Promise<void> {
    await this.loadExtensions();
    await this.loadAutoApi();
    await this.loadBindings();
    this.hasReadLinks = true;
    for (const option of LINK_OPTIONS) {
      for (const spec of this.config[option] ?? []) await (await this.loadLinks()).add(option, spec);
    }
    await this.extensions?.run("declare");
    if (this.http) await this.extensions?.extendHttp(this.http);
    await this.links?.open("client");
  }

  private async listen(): Promise<void> {
    await this.links?.open("server");
    await this.extensions?.run("serve");
    await this.http?.start();
  }

  private async loadExtensions(): Promise<void> {
    if (!this.config.extension?.length && !this.config.extpaths?.length) return;
    this.extensions = new (await import("./extensions.js")).Extensions(this.binder, this.origin);
    await this.extensions.load(this.config);
  }

  private async loadAutoApi(): Promise<void> {
    const folders = this.config["auto-api"];
    if (!folders?.length) return;
    this.binder.apis.source = (await import("./auto-api.js")).autoApiSource(this.binder, folders, {
      binding: (path) => this.loader.load({ path }),
      socket: async (spec) => {
        const links = await this.loadLinks();
        await links.add("ws-client", spec);
        await links.open("client");
      },
    });
  }

  private async loadLinks(): Promise<Links> {
    const { Links } = await import("../links/links.js");
    if (this.stopping) throw new Failure("the binder has stopped");
    this.links ??= new Links(this.binder, this.config, this.isStarted ? "running" : "starting");
    return this.links;
  }

  private rpcHandler(framed: boolean): UpgradeHandler {
    return (socket, identity) => {
      let close = (): void => void socket.destroy();
      this.loadLinks().then(
        (links) => {
          close = links.serveUpgraded(socket, identity, framed);
        },
        () => close(),
      );
      return () => close();
    };
  }

  private async loadBindings(): Promise<void> {
    const { binding = [], ldpaths = [], "weak-ldpaths": weakPaths = [] } = this.config;
    for (const entry of binding) await this.loader.load(entry);
    for (const paths of ldpaths) await this.loader.loadPaths(paths, false);
    for (const paths of weakPaths) await this.loader.loadPaths(paths, true);
    if (this.token !== undefined && !this.binder.apis.find("auth"))
      this.binder.createApi(legacyAuthApi, this.origin);
  }

  private warnOfOpenPermissions(): void {
    if (this.binder.authority.policy) return;
    const asks = (api: BinderApi): boolean =>
      api.verbs.list().some(({ auth }) => mentions(auth, "permission"));
    const names = this.binder.apis
      .list()
      .filter(asks)
      .map(({ name }) => name);
    if (names.length > 0)
      this.log.warning(`with no --policy, every client has the permissions of ${names.join(", ")}`);
  }

  private async callAtStart({ api, verb, args }: ReturnType<typeof parseCallSpec>): Promise<void> {
    const { ok, status, code, info } = await this.invoke(api, verb, args);
    if (!ok)
      throw new Failure(`the call ${api}/${verb} failed: ${status} (${code})${info ? `: ${info}` : ""}`);
  }

  private async shutDown(): Promise<void> {
    this.binder.tracer.emit({ type: "global", action: "stop", subject: {} });
    this.http?.stopListening();
    this.binder.apis.source = undefined;
    this.links?.stopListening();
    await this.extensions?.exit();
    await this.binder.lifecycle.endAll();
    this.program.release();
    await this.links?.close();
    await this.http?.stop();
  }
}
