// The binder's HTTP service: it listens, and offers each request to the API, the files and the console.
import { createServer, type IncomingMessage, type Server, type ServerResponse } from "node:http";
import type { AddressInfo, Socket } from "node:net";
import { resolve } from "node:path";
import type { Binder } from "../binder/binder.js";
import { describeOpenApi } from "../binder/describe.js";
import type { BinderConfig } from "../config/binder-config.js";
import { Failure, reasonOf } from "../io/errors.js";
import { preview, stringifyJson } from "../io/json.js";
import { peerCredentials } from "../io/native.js";
import { ConsoleRoutes } from "./console.js";
import { CloseCode, encodeClose } from "./frames.js";
import { Identifier, socketCredentials } from "./identity.js";
import { type Address, addressesOf, listen } from "./listen.js";
import { isLoopbackAddress, OriginGuard } from "./origins.js";
import { belowPrefix, decodeOrKeep, normalisePrefix, parseQuery, splitUrl } from "./query.js";
import { RestHandler, refuse } from "./rest.js";
import { redirect, StaticFiles } from "./static.js";
import { answerUpgrade, JSON1_PROTOCOL, Protocols } from "./upgrade.js";
import { WebSocketConnection } from "./websocket.js";

const FOREIGN_ORIGIN = "a page of another origin may not call this binder; see --allow-origin";

/** Gives false to leave the request to the next. */
type Handler = (request: IncomingMessage, response: ServerResponse, path: string) => unknown;

export class HttpService {
  readonly console: ConsoleRoutes;
  readonly protocols = new Protocols();
  readonly files: StaticFiles;
  readonly identifier: Identifier;
  readonly guard: OriginGuard;
  readonly rootApi: string;
  /** The first TCP port, once it listens. */
  port?: number;
  /** The address that reaches that port from this machine, such as `http://localhost:1234`. */
  url?: string;
  private readonly rest: RestHandler;
  private readonly addresses: Address[];
  private readonly servers: Server[] = [];
  private readonly handlers: { prefix: string; handler: Handler }[] = [];
  private readonly closers = new Set<() => void>();

  constructor(
    private readonly binder: Binder,
    private readonly config: BinderConfig,
  ) {
    this.rootApi = normalisePrefix(config.rootapi);
    this.console = new ConsoleRoutes(binder, this.rootApi);
    this.addresses = addressesOf(config);
    const ownNames = this.addresses.flatMap((address) => ("port" in address && address.host) || []);
    this.guard = new OriginGuard(config["allow-origin"] ?? [], [
      ...(config["allow-host"] ?? []),
      ...ownNames,
    ]);
    this.identifier = new Identifier(binder.sessions, config.https ?? false);
    this.files = mountFolders(config);
    const bodyLimits = { maxBody: config["body-max"], maxUpload: config["upload-max"] };
    this.rest = new RestHandler(binder, this.identifier, {
      ...bodyLimits,
      uploadFolder: resolve(config.uploaddir),
    });
    const limits = {
      maxMessage: config["ws-maxlen"],
      maxPending: config["jobs-max"],
      maxUnsent: config["unsent-max"],
    };
    this.protocols.websocket.set(JSON1_PROTOCOL, (socket, identity) => {
      const connection = new WebSocketConnection(socket, binder, identity, limits);
      return () => connection.close(encodeClose(CloseCode.goingAway));
    });
  }

  /** Gives an extension the requests under a prefix. The longest prefix is asked first. */
  addHandler(prefix: string, handler: Handler): void {
    this.handlers.push({ prefix: normalisePrefix(prefix), handler });
    this.handlers.sort((a, b) => b.prefix.length - a.prefix.length);
  }

  async start(): Promise<void> {
    const create = this.config.https
      ? (await import("./https.js")).secureServerFactory(this.config)
      : createServer;
    for (const address of this.addresses) {
      const server = create();
      this.servers.push(server);
      if ("path" in address)
        server.on(this.config.https ? "secureConnection" : "connection", this.noteCredentials);
      await listen(server, address);
      const bound = "port" in address ? (server.address() as AddressInfo) : address.path;
      const checksHost = typeof bound !== "string" && isLoopbackAddress(bound.address);
      server.on("request", (request, response) => this.handle(request, response, checksHost));
      server.on("upgrade", (request, socket, head) =>
        this.upgrade(request, socket as Socket, head, checksHost),
      );
      server.on("error", (error) => this.binder.log.error(`HTTP: ${reasonOf(error)}`));
      if (typeof bound !== "string" && this.port === undefined) this.adopt(bound);
    }
  }

  /** Takes no new connection. Those that are open go on, so that they can still get their last replies. */
  stopListening(): void {
    for (const server of this.servers) server.close();
  }

  async stop(): Promise<void> {
    for (const close of this.closers) close();
    // Replies that were just written leave before their sockets are cut.
    await new Promise(setImmediate);
    for (const server of this.servers) server.closeAllConnections();
  }

  private adopt({ address, port }: AddressInfo): void {
    const isLocal = ["127.0.0.1", "0.0.0.0", "::"].includes(address);
    const host = isLocal ? "localhost" : address.includes(":") ? `[${address}]` : address;
    this.port = port;
    this.url = `${this.config.https ? "https" : "http"}://${host}:${port}`;
    this.identifier.setPort(port);
  }

  private readonly noteCredentials = (socket: Socket): void => {
    try {
      const credentials = peerCredentials(socket);
      if (credentials) socketCredentials.set(socket, credentials);
    } catch (error) {
      if (this.binder.authority.policy?.users.size) this.binder.log.warning(reasonOf(error));
    }
  };

