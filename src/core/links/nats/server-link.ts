// A replica: one of the binders that export an API over NATS.
import type { LinkStatus } from "../../binder/monitor.js";
import { MAX_SESSION_ID_LENGTH } from "../../binder/sessions.js";
import { Link } from "../link.js";
import type { ApiItem } from "../names.js";
import type { Peer } from "../peer.js";
import { Bus, prefixOf } from "./bus.js";
import { BEATS, Channel } from "./channel.js";
import { formatNote, newId, QUEUE_GROUP, Subjects, type Word } from "./subjects.js";

/** A presence goes out every few beats. */
const BEATS_PER_PRESENCE = 2;

export class NatsServerLink extends Link {
  private readonly id = newId();
  private readonly bus = new Bus({
    up: () => this.connected(),
    down: (reason) => this.disconnected(reason),
    problem: (reason) => this.complain(reason),
  });
  /** By the gateway's subject. */
  private readonly channels = new Map<string, { channel: Channel; peer: Peer; item: ApiItem }>();
  private readonly presences: string[] = [];
  private readonly queues: (() => void)[] = [];
  private timer?: NodeJS.Timeout;
  private beats = 0;

  declare(): void {}

  async open(): Promise<void> {
    const prefix = prefixOf(this.spec);
    for (const item of this.spec.exports) this.serve(item, new Subjects(prefix, item.remote ?? item.local));
    this.timer = setInterval(() => this.beat(), (this.spec.keepalive * 1000) / BEATS).unref();
    await this.bus.open(this.spec);
  }

  status(): LinkStatus[] {
    return this.spec.exports.map((item) => ({
      ...this.statusOf("export", item, this.bus.isUp ? "listening" : "connecting"),
      clients: [...this.channels.values()].filter((each) => each.item === item).length,
    }));
  }

  /** Gateways move their sessions at once, and still get the replies that are due. */
  override stopListening(): void {
    for (const leave of this.queues.splice(0)) leave();
    this.announce("gone");
    this.presences.length = 0;
  }

  async close(): Promise<void> {
    clearInterval(this.timer);
    for (const { peer } of this.channels.values()) peer.connection.close("the binder has stopped");
    await new Promise(setImmediate);
    await this.bus.close();
  }

  private serve(item: ApiItem, subjects: Subjects): void {
    const { bus } = this;
    const say = (subject: string | undefined, word: Word): void => {
      if (subject) bus.publish(subject, formatNote(this.id, word));
    };
    this.presences.push(subjects.presence);
    bus.subscribe(
      subjects.replica(this.id),
      (data, _subject, from) => from && this.receive(item, data, from),
    );
    this.queues.push(
      bus.subscribe(subjects.place, (_data, _subject, from) => say(from, "take"), QUEUE_GROUP),
      bus.subscribe(subjects.holder, (data, _subject, from) =>
        say(from, this.holds(item, data) ? "yes" : "no"),
      ),
      bus.subscribe(subjects.rollCall, () => say(subjects.presence, "here")),
    );
  }

  /** Whether the API keeps something for a session here, or another gateway has the session here. */
  private holds({ local }: ApiItem, uuid: Uint8Array): boolean {
    const { sessions, apis } = this.context.binder;
    const id = Buffer.from(uuid).toString();
    if (id === "" || id.length > MAX_SESSION_ID_LENGTH) return false;
    const [session, api] = [sessions.acquire(id), apis.find(local)];
    const isHeld = session.holders > 1 || (api !== undefined && session.peek(api) !== undefined);
    session.release();
    return isHeld;
  }

  private receive(item: ApiItem, message: Uint8Array, from: string): void {
    if (!this.channels.has(from) && Channel.opens(message)) this.accept(item, from);
    const channel = this.channels.get(from)?.channel;
    if (channel) channel.receive(message);
    else Channel.refuse(this.bus, from, message);
  }

  private accept(item: ApiItem, from: string): void {
    const channel = new Channel(this.bus, from);
    const peer = this.newPeer(channel, {
      exports: [item],
      keepalive: 0,
      onClose: (_peer, reason, isBreach) => {
        this.channels.delete(from);
        this.log.write(isBreach ? "warning" : "info", `a gateway left: ${reason}`);
      },
    });
    this.channels.set(from, { channel, peer, item });
    peer.start();
  }

  private beat(): void {
    for (const { channel } of this.channels.values()) channel.beat();
    if (++this.beats % BEATS_PER_PRESENCE === 0) this.announce("here");
  }

  private announce(word: Word): void {
    for (const subject of this.presences) this.bus.publish(subject, formatNote(this.id, word));
  }

  private connected(): void {
    this.recover();
    this.announce("here");
  }

  private disconnected(reason: string): void {
    this.complain(reason, "; retrying");
    for (const { peer } of this.channels.values()) peer.connection.abort(reason);
  }
}
