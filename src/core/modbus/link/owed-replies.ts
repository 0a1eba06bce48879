import { findRtuReply } from "./frames.js";

interface Debt {
  request: Buffer;
  /** Whether the request went unanswered more than once, so that one late reply does not settle it. */
  repeated: boolean;
}

/** The RTU requests that went unanswered, and whose replies may therefore still come. */
export class OwedReplies {
  /** By slave, and then by function code. */
  private readonly debts = new Map<number, Map<number, Debt>>();

  add(unit: number, request: Buffer): void {
    const debts = this.debts.get(unit) ?? new Map<number, Debt>();
    debts.set(request[0], { request, repeated: debts.has(request[0]) });
    this.debts.set(unit, debts);
  }

  /** A late reply to the very same request holds the right addresses, so it does no harm. */
  couldBeTakenFor(unit: number, request: Buffer): boolean {
    const debt = this.debts.get(unit)?.get(request[0]);
    return debt !== undefined && !debt.request.equals(request);
  }

  /** A slave answers in order, so a reply that cannot be a late one settles all before it. */
  noteReply(unit: number, request: Buffer): void {
    const isRepetition = this.debts.get(unit)?.get(request[0])?.request.equals(request);
    if (!isRepetition) this.forget(unit);
  }

  /** Looks for the owed replies among bytes that came while no request was under way. */
  noteLateBytes(bytes: Buffer): void {
    if (bytes.length === 0) return;
    for (const [unit, debts] of this.debts) {
      for (const [code, { request, repeated }] of debts) {
        if (!repeated && findRtuReply(bytes, unit, request).found) debts.delete(code);
      }
    }
  }

  forget(unit: number): void {
    this.debts.delete(unit);
  }
}
