// Finds what a frame is: a message of the database, a part of a transfer, or an OBD-II reply.
import type { ReceivedFrame } from "../frame.js";
import type { Database, Diagnostic, Message } from "../model.js";
import { IsoTpReceiver } from "../protocols/isotp.js";
import { J1939Receiver } from "../protocols/j1939.js";
import { pgnOf, sourceOf } from "../protocols/j1939-id.js";
import {
  decodeReply,
  isAnsweredBy,
  isStandardReplyId,
  type ObdReply,
  replyAddressOf,
} from "../protocols/obd.js";
import type { ValueOptions } from "./present.js";

export interface RouterEvents {
  /** `frame` is the one that completed the payload. `id` differs from its id after a J1939 transfer. */
  message(message: Message, payload: Uint8Array, frame: ReceivedFrame, id: number): void;
  diagnostics(reply: ObdReply, frame: ReceivedFrame): void;
  problem(message: string): void;
}

/** What the frames of one id are. */
interface Route {
  plain: Message[];
  /** The messages that ISO-TP carries. */
  carried: Message[];
  /** Whether the database expects replies on it. */
  answers: boolean;
}

const EXTENDED_KEY = 2 ** 29;

export class FrameRouter {
  private readonly routes = new Map<number, Route>();
  private readonly groups = new Map<number, Message[]>();
  private readonly diagnostics: Diagnostic[];
  private readonly isotp: IsoTpReceiver;
  /** For the ids of OBD-II that the database says nothing of, where a fault is no concern of ours. */
  private readonly casualIsotp = new IsoTpReceiver(() => {});
  private readonly j1939: J1939Receiver;

  constructor(
    { messages, diagnostics, format }: Pick<Database, "messages" | "diagnostics" | "format">,
    private readonly events: RouterEvents,
    private readonly options: ValueOptions = {},
  ) {
    this.diagnostics = diagnostics;
    this.isotp = new IsoTpReceiver((message) => events.problem(message));
    this.j1939 = new J1939Receiver(
      (pgn) => this.groups.has(pgn),
      (message) => events.problem(message),
    );
    // Of two DBC messages with one id, other tools use the later.
    const byId = (): Message[] => [...new Map(messages.map((message) => [keyOf(message), message])).values()];
    for (const message of format === "dbc" ? byId() : messages) this.add(message);
    for (const address of diagnostics.map(replyAddressOf))
      if (address) this.routeFor(keyOf(address)).answers = true;
  }

  /** Gives whether the frame is known. Remote and error frames hold no signals, and are not for here. */
  push(frame: ReceivedFrame): boolean {
    const route = this.routes.get(keyOf(frame));
    if (route) for (const message of route.plain) this.events.message(message, frame.data, frame, frame.id);
    const isGroup =
      this.groups.size > 0 && frame.extended === true && this.pushJ1939(frame, route === undefined);
    const mayBeCarried =
      route?.answers || route?.carried.length || isStandardReplyId(frame.id, frame.extended);
    const isCarried = mayBeCarried ? this.pushIsoTp(frame, route, isGroup) : false;
    return isGroup || isCarried || Boolean(route?.plain.length);
  }

  /** The transfers that have begun and not ended. */
  unfinished(): string[] {
    return [...this.isotp.unfinished(), ...this.j1939.unfinished()];
  }

  private add(message: Message): void {
    const pgn = pgnOf(message.id);
    if (!message.j1939) this.routeFor(keyOf(message))[message.isotp ? "carried" : "plain"].push(message);
    else if (this.groups.has(pgn)) this.groups.get(pgn)?.push(message);
    else this.groups.set(pgn, [message]);
  }

  private routeFor(key: number): Route {
    const route = this.routes.get(key) ?? { plain: [], carried: [], answers: false };
    this.routes.set(key, route);
    return route;
  }

  private pushJ1939(frame: ReceivedFrame, isUnclaimed: boolean): boolean {
    const isKnown = isUnclaimed && this.deliverGroup(frame.id, frame.data, frame);
    const outcome = this.j1939.push(frame);
    return (
      (typeof outcome === "boolean" ? outcome : this.deliverGroup(outcome.id, outcome.data, frame)) || isKnown
    );
  }

  private deliverGroup(id: number, data: Uint8Array, frame: ReceivedFrame): boolean {
    const candidates = this.groups.get(pgnOf(id));
    if (!candidates) return false;
    for (const message of candidates.length === 1 ? candidates : closest(candidates, id)) {
      this.events.message(message, data, frame, id);
    }
    return true;
  }

  private pushIsoTp(frame: ReceivedFrame, route: Route | undefined, isGroup: boolean): boolean {
    const listed = this.diagnostics.filter((diagnostic) => isAnsweredBy(diagnostic, frame));
    const carried = route?.carried ?? [];
    const isExpected = listed.length > 0 || carried.length > 0;
    if (!isExpected && (route || isGroup)) return false;
    const payload = (isExpected ? this.isotp : this.casualIsotp).push(frame);
    if (!payload) return isExpected || (frame.data[0] >= 0x10 && frame.data[0] < 0x30);
    for (const message of carried) this.events.message(message, payload, frame, frame.id);
    if (carried.length > 0 && listed.length === 0) return true;
    const reply = decodeReply(payload, listed, this.options);
    const saysSomething = reply.readings.length > 0 || reply.refusal !== undefined;
    if (saysSomething) this.events.diagnostics(reply, frame);
    return saysSomething || carried.length > 0;
  }
}

function keyOf({ id, extended }: { id: number; extended?: boolean }): number {
  return extended ? id + EXTENDED_KEY : id;
}

/** Of the definitions of one PGN: those for this very id, else for its addresses, else its source, else the first. */
function closest(candidates: Message[], id: number): Message[] {
  const best =
    candidates.find((message) => message.id === id) ??
    candidates.find((message) => (message.id & 0xffff) === (id & 0xffff)) ??
    candidates.find((message) => sourceOf(message.id) === sourceOf(id)) ??
    candidates[0];
  return candidates.filter((message) => message.id === best.id);
}
