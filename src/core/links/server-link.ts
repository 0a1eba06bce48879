// A link that listens. What it imports comes from the client that connected last.
import type { AddressInfo, Server, Socket } from "node:net";
import type { LinkStatus } from "../binder/monitor.js";
import { reasonOf } from "../io/errors.js";
import { failCall, type OutgoingCall, type Route } from "./import/call.js";
import { Restorer } from "./import/restorer.js";
import { Link } from "./link.js";
import type { Peer } from "./peer.js";
import { openServer } from "./sockets/accept.js";
import { tune } from "./sockets/dial.js";
import { identifyPeer } from "./sockets/identify.js";
import { formatLink } from "./spec.js";

export class ServerLink extends Link implements Route {
  private readonly restorer = new Restorer(this, this.log);
  private readonly peers = new Set<Peer>();
  private provider?: Peer;
  private server?: Server;
  private isClosed = false;

  get isConnected(): boolean {
    return this.provider !== undefined;
  }

  declare(): void {
    for (const item of this.spec.imports) this.declareImport(item, this, this.restorer);
  }

  async open(): Promise<void> {
    const server = await openServer(this.spec, {
      connection: (socket) => this.accept(socket),
      refusal: (reason) => this.complain(`refused a client: ${reason}`),
    });
    this.server = server.on("error", (error) => this.complain(reasonOf(error)));
    const { address } = this.spec;
    if (address.kind === "tcp") {
      this.uri = formatLink({
        ...this.spec,
        address: { ...address, port: (server.address() as AddressInfo).port },
      });
      this.log = this.context.binder.log.child(`link ${this.uri}`);
    }
    this.log.notice("accepting clients");
    if (this.isClosed) server.close();
  }

  send(call: OutgoingCall): void {
    if (this.provider) this.provider.importer.send(call);
    else failCall(call, "no client is connected");
  }

  status(): LinkStatus[] {
    const clients = [...this.peers].filter(({ isReady }) => isReady).length;
    const listens = this.server ? "listening" : "connecting";
    return [
      ...this.spec.exports.map((item) => ({ ...this.statusOf("export", item, listens), clients })),
      ...this.spec.imports.map((item) =>
        this.statusOf("import", item, this.provider ? "connected" : "connecting"),
      ),
    ];
  }

  override stopListening(): void {
    this.isClosed = true;
    this.server?.close();
  }

  close(): void {
    this.restorer.stop();
    for (const { connection } of this.peers) connection.close("the binder has stopped");
  }

  private accept(socket: Socket): void {
    if (this.isClosed) return void socket.destroy();
    tune(socket);
    const credentials = identifyPeer(socket, this.log, !!this.context.binder.authority.policy);
    const name = socket.remoteAddress ?? (credentials ? `process ${credentials.pid}` : "a Unix socket");
    const peer = this.newPeer(socket, {
      identity: { credentials },
      onReady: () => this.joined(peer, name),
      onClose: (_peer, reason, isBreach) => this.left(peer, name, reason, isBreach),
    });
    this.peers.add(peer);
    peer.start();
  }

  private joined(peer: Peer, name: string): void {
    this.log.info(`the client at ${name} connected`);
    if (this.spec.imports.length === 0) return;
    this.provider = peer;
    this.restorer.run();
  }

  private left(peer: Peer, name: string, reason: string, isBreach: boolean): void {
    this.peers.delete(peer);
    if (isBreach) this.complain(`dropped the client at ${name}: ${reason}`);
    else this.log.info(`the client at ${name} left: ${reason}`);
    if (peer !== this.provider) return;
    this.provider = [...this.peers].findLast(({ isReady }) => isReady);
    if (!this.isClosed) this.announceLoss(this.spec.imports);
  }
}
