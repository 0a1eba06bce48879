// A bus inside one process: what one member sends, the other members of the same name receive.
import { now } from "../../io/records.js";
import type { CanFrame } from "../frame.js";
import { BaseBus, type BusOptions } from "./bus.js";

const membersByName = new Map<string, Set<VirtualBus>>();

export class VirtualBus extends BaseBus {
  private readonly members: Set<VirtualBus>;
  private outgoing: CanFrame[] = [];
  private sending?: Promise<void>;

  constructor(name: string, options: BusOptions) {
    super(name, options);
    this.members = membersByName.get(name) ?? new Set();
    membersByName.set(name, this.members.add(this));
  }

  /** Frames arrive in a later turn of the event loop, so that members who answer each other starve nobody. */
  protected transmit(frame: CanFrame): Promise<void> {
    this.outgoing.push({ ...frame, data: Buffer.from(frame.data) });
    this.sending ??= new Promise((resolve) => {
      setImmediate(() => {
        resolve();
        this.flush();
      });
    });
    return this.sending;
  }

  protected async release(): Promise<void> {
    await this.sending;
    this.members.delete(this);
    if (this.members.size === 0) membersByName.delete(this.name);
  }

  private flush(): void {
    const frames = this.outgoing;
    const time = now();
    this.outgoing = [];
    this.sending = undefined;
    for (const frame of frames) {
      const received = { ...frame, time, bus: this.name };
      for (const member of this.members) if (member !== this) member.deliver(received);
    }
  }
}
