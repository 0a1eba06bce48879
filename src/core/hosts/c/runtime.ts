// All that the process of a C binding shares.
import type { Log } from "../../io/log.js";
import type { Guest } from "../guest/guest.js";
import type { LoadMessage, OutgoingCall, ReplyMessage, ToBinder } from "../protocol.js";
import { Alarms } from "./alarms.js";
import type { CApi } from "./api.js";
import type { Data } from "./data.js";
import { Descriptors } from "./descriptors.js";
import { DirectEngine } from "./direct.js";
import type { Engine } from "./engine.js";
import { Jobs } from "./jobs.js";
import type { CRequest } from "./request.js";
import { ThreadedEngine } from "./threaded.js";

export class Runtime {
  readonly log: Log;
  readonly alarms = new Alarms();
  readonly descriptors = new Descriptors();
  readonly jobs = new Jobs(this);
  readonly engine: Engine;
  /** By name; the binding itself is under undefined. */
  readonly apis = new Map<string | undefined, CApi>();
  /** The requests whose verb has not started, by their id. */
  readonly queuedRequests = new Map<number, CRequest>();
  /** The longest that a verb or a callback may run. */
  readonly limitMs: number;
  private held: Data[] = [];

  constructor(
    readonly guest: Guest,
    readonly load: LoadMessage,
  ) {
    this.log = guest.openLog(undefined, load.levels);
    this.limitMs = load.timeout * 1000;
    this.engine =
      load.threads === 1
        ? new DirectEngine(this.log, guest.link, this.alarms, this.descriptors)
        : new ThreadedEngine(load.threads, this.log, (what) => this.reportHang(what));
  }

  /** Sends what a client may be waiting for. */
  send(message: ToBinder): void {
    this.guest.link.send(message);
    this.engine.hurry();
  }

  call(call: Omit<OutgoingCall, "op">, onReply: (reply: ReplyMessage) => void): void {
    this.guest.link.ask({ op: "call", ...call }, onReply);
    this.engine.hurry();
  }

  /** Like `call`, for a caller that waits. */
  callAndWait(call: Omit<OutgoingCall, "op">, onReply: (reply: ReplyMessage) => void): void {
    const info = "too many synchronous calls are nested; see --threads-max";
    if (!this.engine.isTooDeep) this.call(call, onReply);
    else onReply({ op: "reply", id: 0, code: -1, status: "internal-error", info });
  }

  /** Keeps data that is being sent until the binder has passed it on, since it may come back here. */
  holdUntilDelivered(data: Data): void {
    if (this.held.push(data.addref()) > 1) return;
    this.alarms.set(0, () => {
      const { held } = this;
      this.held = [];
      this.guest.link.ask({ op: "ping" }, () => {
        for (const one of held) one.unref();
      });
    });
  }

  /** The binder ends this process when it hears it. */
  reportHang(what: string): void {
    this.guest.link.send({ op: "hung", what });
    this.guest.link.flush();
  }
}
