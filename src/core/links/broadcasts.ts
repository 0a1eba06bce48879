// Broadcasts reach a binder once for each connection, and may come back round a ring. It takes each once.
import { randomUUID } from "node:crypto";
import type { Binder } from "../binder/binder.js";
import { EventMessage } from "../binder/events.js";
import type { Relay } from "./control.js";

const FIRST_HOP = 9;
const REMEMBERED = 16_384;

export class Broadcasts {
  /** By uuid, whether web clients have heard it. The older half is dropped when the newer is full. */
  private newer = new Map<string, boolean>();
  private older = new Map<string, boolean>();
  /** By the name that an imported API has in its own binder, whether web clients see it here. */
  private readonly imported = new Map<string, boolean>();

  constructor(private readonly binder: Binder) {}

  noteImport(remoteName: string, isPublic: boolean): void {
    this.imported.set(remoteName, isPublic || (this.imported.get(remoteName) ?? false));
  }

  /** What to send a broadcast on with; undefined when it has gone far enough. */
  relayOf(message: EventMessage): Relay | undefined {
    if (!message.relay) {
      message.relay = { uuid: randomUUID().replaceAll("-", ""), hop: FIRST_HOP };
      this.remember(message.relay.uuid, true);
    }
    return message.relay.hop >= 0 ? message.relay : undefined;
  }

  receive(name: string, data: readonly unknown[], { uuid, hop }: Relay, isLinkPublic: boolean): void {
    const isPublic = this.imported.get(apiOfEvent(name)) ?? isLinkPublic;
    const wasPublic = this.newer.get(uuid) ?? this.older.get(uuid);
    if (wasPublic || wasPublic === isPublic) return;
    this.remember(uuid, isPublic);
    const message = new EventMessage(name, data);
    message.relay = { uuid, hop: Math.min(hop, FIRST_HOP) - 1 };
    if (wasPublic === undefined) this.binder.broadcast(message, isPublic);
    else for (const listener of this.binder.connections) if (listener.publicOnly) listener.deliver(message);
  }

  private remember(uuid: string, isPublic: boolean): void {
    if (this.newer.size >= REMEMBERED) [this.older, this.newer] = [this.newer, new Map()];
    this.newer.set(uuid, isPublic);
  }
}

export function apiOfEvent(name: string): string {
  return name.split("/", 1)[0];
}

/** Whether a broadcast was made in this binder, rather than received. */
export function isOwnBroadcast({ relay }: EventMessage): boolean {
  return !relay || relay.hop === FIRST_HOP;
}
