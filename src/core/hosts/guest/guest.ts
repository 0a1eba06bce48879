// What the guests that run in Node have in common: the link, the log, events and sessions.
import { Reply } from "../../binder/reply.js";
import { Failure, reasonOf } from "../../io/errors.js";
import { Log, type LogLevel } from "../../io/log.js";
import {
  type ApiFacts,
  type ApiMessage,
  decodeReply,
  encodeReply,
  type ToBinder,
  type ToGuest,
  type WithOp,
} from "../protocol.js";
import { GuestEvents } from "./events.js";
import { Link } from "./link.js";
import { GuestSessions } from "./sessions.js";

export type Handlers = { [Op in ToGuest["op"]]?: (message: WithOp<ToGuest, Op>) => void };

export class Guest {
  readonly link: Link;
  readonly events: GuestEvents;
  readonly sessions: GuestSessions;
  private readonly logs = new Map<string | undefined, Log>();
  private readonly handlers: Handlers = {
    ping: ({ id }) => this.link.send({ op: "reply", id }),
    subscribers: ({ event }) => this.events.find(event)?.notify(),
    closed: ({ state }) => this.sessions.onClosed(state),
  };

  constructor(end: () => never) {
    this.link = new Link({
      note: (message) => this.note(message),
      receive: (message) => this.handlers[message.op]?.(message as never),
      end,
    });
    this.events = new GuestEvents(this);
    this.sessions = new GuestSessions(this);
  }

  serve(handlers: Handlers): void {
    Object.assign(this.handlers, handlers);
  }

  /** Blocks until the binder has answered. Gives the value, or throws a `VerbError`. */
  askNow(message: ToBinder): unknown {
    return decodeReply(this.link.askNow(message)).unwrap();
  }

  /** Like `askNow`, for a declaration: a refusal is a plain failure, as it is inside the binder. */
  declareNow(message: ToBinder): unknown {
    const { ok, info, status, value } = decodeReply(this.link.askNow(message));
    if (!ok) throw new Failure(info ?? status);
    return value;
  }

  declareApi(message: Omit<ApiMessage, "op">): ApiFacts {
    return this.declareNow({ op: "api", ...message, checksLoa: true }) as ApiFacts;
  }

  /** Answers a message of the binder with a value, or with what was thrown. */
  answer(id: number, value?: unknown): void {
    const reply = value instanceof Error ? Reply.error("internal-error", reasonOf(value)) : Reply.from(value);
    this.link.send({ op: "reply", id, ...encodeReply(reply) });
  }

  /** The log of an API, or of the binding itself. Each line leaves at once, since a crash may follow. */
  openLog(api: string | undefined, levels: LogLevel[]): Log {
    const log: Log = new Log(new Set(levels), (level, text) => {
      this.link.send({ op: "log", api, level, text, announce: !log.wants(level) || undefined });
      this.link.flush();
    });
    this.logs.set(api, log);
    return log;
  }

  closeLog(api: string): void {
    this.logs.delete(api);
  }

  private note(message: ToGuest): void {
    if (message.op === "subscribers") {
      const event = this.events.find(message.event);
      if (event) event.subscriberCount = message.count;
    } else if (message.op === "levels") {
      const log = this.logs.get(message.api);
      if (log) log.levels = new Set(message.levels);
    }
  }
}
