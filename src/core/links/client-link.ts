// A link that connects, and connects again for as long as the binder runs.
import { Socket } from "node:net";
import type { Duplex } from "node:stream";
import type { LinkStatus } from "../binder/monitor.js";
import { Backoff } from "../io/backoff.js";
import { reasonOf } from "../io/errors.js";
import type { OutgoingCall, Route } from "./import/call.js";
import { Restorer } from "./import/restorer.js";
import { WaitingCalls } from "./import/waiting.js";
import { firstAttempt, Link } from "./link.js";
import type { Peer } from "./peer.js";
import { createDialer, type Dialer } from "./sockets/dial.js";
import { identifyPeer } from "./sockets/identify.js";

/** A connection that lasted less was no success, and does not shorten the next wait. */
const STABLE_MS = 2000;
const LONGEST_WAIT_MS = 2000;
/** Long enough for systemd to start the peer. */
const NEGOTIATION_MS = 15_000;

export class ClientLink extends Link implements Route {
  private readonly restorer = new Restorer(this, this.log);
  private readonly waiting = new WaitingCalls(this.context);
  private readonly backoff = new Backoff(100, LONGEST_WAIT_MS);
  private readonly ending = new AbortController();
  private dial?: Dialer;
  private peer?: Peer;
  private isTrying = false;
  private connectedAt = 0;
  /** Until the next attempt, or the end of the patience with this one. */
  private timer?: NodeJS.Timeout;
  private onOutcome?: () => void;

  get isConnected(): boolean {
    return this.peer?.isReady ?? false;
  }

  declare(): void {
    for (const item of this.spec.imports) this.declareImport(item, this, this.restorer);
  }

  async open(): Promise<void> {
    this.dial = await createDialer(this.spec);
    const outcome = new Promise<void>((resolve) => {
      this.onOutcome = resolve;
    });
    this.connect();
    await firstAttempt(outcome);
  }

  /** A call does not wait for the back-off: the first one after the peer is back succeeds. */
  send(call: OutgoingCall): void {
    if (this.peer?.isReady) this.peer.importer.send(call);
    else {
      this.waiting.add(call);
      if (this.ending.signal.aborted) this.waiting.fail("the binder has stopped");
      else this.connect();
    }
  }

  status(): LinkStatus[] {
    const state = this.isConnected ? "connected" : "connecting";
    return [
      ...this.spec.imports.map((item) => this.statusOf("import", item, state)),
      ...this.spec.exports.map((item) => this.statusOf("export", item, state)),
    ];
  }

  close(): void {
    this.ending.abort();
    clearTimeout(this.timer);
    this.restorer.stop();
    this.peer?.connection.close("the binder has stopped");
    this.waiting.fail("the binder has stopped");
  }

  private connect(): void {
    if (this.isTrying || !this.dial) return;
    this.isTrying = true;
    clearTimeout(this.timer);
    this.dial(this.ending.signal).then(
      (stream) => this.adopt(stream),
      (error) => this.failed(`cannot connect: ${reasonOf(error)}`),
    );
  }

  private adopt(stream: Duplex): void {
    if (this.ending.signal.aborted) return void stream.destroy();
    const { policy } = this.context.binder.authority;
    const servesPeer = this.spec.exports.length > 0 && stream instanceof Socket;
    this.peer = this.newPeer(stream, {
      identity: { credentials: servesPeer ? identifyPeer(stream, this.log, !!policy) : undefined },
      onAgreed: () => this.recover(),
      onReady: (peer) => this.connected(peer),
      onClose: (peer, reason) => this.lost(peer, reason),
    });
    const { connection } = this.peer;
    this.timer = setTimeout(() => connection.abort("the peer does not answer"), NEGOTIATION_MS);
    this.peer.start();
  }

  private connected(peer: Peer): void {
    this.connectedAt = performance.now();
    clearTimeout(this.timer);
    this.restorer.run();
    for (const call of this.waiting.take()) peer.importer.send(call);
    this.onOutcome?.();
  }

  private lost(peer: Peer, reason: string): void {
    this.peer = undefined;
    if (peer.isReady && performance.now() - this.connectedAt > STABLE_MS) this.backoff.reset();
    this.failed(`${peer.hasAgreed ? "disconnected" : "cannot connect"}: ${reason}`);
    if (peer.hasAgreed && !this.ending.signal.aborted) this.announceLoss(this.spec.imports);
  }

  private failed(problem: string): void {
    this.isTrying = false;
    clearTimeout(this.timer);
    this.onOutcome?.();
    if (this.ending.signal.aborted) return;
    this.complain(problem, "; retrying");
    this.timer = setTimeout(() => this.connect(), this.backoff.next());
    this.waiting.fail(problem);
  }
}
