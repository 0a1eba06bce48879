// A link that connects, and connects again for as long as the binder runs.
import { Socket } from "node:net";
import type { Duplex } from "node:stream";
import { setTimeout as delay } from "node:timers/promises";
import type { LinkStatus } from "../binder/monitor.js";
import { Backoff } from "../io/backoff.js";
import { reasonOf } from "../io/errors.js";
import type { OutgoingCall, Route } from "./import/call.js";
import { Restorer } from "./import/restorer.js";
import { WaitingCalls } from "./import/waiting.js";
import { Link } from "./link.js";
import type { Peer } from "./peer.js";
import { createDialer, type Dialer } from "./sockets/dial.js";
import { identifyPeer } from "./sockets/identify.js";

/** How long the binder's start waits for the first attempt. */
export const FIRST_ATTEMPT_MS = 1000;
/** A connection that lasted less was no success, and does not shorten the next wait. */
const STABLE_MS = 2000;
const LONGEST_WAIT_MS = 2000;

export class ClientLink extends Link implements Route {
  private readonly restorer = new Restorer(this, this.log);
  private readonly waiting = new WaitingCalls(this.context);
  private readonly backoff = new Backoff(100, LONGEST_WAIT_MS);
  private readonly ending = new AbortController();
  private dial?: Dialer;
  private peer?: Peer;
  private isTrying = false;
  private connectedAt = 0;
  private retry?: NodeJS.Timeout;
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
    await Promise.race([outcome, delay(FIRST_ATTEMPT_MS, undefined, { ref: false })]);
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
    clearTimeout(this.retry);
    this.restorer.stop();
    this.peer?.connection.close("the binder has stopped");
    this.waiting.fail("the binder has stopped");
  }

  private connect(): void {
    if (this.isTrying || !this.dial) return;
    this.isTrying = true;
    clearTimeout(this.retry);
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
      onReady: (peer) => this.connected(peer),
      onClose: (peer, reason) => this.lost(peer, reason),
    });
    this.peer.start();
  }

  private connected(peer: Peer): void {
    this.connectedAt = performance.now();
    this.recover();
    this.restorer.run();
    for (const call of this.waiting.take()) peer.importer.send(call);
    this.onOutcome?.();
  }

  private lost(peer: Peer, reason: string): void {
    this.peer = undefined;
    if (peer.isReady && performance.now() - this.connectedAt > STABLE_MS) this.backoff.reset();
    this.failed(`${peer.isReady ? "disconnected" : "cannot connect"}: ${reason}`);
    if (peer.isReady && !this.ending.signal.aborted) this.announceLoss(this.spec.imports);
  }

  private failed(problem: string): void {
    this.isTrying = false;
    this.onOutcome?.();
    if (this.ending.signal.aborted) return;
    this.complain(problem, "; retrying");
    this.retry = setTimeout(() => this.connect(), this.backoff.next());
    this.waiting.fail(problem);
  }
}
