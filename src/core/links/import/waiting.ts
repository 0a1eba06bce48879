import type { LinkContext } from "../context.js";
import { failCall, type OutgoingCall } from "./call.js";

/** The calls that wait for a link to come up. None of them has been sent. */
export class WaitingCalls {
  private calls: OutgoingCall[] = [];

  constructor(private readonly context: LinkContext) {}

  get size(): number {
    return this.calls.length;
  }

  add(call: OutgoingCall): void {
    this.calls.push(call);
  }

  take(): OutgoingCall[] {
    return this.calls.splice(0);
  }

  /** While the binder starts, its own calls wait on, so that it may be started before its peer. */
  fail(info: string): void {
    for (const call of this.take()) {
      const waitsOn = this.context.phase === "starting" && call.content.caller.trusted && !call.isAbandoned;
      if (waitsOn) this.calls.push(call);
      else failCall(call, info);
    }
  }
}
