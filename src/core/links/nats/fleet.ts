// The replicas of one API, and which of them has each session.
import type { LinkContext } from "../context.js";
import { failCall, type OutgoingCall, type Route } from "../import/call.js";
import { WaitingCalls } from "../import/waiting.js";
import type { Peer, PeerSettings } from "../peer.js";
import type { Bus } from "./bus.js";
import { BEATS, Channel } from "./channel.js";
import { Placement } from "./placement.js";
import { Replica } from "./replica.js";
import { newId, parseNote, type Subjects } from "./subjects.js";

export interface FleetOwner {
  newPeer(channel: Channel, settings: Pick<PeerSettings, "onReady" | "onClose">): Peer;
  /** A channel was opened, or with a reason, lost. */
  changed(replica: string, lossReason?: string): void;
}

/** A forgotten session is found again by asking the replicas. */
const MOST_PINS = 50_000;
/** How long a call waits for an answer to the roll call when no replica is known. */
const ROLL_CALL_BEATS = 3;
/** The answers to a roll call come within this time, after which all replicas are taken to be known. */
const SETTLE_MS = 100;

export class Fleet implements Route {
  private readonly id = newId();
  private readonly replicas = new Map<string, Replica>();
  /** Those that said they are leaving, until their channel ends. */
  private readonly leaving = new Set<Replica>();
  private readonly pins = new Map<string, string>();
  private readonly placements = new Map<string, Placement>();
  /** By the last part of our subject. */
  private readonly readers = new Map<number, (data: Uint8Array) => void>();
  private readonly waiting: WaitingCalls;
  private waitedBeats = 0;
  private lastNumber = 0;
  private settling?: NodeJS.Timeout;

  constructor(
    private readonly bus: Bus,
    private readonly subjects: Subjects,
    private readonly owner: FleetOwner,
    context: LinkContext,
  ) {
    this.waiting = new WaitingCalls(context);
    bus.subscribe(subjects.presence, (data) => this.notePresence(data));
    bus.subscribe(subjects.gateway(this.id, "*"), (data, subject) =>
      this.readers.get(Number(subject.slice(subject.lastIndexOf(".") + 1)))?.(data),
    );
  }

  /** The replicas that can take a call now. */
  get size(): number {
    return [...this.replicas.values()].filter(({ isReady }) => isReady).length;
  }

  get isConnected(): boolean {
    return this.size > 0;
  }

  send(call: OutgoingCall): void {
    const session = call.content.caller.session.id;
    const replica = this.replicas.get(this.pins.get(session) ?? "");
    if (replica) replica.send(call);
    else if (this.replicas.size > 0 && !this.settling) this.placementOf(session).calls.push(call);
    else {
      if (this.waiting.size === 0) this.bus.publish(this.subjects.rollCall, "");
      this.waiting.add(call);
    }
  }

  /** The cluster is within reach, again or for the first time. */
  resume(): void {
    this.bus.publish(this.subjects.rollCall, "");
    for (const replica of this.replicas.values()) replica.hear();
  }

  /** What was in flight may be lost. The sessions stay with their replicas. */
  suspend(reason: string): void {
    for (const { peer } of [...this.replicas.values(), ...this.leaving]) peer?.connection.abort(reason);
  }

  beat(): void {
    for (const { channel } of this.leaving) channel?.beat();
    for (const replica of [...this.replicas.values()]) {
      if (replica.isDeadAfterBeat()) this.bury(replica);
      else if (replica.channel) replica.channel.beat();
      else this.openChannel(replica);
    }
    for (const placement of [...this.placements.values()]) this.retry(placement);
    this.waitedBeats = this.waiting.size > 0 && this.replicas.size === 0 ? this.waitedBeats + 1 : 0;
    if (this.waitedBeats >= ROLL_CALL_BEATS) {
      this.waitedBeats = 0;
      this.waiting.fail(this.bus.isUp ? "no replica serves this API" : "NATS is out of reach");
    }
  }

