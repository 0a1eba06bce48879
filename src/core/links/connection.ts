// A stream that speaks one of the protocols. This is the part that they share: pacing, frames and the end.
import type { Duplex } from "node:stream";
import { CloseCode, encodeClose, encodeFrame, FrameError, type FrameReader, Opcode } from "../http/frames.js";
import { Outbox } from "../http/outbox.js";
import { reasonOf } from "../io/errors.js";
import { formatSize } from "../io/limits.js";
import { ProtocolError } from "./bytes.js";
import type { Incoming, Outgoing } from "./messages.js";

export interface ConnectionSettings {
  /** The client is the side that offers versions. */
  isClient: boolean;
  /** The largest WebSocket message, and the most output that the peer may leave unread. */
  maxMessage: number;
  maxUnsent: number;
}

export interface ConnectionHandler {
  /** Messages may be sent from now on. */
  ready(): void;
  /** The peer has agreed on a version. With WSAPI, this follows `ready`. */
  agreed?(): void;
  receive(message: Incoming): void;
  /** Called once. `isBreach` when the peer broke the protocol or a limit, rather than went away. */
  closed(reason: string, isBreach: boolean): void;
}

const CLOSE_GRACE_MS = 1000;
/** Replies leave after this many messages, so that the peer works on them while we work on the next. */
const BATCH = 32;

export abstract class Connection {
  abstract readonly protocol: "wsapi" | "rpc";
  isClosed = false;
  /** Grows whenever something arrives. */
  chunkCount = 0;
  protected readonly outbox: Outbox;
  protected handler!: ConnectionHandler;
  private paused = false;

  constructor(
    readonly stream: Duplex,
    protected readonly settings: ConnectionSettings,
  ) {
    const { maxUnsent } = settings;
    this.outbox = new Outbox(stream, maxUnsent, () =>
      this.abort(`the peer left ${formatSize(maxUnsent)} unread`, true),
    );
  }

  /** Throws, and sends nothing, when the protocol cannot carry the message. */
  abstract send(message: Outgoing): void;

  /** Asks for a sign of life where the protocol has a ping. */
  ping(): boolean {
    return false;
  }

  protected abstract begin(): void;
  protected abstract take(chunk: Buffer): void;
  /** Handles one message; false when none is whole. */
  protected abstract readNext(): boolean;

  start(handler: ConnectionHandler): void {
    this.handler = handler;
    const { stream } = this;
    stream.on("data", (chunk: Buffer) => this.receive(chunk));
    stream.on("drain", () => this.drained());
    stream.on("error", (error) => this.abort(reasonOf(error)));
    stream.on("end", () => this.close("the peer hung up"));
    stream.on("close", () => this.abort("the peer hung up"));
    if (stream.destroyed) this.abort("the peer hung up");
    else this.begin();
    stream.resume();
  }

  /** Whether the peer is so far behind that new work should wait. */
  get isCongested(): boolean {
    return this.stream.writableLength > this.settings.maxUnsent / 4 && this.stream.writableNeedDrain;
  }

  /** Sends what is queued, and ends. */
  close(reason: string, isBreach: boolean = false): void {
    if (this.isClosed) return;
    this.outbox.flush();
    this.stream.resume().end();
    setTimeout(() => this.stream.destroy(), CLOSE_GRACE_MS).unref();
    this.finish(reason, isBreach);
  }

  /** Ends at once. */
  abort(reason: string, isBreach: boolean = false): void {
    this.stream.destroy();
    this.finish(reason, isBreach);
  }

  /** Moves to the next binary message of a framed stream, and answers the control frames before it. */
  protected nextFrame(frames: FrameReader): boolean {
    while (!this.isClosed && frames.next()) {
      const { opcode, data, start, end } = frames;
      if (opcode === Opcode.binary) return true;
      if (opcode === Opcode.text)
        throw new FrameError(CloseCode.unsupported, "only binary frames are accepted");
      if (opcode === Opcode.ping) this.outbox.send(encodeFrame(Opcode.pong, data.subarray(start, end)));
      if (opcode === Opcode.close) {
        this.outbox.send(encodeFrame(Opcode.close, ""));
        this.close("the peer hung up");
      }
    }
    return false;
  }

  private receive(chunk: Buffer): void {
    if (this.isClosed) return;
    this.chunkCount++;
    this.take(chunk);
    this.readAll();
  }

  private readAll(): void {
    this.outbox.hold();
    try {
      for (let count = 1; !this.isClosed && !this.waitsForPeer() && this.readNext(); count++) {
        if (count % BATCH !== 0) continue;
        this.outbox.flush();
        this.outbox.hold();
      }
    } catch (error) {
      if (error instanceof FrameError) this.outbox.send(encodeClose(error.closeCode));
      this.close(reasonOf(error), true);
      if (!(error instanceof FrameError || error instanceof ProtocolError)) throw error;
    } finally {
      this.outbox.flush();
    }
  }

  /** A server takes no further call while its replies pile up. A client always reads, or both could wait. */
  private waitsForPeer(): boolean {
    if (this.settings.isClient || !this.isCongested) return false;
    this.stream.pause();
    this.paused = true;
    return true;
  }

  private drained(): void {
    if (!this.paused) return;
    this.paused = false;
    this.stream.resume();
    this.readAll();
  }

  private finish(reason: string, isBreach: boolean): void {
    if (this.isClosed) return;
    this.isClosed = true;
    this.handler.closed(reason, isBreach);
  }
}
