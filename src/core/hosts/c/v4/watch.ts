// A descriptor that a binding of version 4 watches.
import { EPOLLHUP, type Watch } from "../descriptors.js";
import { Handles } from "../handles.js";
import { type CFunction, callerOf, libcFunction, type Pointer } from "../native.js";
import type { Runtime } from "../runtime.js";

export interface WatchOptions {
  callback: Pointer;
  closure: Pointer;
  /** It gives up a reference after a hang-up. */
  autoUnref: boolean;
  /** The descriptor is closed after a hang-up, or with the last reference. */
  autoClose: boolean;
}

const handlerAt = callerOf("void handler(ptr, int, uint, ptr)");
const close = libcFunction("int close(int)");

export const watchHandles = new Handles<CWatch>("watch of a descriptor");

export class CWatch implements Watch {
  handle: Pointer = 0;
  private readonly handler: CFunction;
  private references = 1;
  private isActive = true;
  /** Turns of its handler that are queued or running. */
  private turns = 0;

  constructor(
    private readonly runtime: Runtime,
    public fd: number,
    public events: number,
    private readonly options: WatchOptions,
  ) {
    this.handler = handlerAt(options.callback);
  }

  /** Gives 0 or a negative errno. */
  start(): number {
    const result = this.runtime.descriptors.add(this);
    if (result === 0) this.handle = watchHandles.add(this);
    return result;
  }

  addref(): Pointer {
    this.references++;
    return this.handle;
  }

  unref(): void {
    if (--this.references > 0) return;
    watchHandles.delete(this.handle);
    this.stop();
  }

  changeEvents(events: number): void {
    this.events = events;
    if (this.turns === 0) this.runtime.descriptors.update(this);
  }

  onEvents(events: number): void {
    const wanted = this.events;
    this.turns++;
    this.runtime.engine.enter({
      kind: "task",
      what: "the handler of a descriptor",
      group: this,
      limitMs: this.runtime.limitMs,
      start: () =>
        this.isActive ? [this.handler, this.handle, this.fd, events, this.options.closure] : undefined,
      done: () => this.afterTurn((events & EPOLLHUP) !== 0, wanted !== this.events),
    });
  }

  private afterTurn(hasHungUp: boolean, hasChanged: boolean): void {
    const { autoUnref, autoClose } = this.options;
    this.turns--;
    if (!this.isActive) this.stop();
    else if (hasHungUp && (autoUnref || autoClose)) {
      this.stop();
      if (autoUnref) this.unref();
    } else if (hasChanged) this.runtime.descriptors.update(this);
    else this.runtime.descriptors.resume(this);
  }

  /** The descriptor stays open while a handler may be using it. */
  private stop(): void {
    this.isActive = false;
    this.runtime.descriptors.remove(this);
    if (!this.options.autoClose || this.fd < 0 || this.turns > 0) return;
    close(this.fd);
    this.fd = -1;
  }
}