  close(): void {
    clearTimeout(this.settling);
    for (const { peer } of [...this.replicas.values(), ...this.leaving])
      peer?.connection.close("the binder has stopped");
  }

  private notePresence(data: Uint8Array): void {
    const note = parseNote(data);
    const known = this.replicas.get(note?.replica ?? "");
    if (note?.word === "gone" && known) {
      if (known.peer) this.leaving.add(known);
      this.remove(known);
    } else if (note?.word === "here") (known ?? this.add(note.replica)).hear();
  }

  private add(id: string): Replica {
    // The first to answer may not be the one that has a waiting call's session.
    if (this.replicas.size === 0) this.settling ??= setTimeout(() => this.settled(), SETTLE_MS);
    const replica = new Replica(id);
    this.replicas.set(id, replica);
    this.openChannel(replica);
    return replica;
  }

  private settled(): void {
    this.settling = undefined;
    for (const call of this.waiting.take()) this.send(call);
  }

  /** While the cluster is out of reach, silence says nothing about a replica, and its sessions stay. */
  private bury(replica: Replica): void {
    if (this.bus.isUp) {
      this.remove(replica);
      replica.peer?.connection.abort("no sign of life");
    } else for (const call of replica.held.splice(0)) failCall(call, "NATS is out of reach");
  }

  /** The calls that it held were never sent, so another replica may take them. */
  private remove(replica: Replica): void {
    this.replicas.delete(replica.id);
    for (const call of replica.held.splice(0)) this.send(call);
    for (const placement of [...this.placements.values()]) this.conclude(placement);
  }

  private openChannel(replica: Replica): void {
    if (!this.bus.isUp) return;
    const number = ++this.lastNumber;
    const channel = new Channel(
      this.bus,
      this.subjects.replica(replica.id),
      this.subjects.gateway(this.id, number),
    );
    this.readers.set(number, (data) => {
      if (data.length > 0) replica.hear();
      channel.receive(data);
    });
    replica.channel = channel;
    replica.peer = this.owner.newPeer(channel, {
      onReady: () => {
        this.owner.changed(replica.id);
        for (const call of replica.held.splice(0)) replica.send(call);
      },
      onClose: (peer, reason) => {
        this.readers.delete(number);
        this.leaving.delete(replica);
        replica.channel = replica.peer = undefined;
        if (peer.isReady) this.owner.changed(replica.id, reason);
      },
    });
    replica.peer.start();
  }

  private placementOf(session: string): Placement {
    const known = this.placements.get(session);
    if (known) return known;
    const placement = new Placement(session, ++this.lastNumber);
    this.placements.set(session, placement);
    this.readers.set(placement.number, (data) => {
      const note = parseNote(data);
      if (note) placement.note(note.replica, note.word);
      this.conclude(placement);
    });
    this.ask(placement);
    return placement;
  }

  private ask({ session, number }: Placement): void {
    const replyTo = this.subjects.gateway(this.id, number);
    this.bus.publish(this.subjects.holder, session, replyTo);
    this.bus.publish(this.subjects.place, "", replyTo);
  }

  /** A question or its answer may be lost, and the queue group may have chosen a replica that is dying. */
  private retry(placement: Placement): void {
    if (++placement.beats <= 2 * BEATS) this.ask(placement);
    else for (const call of this.end(placement)) failCall(call, "no replica took the session");
  }

  private conclude(placement: Placement): void {
    const replica = placement.choice(this.replicas);
    if (replica === undefined && this.replicas.size > 0) return;
    if (replica !== undefined) this.pin(placement.session, replica);
    for (const call of this.end(placement)) this.send(call);
  }

  private end({ session, number, calls }: Placement): OutgoingCall[] {
    this.placements.delete(session);
    this.readers.delete(number);
    return calls.splice(0);
  }

  private pin(session: string, replica: string): void {
    if (this.pins.size >= MOST_PINS) {
      for (const oldest of [...this.pins.keys()].slice(0, MOST_PINS / 10)) this.pins.delete(oldest);
    }
    this.pins.set(session, replica);
  }
}
