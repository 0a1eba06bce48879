// One web client on a WebSocket.
import { isUtf8 } from "node:buffer";
import type { Socket } from "node:net";
import type { Binder } from "../binder/binder.js";
import type { Caller, PendingCall } from "../binder/call.js";
import { type EventMessage, Listener } from "../binder/events.js";
import type { Reply } from "../binder/reply.js";
import { formatSize, MiB } from "../io/limits.js";
import { formatEventMessage, formatReply, type LegacyMembers, unsendable } from "./envelope.js";
import { CloseCode, encodeClose, encodeFrame, FrameError, FrameReader, Opcode } from "./frames.js";
import type { Identity } from "./identity.js";
import { type CallMessage, parseMessage } from "./json1.js";
import { Outbox } from "./outbox.js";

export interface WebSocketLimits {
  maxMessage: number;
  maxPending: number;
  maxUnsent: number;
}

/** While calls wait, reading goes on up to here, so that a client that hangs up is noticed. */
const MAX_READ_AHEAD = MiB;
/** How long a client may leave its replies unread while more of its calls wait. */
const STALL_MS = 5000;
const CLOSE_GRACE_MS = 1000;

/** All subscribers of a push are served in a row, so remembering one frame is enough. */
let lastEvent: { message: EventMessage; frame: Buffer } | undefined;

export class WebSocketConnection {
  private readonly caller: Caller;
  private readonly listener = new Listener((message) => this.sendEvent(message), true);
  private readonly reader: FrameReader;
  private readonly outbox: Outbox;
  private readonly pending = new Set<PendingCall>();
  /** The afb-daemon dialect names a new session in its first reply. */
  private announceSession: boolean;
  private reading = false;
  private closed = false;

  constructor(
    private readonly socket: Socket,
    private readonly binder: Binder,
    { session, token, credentials, isNewSession }: Identity,
    private readonly limits: WebSocketLimits,
  ) {
    this.caller = { session, token, credentials, publicOnly: true, subscriber: this.listener };
    this.announceSession = isNewSession;
    this.reader = new FrameReader(limits.maxMessage);
    this.outbox = new Outbox(socket, limits.maxUnsent, () =>
      this.drop(`left ${formatSize(limits.maxUnsent)} unread`),
    );
    binder.connections.add(this.listener);
    socket.setNoDelay(true).setKeepAlive(true, 30_000).setTimeout(0);
    socket.on("data", (chunk: Buffer) => this.receive(chunk));
    socket.on("drain", () => this.drained());
    socket.on("timeout", () => this.drop("stopped reading its replies"));
    socket.on("end", () => this.close());
    socket.on("close", () => this.release());
  }

  receive(chunk: Buffer): void {
    if (this.closed) return;
    this.reader.push(chunk);
    this.outbox.hold();
    try {
      this.readMessages();
    } finally {
      this.outbox.flush();
    }
  }

  /** Sends what is queued and a close frame, and ends the connection. */
  close(frame?: Buffer): void {
    if (this.closed) return;
    if (frame) this.outbox.send(frame);
    this.outbox.flush();
    this.socket.resume().end();
    setTimeout(() => this.socket.destroy(), CLOSE_GRACE_MS).unref();
    this.release();
  }

  /** Takes calls while there is room. A client that sends too fast is slowed down, never refused. */
  private readMessages(): void {
    if (this.reading) return;
    this.reading = true;
    try {
      while (!this.closed && this.hasRoom() && this.reader.next()) this.handleFrame();
    } catch (error) {
      if (!(error instanceof FrameError)) throw error;
      this.close(encodeClose(error.closeCode, error.message));
    } finally {
      this.reading = false;
    }
    if (this.reader.buffered > MAX_READ_AHEAD && !this.closed && !this.hasRoom()) this.socket.pause();
    else if (this.socket.isPaused()) this.socket.resume();
  }

  private hasRoom(): boolean {
    if (this.pending.size >= this.limits.maxPending) return false;
    if (this.socket.writableLength <= this.limits.maxUnsent / 2 || !this.socket.writableNeedDrain)
      return true;
    if (!this.socket.timeout) this.socket.setTimeout(STALL_MS);
    return false;
  }

  private drained(): void {
    if (this.socket.timeout) this.socket.setTimeout(0);
    this.readMessages();
  }

  private handleFrame(): void {
    const { opcode, data, start, end } = this.reader;
    if (opcode === Opcode.text) {
      const text = data.toString("utf8", start, end);
      if (text.includes("\uFFFD") && !isUtf8(data.subarray(start, end))) {
        throw new FrameError(CloseCode.badText, "the text is not UTF-8");
      }
      const message = parseMessage(text);
      if (message) this.call(message);
    } else if (opcode === Opcode.binary) throw new FrameError(CloseCode.unsupported, "only text is accepted");
    else if (opcode === Opcode.ping) this.outbox.send(encodeFrame(Opcode.pong, data.subarray(start, end)));
    else if (opcode === Opcode.close) {
      this.close(encodeFrame(Opcode.close, data.subarray(start, end - start >= 2 ? start + 2 : start)));
    }
  }

  private call({ id, api, verb, args, token }: CallMessage): void {
    if (token !== undefined) this.caller.token = token;
    let pending: PendingCall | undefined;
    const respond = (reply: Reply, newToken?: string): void => {
      if (this.closed) return;
      this.sendReply(id, reply, newToken);
      if (!pending) return;
      // Not at once: the verb that replied may still be running.
      if (this.pending.size >= this.limits.maxPending) setImmediate(() => this.readMessages());
      this.pending.delete(pending);
    };
    // A copy, since the next call may bring another token while this one is open.
    const caller = { ...this.caller };
    pending = this.binder.dispatch({ api, verb, params: [args], caller, respond });
    if (pending) this.pending.add(pending);
  }

  private sendReply(id: string, reply: Reply, token: string | undefined): void {
    const legacy = this.binder.authority.isLegacy ? this.legacyMembers(token) : undefined;
    let envelope: string;
    try {
      envelope = formatReply(reply, legacy);
    } catch (error) {
      this.sendReply(id, unsendable(error, this.binder.log), token);
      return;
    }
    const tail = token === undefined ? "" : `,${JSON.stringify(token)}`;
    this.outbox.sendText(`[${reply.ok ? 3 : 4},${JSON.stringify(id)},${envelope}${tail}]`);
  }

  private legacyMembers(token: string | undefined): LegacyMembers {
    if (token !== undefined) this.caller.token = token;
    const uuid = this.announceSession ? this.caller.session.id : undefined;
    this.announceSession = false;
    return { token, uuid };
  }

  private sendEvent(message: EventMessage): void {
    if (lastEvent?.message !== message) {
      lastEvent = { message, frame: encodeFrame(Opcode.text, formatEventMessage(message)) };
    }
    this.outbox.send(lastEvent.frame);
  }

  private drop(reason: string): void {
    this.binder.log.warning(
      `dropped the client at ${this.socket.remoteAddress ?? "a Unix socket"}: it ${reason}`,
    );
    this.socket.destroy();
    this.release();
  }

  private release(): void {
    if (this.closed) return;
    this.closed = true;
    this.binder.connections.delete(this.listener);
    this.listener.close();
    for (const call of this.pending) call.abort("disconnected", "the client hung up");
    this.caller.session.release();
  }
}
