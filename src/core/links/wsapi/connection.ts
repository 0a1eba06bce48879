import { itemsToJson } from "../../binder/events.js";
import { codeOfStatus, Reply, USER_ERROR } from "../../binder/reply.js";
import { encodeFrame, FrameReader, Opcode } from "../../http/frames.js";
import { ProtocolError } from "../bytes.js";
import { Connection } from "../connection.js";
import type { Negotiation } from "../control.js";
import { parsePayload, TEXTUAL_MARK } from "../json.js";
import type { Incoming, Outgoing } from "../messages.js";
import { decodeWsapi, encodeWsapi, type WsapiMessage } from "./codec.js";

const WSAPI_VERSION = 1;

/** Speaks WSAPI: one API, and one JSON text in each message. */
export class WsapiConnection extends Connection {
  readonly protocol = "wsapi";
  private readonly frames = new FrameReader(this.settings.maxMessage);

  send(message: Outgoing): void {
    const frame = encodeWsapi(toWsapi(message));
    const length = frame.length - (frame[1] < 126 ? 2 : frame[1] === 126 ? 4 : 10);
    const { maxMessage } = this.settings;
    // The peer would hang up, and fail every other call with it.
    if (length > maxMessage)
      throw new ProtocolError(`the message has ${length} bytes, and --ws-maxlen is ${maxMessage}`);
    this.outbox.send(frame);
  }

  /** The C binder leaves an empty ping unanswered. */
  override ping(): boolean {
    this.outbox.send(encodeFrame(Opcode.ping, "?"));
    return true;
  }

  /** Neither side waits for the negotiation. */
  protected begin(): void {
    if (this.settings.isClient) this.outbox.send(encodeWsapi({ op: "offer", versions: [WSAPI_VERSION] }));
    this.handler.ready();
  }

  protected take(chunk: Buffer): void {
    this.frames.push(chunk);
  }

  protected readNext(): boolean {
    const { frames } = this;
    if (!this.nextFrame(frames)) return false;
    const message =
      frames.start < frames.end ? decodeWsapi(frames.data, frames.start, frames.end) : undefined;
    if (message?.op === "offer" || message?.op === "version") this.negotiate(message);
    else if (message && message.op !== "description") this.handler.receive(fromWsapi(message));
    return true;
  }

  private negotiate(message: Negotiation): void {
    const versions = message.op === "offer" ? message.versions : [message.version];
    if (!versions.includes(WSAPI_VERSION))
      throw new ProtocolError(`the peer does not speak WSAPI version ${WSAPI_VERSION}`);
    if (message.op === "offer") this.outbox.send(encodeWsapi({ op: "version", version: WSAPI_VERSION }));
    this.handler.agreed?.();
  }
}

function toWsapi(message: Outgoing): WsapiMessage {
  switch (message.op) {
    case "call": {
      const { id, verb, session, token, credentials, params, form } = message;
      const json = (form === "textual" ? TEXTUAL_MARK : "") + itemsToJson(params);
      return { op: "call", id, verb, session, token, json, credentials };
    }
    case "reply": {
      const { ok, status, info, data } = message.reply;
      return { op: "reply", id: message.id, error: ok ? undefined : status, info, json: itemsToJson(data) };
    }
    case "push":
      return { op: "push", event: message.event, json: message.message.json };
    case "broadcast":
      return {
        op: "broadcast",
        name: message.message.name,
        json: message.message.json,
        relay: message.relay,
      };
    case "description":
      return { op: "description", id: message.id, json: "null" };
    default:
      return message;
  }
}

type Content = Exclude<WsapiMessage, Negotiation | { op: "description" }>;

function fromWsapi(message: Content): Incoming {
  try {
    return withData(message);
  } catch (error) {
    if (!(error instanceof ProtocolError)) throw error;
    const call = message.op === "call" ? message.id : undefined;
    return {
      op: "malformed",
      reason: error.message,
      call,
      reply: message.op === "reply" ? message.id : undefined,
    };
  }
}

function withData(message: Content): Incoming {
  switch (message.op) {
    case "call": {
      const { id, verb, session, token, credentials, json } = message;
      const form = json.startsWith(TEXTUAL_MARK) ? "textual" : undefined;
      return {
        op: "call",
        id,
        api: undefined,
        verb,
        session,
        token,
        credentials,
        params: [parsePayload(json)],
        form,
      };
    }
    case "reply": {
      const { id, error, info, json } = message;
      const code = error === undefined ? 0 : codeOfStatus(error) || USER_ERROR;
      return { op: "reply", id, reply: new Reply({ code, status: error, info, data: itemsOf(json) }) };
    }
    case "push":
      return { op: "push", event: message.event, data: itemsOf(message.json) };
    case "broadcast":
      return { op: "broadcast", name: message.name, relay: message.relay, data: itemsOf(message.json) };
    default:
      return message;
  }
}

function itemsOf(json: string): unknown[] {
  return json === "null" ? [] : [parsePayload(json)];
}
