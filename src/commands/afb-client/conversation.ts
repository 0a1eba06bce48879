import type { Client } from "../../core/client/client.js";
import { type CallLine, dataToJson, isSubscription } from "./lines.js";
import type { Printer } from "./printer.js";
import type { ClientCommandOptions } from "./spec.js";

/** Calls pending at most when no option says; it bounds memory on an endless input. */
const DEFAULT_WINDOW = 1000;

const HUNG_UP = 2;

/** One run of the client: it numbers the calls, prints what arrives, and knows when and how to end. */
export class Conversation {
  /** Gives the exit code. */
  readonly ended: Promise<number>;
  failed = false;
  private finish: (code: number) => void = () => {};
  private over = false;
  private calls = 0;
  private pending = 0;
  private events = 0;
  private inputEnded = false;
  private wake?: () => void;

  constructor(
    readonly client: Client,
    private readonly printer: Printer,
    private readonly options: ClientCommandOptions,
    notify: (message: string) => void,
  ) {
    this.ended = new Promise((resolve) => {
      this.finish = resolve;
    });
    client.on("*", (data, name, envelope) => {
      if (this.over || this.hasAllEvents) return;
      this.events++;
      printer.event(name, data, envelope);
      this.progress();
    });
    client.onState((state, reason) => {
      if (this.over) return;
      if (state === "closed") this.hangUp(reason);
      else notify(state === "reconnecting" ? `${reason}; reconnecting` : reason);
      this.progress();
    });
  }

  /** Whether a reply, or an event of --count, is still to come. */
  get isIncomplete(): boolean {
    return this.pending > 0 || (this.options.count !== undefined && !this.hasAllEvents);
  }

  /** Whether a call may be sent now. */
  get hasRoom(): boolean {
    const window = this.options.sync ? 1 : (this.options.pipe ?? DEFAULT_WINDOW);
    return this.pending < window && this.client.state === "open";
  }

  async room(): Promise<void> {
    while (!this.hasRoom) {
      await new Promise<void>((resolve) => {
        this.wake = resolve;
      });
    }
  }

  /** Throws a `Failure`, and sends nothing, when the data is broken JSON. */
  call(line: CallLine): void {
    const { api, verb } = line;
    const json = dataToJson(line.data);
    const number = ++this.calls;
    this.printer.sent(
      this.options.direct ? `SEND-CALL: ${verb} ${line.data.trim()}` : `SEND-CALL ${api}/${verb} ${json}`,
    );
    this.pending++;
    this.client.send(api, verb, json, (reply, envelope) => {
      if (this.over) return;
      this.pending--;
      this.failed ||= !reply.ok;
      const isDue = this.options.reconnect && (reply.ok || reply.status === "disconnected");
      if (isDue && isSubscription(line)) this.client.repeat(api, verb, json);
      this.printer.reply(number, `${api}/${verb}`, reply, envelope);
      // After a hang-up the change of state follows at once, and decides the exit code.
      if (reply.status === "disconnected") queueMicrotask(() => this.progress());
      else this.progress();
    });
  }

  sendEvent(name: string, data: string): void {
    const json = dataToJson(data);
    this.printer.sent(`SEND-EVENT: ${name} ${json}`);
    this.client.sendEvent(name, json);
  }

  endOfInput(): void {
    this.inputEnded = true;
    this.progress();
  }

  end(code: number = this.failed ? 1 : 0): void {
    this.over = true;
    this.finish(code);
  }

  private get hasAllEvents(): boolean {
    return this.events >= (this.options.count ?? Number.POSITIVE_INFINITY);
  }

  private hangUp(reason: string): void {
    this.printer.hangUp(reason);
    this.end(HUNG_UP);
  }

  private progress(): void {
    this.wake?.();
    if (this.pending > 0) return;
    const { count, "keep-running": keepRunning } = this.options;
    // Events of a subscription that failed will never come.
    const awaitsEvents = count !== undefined && !(this.failed && this.calls === 1 && !this.options.reconnect);
    if (this.hasAllEvents || (this.inputEnded && !awaitsEvents && !keepRunning)) this.end();
  }
}
