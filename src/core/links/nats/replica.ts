// A replica as a gateway sees it. Its channel may break and be opened again; the replica lives while it is heard.
import type { OutgoingCall } from "../import/call.js";
import type { Peer } from "../peer.js";
import { BEATS, type Channel } from "./channel.js";

export class Replica {
  channel?: Channel;
  peer?: Peer;
  /** The calls of its sessions that wait for its channel. */
  readonly held: OutgoingCall[] = [];
  private silentBeats = 0;

  constructor(readonly id: string) {}

  get isReady(): boolean {
    return this.peer?.isReady ?? false;
  }

  hear(): void {
    this.silentBeats = 0;
  }

  /** Counts a beat, and tells whether it has been silent for too many. */
  isDeadAfterBeat(): boolean {
    return ++this.silentBeats > BEATS;
  }

  send(call: OutgoingCall): void {
    if (this.peer?.isReady) this.peer.importer.send(call);
    else this.held.push(call);
  }
}
