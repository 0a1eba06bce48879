// An event of a C binding.
import type { GuestEvent } from "../guest/events.js";
import type { Items } from "../protocol.js";
import type { CApi } from "./api.js";
import { Handles } from "./handles.js";
import { allocatePointers, allocateText, free, type Pointer } from "./native.js";

export const eventHandles = new Handles<CEvent>("event");

export class CEvent {
  readonly handle: Pointer;
  /** Its name without that of its API. */
  readonly namePointer: Pointer;
  readonly event: GuestEvent;
  private references = 1;

  /** In version 3 an event is memory, which starts with the address of a `table`. */
  constructor(
    private readonly api: CApi,
    name: string | null,
    private readonly table?: Pointer,
  ) {
    if (name === null) throw new Error("the name is NULL");
    this.event = api.runtime.guest.events.create(api, name, false);
    this.namePointer = allocateText(name);
    this.handle = eventHandles.add(this, table && allocatePointers([table]));
  }

  addref(): Pointer {
    this.references++;
    return this.handle;
  }

  unref(): void {
    if (--this.references > 0) return;
    eventHandles.delete(this.handle);
    this.api.runtime.guest.events.forget(this.event.id);
    this.api.runtime.guest.events.setInUse(this.event, false);
    free(this.namePointer);
    if (this.table) free(this.handle);
  }

  /** Gives the count of subscribers. With none, `discard` releases the data, and nothing is sent. */
  push(take: () => Items, discard: () => void): number {
    if (this.event.subscriberCount === 0) {
      discard();
      return 0;
    }
    const count = this.event.pushItems(take());
    this.api.runtime.engine.hurry();
    return count;
  }

  broadcast(items: Items): void {
    this.event.broadcastItems(items);
    this.api.runtime.engine.hurry();
  }
}
