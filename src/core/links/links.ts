// All the links of one binder.
import type { Socket } from "node:net";
import type { Binder } from "../binder/binder.js";
import type { BinderConfig } from "../config/binder-config.js";
import type { Identity } from "../http/identity.js";
import { Failure, reasonOf } from "../io/errors.js";
import { Broadcasts } from "./broadcasts.js";
import { ClientLink } from "./client-link.js";
import type { LinkContext } from "./context.js";
import type { Link } from "./link.js";
import { Peer } from "./peer.js";
import { RpcConnection } from "./rpc/connection.js";
import { ServerLink } from "./server-link.js";
import { tune } from "./sockets/dial.js";
import { formatLink, type LinkOption, parseLinkSpec, type TlsDefaults } from "./spec.js";

export class Links implements LinkContext {
  readonly broadcasts: Broadcasts;
  readonly limits: LinkContext["limits"];
  readonly idleSessions: number;
  private readonly links = new Map<Link, LinkOption>();
  private readonly tlsDefaults: TlsDefaults;
  private readonly opened = new Set<Link>();

  constructor(
    readonly binder: Binder,
    config: BinderConfig,
    public phase: LinkContext["phase"],
  ) {
    this.broadcasts = new Broadcasts(binder);
    this.tlsDefaults = { cert: config["tls-cert"], key: config["tls-key"], trust: config["tls-trust"] };
    this.limits = { maxMessage: config["ws-maxlen"], maxUnsent: config["unsent-max"] };
    // The peer, if it has the same limit, needs a few sessions of its own.
    this.idleSessions = Math.ceil(config["session-max"] * 0.9);
    binder.linkStatus = () => [...this.links.keys()].flatMap((link) => link.status());
  }

  /** Reads a link and declares its imports. It stays closed until `open`. */
  async add(option: LinkOption, text: string): Promise<void> {
    const spec = parseLinkSpec(option, text, this.tlsDefaults);
    let link: Link;
    if (spec.address.kind !== "nats") link = new (spec.isClient ? ClientLink : ServerLink)(spec, this);
    else if (spec.isClient) link = new (await import("./nats/client-link.js")).NatsClientLink(spec, this);
    else link = new (await import("./nats/server-link.js")).NatsServerLink(spec, this);
    await naming(option, link, () => link.declare());
    this.links.set(link, option);
    for (const { local } of spec.isPublic ? [] : spec.imports)
      this.binder.hints.set(
        local,
        `it is imported as private; write public: before the address of --${option}`,
      );
  }

  /** Opens the clients, which come before the APIs start, or the servers, which come after. */
  async open(side: "client" | "server"): Promise<void> {
    const due = [...this.links].filter(([link, option]) => option.endsWith(side) && !this.opened.has(link));
    for (const [link] of due) this.opened.add(link);
    for (const [link, option] of due) await naming(option, link, () => link.checkExports());
    if (this.phase === "stopping") return;
    const outcomes = await Promise.allSettled(
      due.map(([link, option]) => naming(option, link, () => link.open())),
    );
    for (const outcome of outcomes) if (outcome.status === "rejected") throw outcome.reason;
  }

  /** Serves the public APIs to a client that asked the HTTP port for RPC. Gives the way to close it. */
  serveUpgraded(socket: Socket, { session, token, credentials }: Identity, framed: boolean): () => void {
    tune(socket.setTimeout(0));
    const log = this.binder.log.child("RPC on the HTTP port");
    const connection = new RpcConnection(socket, { ...this.limits, isClient: false, framed });
    const peer = new Peer(connection, this, {
      log,
      imports: [],
      exports: [{ local: "*", remote: "*" }],
      isPublic: false,
      identity: { session, token, credentials, publicOnly: true },
      keepalive: 0,
      onClose: (_peer, reason, isBreach) => isBreach && log.notice(`dropped a client: ${reason}`),
    });
    peer.start();
    return () => connection.close("the binder has stopped");
  }

  /** Open connections go on, so that they still get their last replies and events. */
  stopListening(): void {
    this.phase = "stopping";
    for (const link of this.links.keys()) link.stopListening();
  }

  async close(): Promise<void> {
    await Promise.all([...this.links.keys()].map((link) => link.close()));
  }
}

async function naming(option: LinkOption, link: Link, work: () => unknown): Promise<void> {
  try {
    await work();
  } catch (cause) {
    throw new Failure(`--${option} ${formatLink(link.spec)}: ${reasonOf(cause)}`, { cause });
  }
}