  private handle(request: IncomingMessage, response: ServerResponse, checksHost: boolean): void {
    if (checksHost && !this.guard.acceptsHost(request)) {
      refuse(
        response,
        403,
        `the host ${preview(request.headers.host)} is not this machine; see --allow-host`,
      );
      return;
    }
    const origin = this.guard.allowedOrigin(request);
    if (origin) allowOrigin(response, origin, this.config["allow-origin"]?.includes("*") ?? false);
    const { path, query } = splitUrl(request.url);
    const [, api, verb] = /^\/+([^/]+)\/+([^/].*)$/s.exec(belowPrefix(path, this.rootApi) ?? "") ?? [];
    if (verb !== undefined && !this.guard.acceptsCall(request)) {
      refuse(response, 403, FOREIGN_ORIGIN);
    } else if (request.method === "OPTIONS") answerOptions(request, response);
    else if (verb !== undefined) {
      this.rest.handle(request, response, { api: decodeOrKeep(api), verb: decodeOrKeep(verb), query });
    } else {
      this.serveOther(request, response).catch((error) => {
        if (response.headersSent) response.destroy();
        else response.writeHead(500, { "Content-Length": 0 }).end();
        this.binder.fault(this.binder.log, `serving ${path}`, error);
      });
    }
  }

  private async serveOther(request: IncomingMessage, response: ServerResponse): Promise<void> {
    const { path, query } = splitUrl(request.url);
    const reads = request.method === "GET" || request.method === "HEAD";
    if (reads && path === `${this.rootApi}/openapi.json`) {
      const document = describeOpenApi(this.binder.apis.list(true), this.rootApi);
      response.writeHead(200, { "Content-Type": "application/json" }).end(stringifyJson(document));
      return;
    }
    this.offerCookie(request, response, query);
    if (this.handlers.length > 0 && (await this.askHandlers(request, response, path, reads))) return;
    if (reads && (await this.files.serve(request, response))) return;
    if (reads && (await this.console.serve(request, response))) return;
    const rootBase = normalisePrefix(this.config.rootbase);
    const page = belowPrefix(path, rootBase)?.slice(1);
    if (reads && page) redirect(response, `${rootBase}/#!${page}${query && `?${query}`}`);
    else response.writeHead(404, { "Content-Length": 0 }).end();
  }

  private async askHandlers(
    request: IncomingMessage,
    response: ServerResponse,
    path: string,
    reads: boolean,
  ): Promise<boolean> {
    for (const { prefix, handler } of this.handlers) {
      const rest = belowPrefix(path, prefix);
      if (rest === undefined) continue;
      if (!reads && !this.guard.acceptsCall(request)) refuse(response, 403, FOREIGN_ORIGIN);
      else if ((await handler(request, response, rest)) === false) continue;
      return true;
    }
    return false;
  }

  /** A page gets its session with its first file, so that its calls and its WebSocket share it. */
  private offerCookie(request: IncomingMessage, response: ServerResponse, query: string): void {
    try {
      const { session } = this.identifier.identify(request, parseQuery(query));
      response.setHeader("Set-Cookie", this.identifier.cookieFor(session));
      session.release();
    } catch {
      // A file is served whatever the session id.
    }
  }

  private upgrade(request: IncomingMessage, socket: Socket, head: Buffer, checksHost: boolean): void {
    socket.on("error", () => socket.destroy());
    const { path, query } = splitUrl(request.url);
    const allowed = (!checksHost || this.guard.acceptsHost(request)) && this.guard.acceptsCall(request);
    const { status, headers, handler } = this.protocols.negotiate(request);
    if (!allowed) answerUpgrade(socket, 403);
    else if (path !== (this.rootApi || "/")) answerUpgrade(socket, 404);
    else if (!handler) answerUpgrade(socket, status, headers);
    else {
      try {
        const identity = this.identifier.identify(request, parseQuery(query));
        answerUpgrade(socket, status, headers);
        if (head.length > 0) socket.unshift(head);
        const close = handler(socket, identity);
        this.closers.add(close);
        socket.once("close", () => this.closers.delete(close));
      } catch {
        answerUpgrade(socket, 400);
      }
    }
  }
}

function mountFolders(config: BinderConfig): StaticFiles {
  const files = new StaticFiles(config["cache-eol"]);
  for (const alias of config.alias ?? []) {
    const [, prefix, folder] = /^(\/[^:]*):(.+)$/.exec(alias) ?? [];
    if (!folder) throw new Failure(`--alias: expected /PREFIX:DIR, found ${preview(alias)}`);
    files.mount(prefix, folder, "--alias");
  }
  const variables = { "/.well-known": "AFB_BINDER_WELL_KNOWN_DIR", "/download": "AFB_BINDER_DOWNLOAD_DIR" };
  for (const [prefix, name] of Object.entries(variables)) {
    if (process.env[name]) files.mount(prefix, process.env[name], name);
  }
  if (config.roothttp !== undefined) files.mount("/", config.roothttp, "--roothttp");
  return files;
}

/** With `*`, pages may call, but not in the session of the visitor's cookie. */
function allowOrigin(response: ServerResponse, origin: string, anyOrigin: boolean): void {
  response.setHeader("Access-Control-Allow-Origin", origin).setHeader("Vary", "Origin");
  if (!anyOrigin) response.setHeader("Access-Control-Allow-Credentials", "true");
}

function answerOptions({ headers }: IncomingMessage, response: ServerResponse): void {
  const methods = "GET, HEAD, POST, OPTIONS";
  response.setHeader("Allow", methods);
  if (response.hasHeader("Access-Control-Allow-Origin")) {
    response.setHeader("Access-Control-Allow-Methods", methods);
    response.setHeader("Access-Control-Allow-Headers", headers["access-control-request-headers"] ?? "");
  }
  response.writeHead(204).end();
}
