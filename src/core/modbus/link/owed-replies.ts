import { findRtuReply } from "./frames.js";

interface Debt {
  request: Buffer;
  /** Whether the slave has sent a reply since, which may well have been this one's. */
  isDoubtful: boolean;
}

/** Behind so many timeouts, a request is certainly lost. */
const MOST_DEBTS = 32;

/** The requests to one RTU slave whose replies may still come, oldest first. */
export class OwedReplies {
  /** Whether the slave has ever answered an echo request, be it with an exception. */
  answersEcho = false;
  private debts: Debt[] = [];

  constructor(private readonly unit: number) {}

  /** The function code of the latest. */
  get lastFunction(): number | undefined {
    return this.debts.at(-1)?.request[0];
  }

  add(request: Buffer): void {
    if (this.debts.push({ request, isDoubtful: false }) > MOST_DEBTS) this.debts.shift();
  }

  /**
   * A late reply to the very same request is old, but of the right addresses. It is tolerated from a slave that
   * may have no other way to show that it has caught up.
   */
  couldBeTakenFor(request: Buffer): boolean {
    const sameFunction = this.debts.filter((debt) => debt.request[0] === request[0]);
    return sameFunction.some((debt) => this.answersEcho || !debt.request.equals(request));
  }

  /** A slave answers in order. So a reply settles at least the oldest request of its function, and all before. */
  noteReply(code: number): void {
    this.debts.splice(0, this.debts.findIndex(({ request }) => request[0] === code) + 1);
    for (const debt of this.debts) debt.isDoubtful = true;
  }

  /** Looks for an owed reply among bytes that came while no request was under way. */
  noteLateBytes(bytes: Buffer): void {
    const paid = this.debts.find(({ request }) => findRtuReply(bytes, this.unit, request).found);
    if (paid) this.noteReply(paid.request[0]);
  }

  forgetDoubtful(): void {
    this.debts = this.debts.filter(({ isDoubtful }) => !isDoubtful);
  }
}
