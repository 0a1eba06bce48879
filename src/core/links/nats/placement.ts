// Finds the replica of a session that this gateway has not placed yet.
import type { OutgoingCall } from "../import/call.js";

/** The replica that has the session already, else the one that the queue group chose. */
export class Placement {
  readonly calls: OutgoingCall[] = [];
  beats = 0;
  /** The replicas that said they do not have the session. */
  private readonly refusals = new Set<string>();
  private holder?: string;
  private taker?: string;

  constructor(
    readonly session: string,
    /** The last part of the subject that the answers come to. */
    readonly number: number,
  ) {}

  note(replica: string, word: string): void {
    if (word === "yes") this.holder ??= replica;
    else if (word === "no") this.refusals.add(replica);
    else if (word === "take") this.taker = replica;
  }

  /** Undefined while a replica that may have the session has not answered. */
  choice(live: ReadonlyMap<string, unknown>): string | undefined {
    if (this.holder && live.has(this.holder)) return this.holder;
    const allAnswered = [...live.keys()].every((replica) => this.refusals.has(replica));
    return allAnswered && this.taker && live.has(this.taker) ? this.taker : undefined;
  }
}
