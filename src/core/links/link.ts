// What every kind of link does: it declares its imports, restores their subscriptions, and tells its state.
import type { Duplex } from "node:stream";
import { setTimeout as delay } from "node:timers/promises";
import type { LinkStatus } from "../binder/monitor.js";
import { Failure } from "../io/errors.js";
import type { Log } from "../io/log.js";
import { didYouMean } from "../io/suggest.js";
import type { Connection } from "./connection.js";
import type { LinkContext } from "./context.js";
import { importedApi } from "./import/api.js";
import type { Route } from "./import/call.js";
import type { Restorer } from "./import/restorer.js";
import type { ApiItem } from "./names.js";
import { Peer, type PeerSettings } from "./peer.js";
import { RpcConnection } from "./rpc/connection.js";
import { formatLink, type LinkSpec } from "./spec.js";
import { WsapiConnection } from "./wsapi/connection.js";

const FIRST_ATTEMPT_MS = 1000;

/** The binder's start waits for a link whose peer is there, and not for long. */
export async function firstAttempt(attempt: Promise<void>): Promise<void> {
  await Promise.race([attempt, delay(FIRST_ATTEMPT_MS, undefined, { ref: false })]);
}

export abstract class Link {
  protected log: Log;
  protected uri: string;
  /** What last went wrong, until it goes right. */
  protected problem: string | undefined;

  constructor(
    readonly spec: LinkSpec,
    protected readonly context: LinkContext,
  ) {
    this.uri = formatLink(spec);
    this.log = context.binder.log.child(`link ${this.uri}`);
  }

  /** Creates the imported APIs. */
  abstract declare(): void;
  /** Starts to connect or to listen. It throws for a mistake, and not for a peer that is absent. */
  abstract open(): Promise<void>;
  abstract status(): LinkStatus[];
  /** Takes no new connection or session. */
  stopListening(): void {}
  abstract close(): Promise<void> | void;

  checkExports(): Promise<unknown> {
    const { apis } = this.context.binder;
    const check = async ({ local }: ApiItem): Promise<void> => {
      if (local === "*" || apis.find(local) || (await apis.loadMissing(local))) return;
      throw new Failure(`there is no API ${local} to export${didYouMean(local, apis.names())}`);
    };
    return Promise.all(this.spec.exports.map(check));
  }

  protected declareImport(item: ApiItem, route: Route, restorer: Restorer): void {
    const { binder, broadcasts } = this.context;
    const { isPublic } = this.spec;
    binder.createApi(importedApi(item, route, restorer), { isPublic, settingsOf: () => ({}) });
    broadcasts.noteImport(item.remote ?? item.local, isPublic);
  }

  /** Tells those who follow `monitor/disconnected`. */
  protected announceLoss(imports: ApiItem[]): void {
    const event = this.context.binder.apis.find("monitor")?.event("disconnected");
    for (const { local } of imports) event?.push(local);
  }

  /** Warns of a problem, and of the same one again only at a lower level. */
  protected complain(problem: string, consequence: string = ""): void {
    this.log.write(problem === this.problem ? "debug" : "warning", problem + consequence);
    this.problem = problem;
  }

  protected recover(text: string = "connected"): void {
    if (this.problem === undefined) this.log.notice(text);
    else this.log.announce(text);
    this.problem = undefined;
  }

  protected statusOf(role: LinkStatus["role"], { local }: ApiItem, state: LinkStatus["state"]): LinkStatus {
    const error = state === "connecting" ? this.problem : undefined;
    return { api: local, role, uri: this.uri, state, protocol: this.spec.protocol, ...(error && { error }) };
  }

  protected newPeer(stream: Duplex, settings: Partial<PeerSettings>): Peer {
    const { imports, exports, isPublic, keepalive, protocol } = this.spec;
    // A WSAPI call names no API.
    const served =
      protocol === "wsapi" ? exports.map(({ local }) => ({ local, remote: undefined })) : exports;
    const common = { log: this.log, imports, exports: served, isPublic, keepalive, identity: {} };
    return new Peer(this.newConnection(stream), this.context, { ...common, ...settings });
  }

  private newConnection(stream: Duplex): Connection {
    const { protocol, isClient, framed, large, address } = this.spec;
    const settings = { ...this.context.limits, isClient };
    if (protocol === "wsapi") return new WsapiConnection(stream, settings);
    const speaksFirst = address.kind === "nats";
    return new RpcConnection(stream, {
      ...settings,
      framed: isClient ? framed : undefined,
      large,
      speaksFirst,
    });
  }
}
