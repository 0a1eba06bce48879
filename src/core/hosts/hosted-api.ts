// An API of the binder that stands for one of a guest. It outlives the guest's process.
import type { BinderApi } from "../binder/api.js";
import type { BinderEvent } from "../binder/events.js";
import type { LogLevel } from "../io/log.js";

export class HostedApi {
  /** Whether the guest wants the events that reach this API. */
  listening = false;
  /** Whether the guest checks levels of assurance itself. */
  checksLoa = false;
  /** The log levels that the guest knows of. */
  toldLevels: ReadonlySet<LogLevel>;
  /** Set while the process that declared it is gone, and no other has declared it. */
  stale = false;
  /** Set once the guest has asked for its end. */
  deletion?: Promise<void>;
  /** Ends the wait for the guest's `prepared`. */
  finishPreinit?: (error?: string) => void;
  /** The verbs that the present process has not declared. */
  readonly staleVerbs = new Set<string>();
  readonly aliases = new Set<string>();
  /** Events that were created at the start, in their order, by name. */
  private lasting = new Map<string, BinderEvent[]>();
  private inherited = new Map<string, BinderEvent[]>();

  constructor(
    readonly api: BinderApi,
    /** Its name in messages; undefined for the binding itself. */
    readonly name: string | undefined,
  ) {
    this.toldLevels = api.log.levels;
  }

  /**
   * An event that is created at the start is created again by the next process, which takes over its
   * subscribers. One that is created later may stand for a filter, which the next process does not know.
   */
  createEvent(name: string, atStart: boolean): BinderEvent {
    if (!atStart) return this.api.createEvent(name) as BinderEvent;
    const event = this.inherited.get(name)?.shift() ?? (this.api.createEvent(name) as BinderEvent);
    if (!this.lasting.has(name)) this.lasting.set(name, []);
    this.lasting.get(name)?.push(event);
    return event;
  }

  /** Its process has ended. */
  abandon(): void {
    this.stale = this.name !== undefined;
    this.listening = false;
    this.finishPreinit?.("its process ended");
    for (const { name } of this.api.verbs.list()) this.staleVerbs.add(name);
    for (const [name, events] of this.lasting) {
      this.inherited.set(name, [...events, ...(this.inherited.get(name) ?? [])]);
    }
    this.lasting = new Map();
    this.api.forgetState();
  }

  /** A new process has started: removes what it did not declare again. */
  prune(): void {
    for (const name of this.staleVerbs) this.api.removeVerb(name);
    this.staleVerbs.clear();
    for (const event of [...this.inherited.values()].flat()) event.drop();
    this.inherited = new Map();
  }
}
