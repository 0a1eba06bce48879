// One connection to another binder, with the side that exports and the side that imports.
import { Reply } from "../binder/reply.js";
import type { Log } from "../io/log.js";
import type { Connection, ConnectionHandler } from "./connection.js";
import type { LinkContext } from "./context.js";
import type { ResourceKind } from "./control.js";
import { Exporter, type PeerIdentity } from "./export/exporter.js";
import { Importer } from "./import/importer.js";
import type { Incoming } from "./messages.js";
import type { ApiItem } from "./names.js";

export interface PeerSettings {
  log: Log;
  imports: ApiItem[];
  exports: ApiItem[];
  /** Whether web clients see the imports. */
  isPublic: boolean;
  identity: PeerIdentity;
  /**
   * Seconds of silence after which the peer counts as dead; 0 is never. Only a side that imports asks for signs
   * of life: a mere caller may be a program that gives none, and is left to the kernel's keepalive.
   */
  keepalive: number;
  onAgreed?(): void;
  onReady?(peer: Peer): void;
  onClose?(peer: Peer, reason: string, isBreach: boolean): void;
}

/** The keepalive time is cut into this many checks. Counting them makes a stall of our own count as one. */
const CHECKS = 5;

export class Peer implements ConnectionHandler {
  readonly importer: Importer;
  isReady = false;
  hasAgreed = false;
  private readonly exporter: Exporter;
  private watch?: NodeJS.Timeout;
  private hasComplained = false;

  constructor(
    readonly connection: Connection,
    private readonly context: LinkContext,
    private readonly settings: PeerSettings,
  ) {
    this.importer = new Importer(connection, context);
    this.exporter = new Exporter(connection, context, settings.log, settings.exports, settings.identity);
  }

  start(): void {
    if (this.settings.keepalive > 0 && this.settings.imports.length > 0) this.watchSilence();
    this.connection.start(this);
  }

  ready(): void {
    this.isReady = true;
    if (this.settings.exports.length > 0) this.exporter.start();
    this.settings.onReady?.(this);
  }

  agreed(): void {
    this.hasAgreed = true;
    this.settings.onAgreed?.();
  }

  receive(message: Incoming): void {
    switch (message.op) {
      case "call":
        this.exporter.call(message);
        break;
      case "reply":
        this.importer.reply(message.id, message.reply);
        break;
      case "push":
        this.importer.events.push(message.event, message.data);
        break;
      case "broadcast":
        // A peer that only calls us has no say in what our APIs and clients hear.
        if (this.settings.imports.length > 0)
          this.context.broadcasts.receive(message.name, message.data, message.relay, this.settings.isPublic);
        break;
      case "declare":
        this.setResource(message.kind, message.id, message.name);
        break;
      case "forget":
        this.setResource(message.kind, message.id, undefined);
        break;
      case "unexpected":
        this.exporter.unexpected(message.event);
        break;
      case "describe":
        this.connection.send({ op: "description", id: message.id });
        break;
      case "malformed":
        this.refuse(message);
        break;
      default:
        this.importer.changeSubscription(message.op, message.call, message.event);
    }
  }

  closed(reason: string, isBreach: boolean): void {
    clearInterval(this.watch);
    // The link learns first, so that a caller who tries again is not given this connection.
    this.settings.onClose?.(this, reason, isBreach);
    this.importer.close();
    this.exporter.close();
  }

  private setResource(kind: ResourceKind, id: number, name: string | undefined): void {
    if (kind === "session") this.exporter.setSession(id, name);
    else if (kind === "token") this.exporter.setToken(id, name);
    else if (kind === "late") this.importer.changeLate(name ?? "", id);
    else if (kind !== "event" || this.settings.imports.length === 0) return;
    else if (name === undefined) this.importer.forgetEvent(id);
    else this.importer.events.declare(id, name);
  }

  private refuse({ reason, call, reply }: Extract<Incoming, { op: "malformed" }>): void {
    if (call !== undefined) this.exporter.reply(call, Reply.error("invalid-request", reason));
    else if (reply !== undefined)
      this.importer.reply(reply, Reply.error("internal-error", `the reply cannot be read: ${reason}`));
    else {
      this.settings.log.write(this.hasComplained ? "info" : "warning", `a message was dropped: ${reason}`);
      this.hasComplained = true;
    }
  }

  private watchSilence(): void {
    const { connection, settings } = this;
    let [heard, silent] = [connection.chunkCount, 0];
    const check = (): void => {
      silent = connection.chunkCount === heard ? silent + 1 : 0;
      heard = connection.chunkCount;
      if (silent >= CHECKS) connection.abort(`no sign of life for ${settings.keepalive} s`);
      else if ((silent === 1 || silent === 2) && this.isReady && !connection.ping())
        this.importer.probe(settings.imports[0]?.remote, silent === 2);
    };
    this.watch = setInterval(check, (settings.keepalive * 1000) / CHECKS).unref();
  }
}
