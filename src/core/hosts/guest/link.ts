// A guest's end of the socket to the binder, for guests that run in Node.
import { readSync, writeSync } from "node:fs";
import { Socket, type SocketConstructorOpts } from "node:net";
import { errorCode } from "../../io/errors.js";
import { parseJson } from "../../io/json.js";
import { LineSplitter } from "../../io/lines.js";
import {
  formatMessage,
  MAX_MESSAGE_BYTES,
  type ReplyMessage,
  SOCKET_VARIABLE,
  type ToBinder,
  type ToGuest,
} from "../protocol.js";
import { Fifo } from "./fifo.js";

/** Above this, output leaves at once instead of at the end of the turn. */
const FLUSH_BYTES = 64 * 1024;

/** How long a release waits for another message to travel with. */
const RELEASE_DELAY_MS = 20;

export interface LinkOwner {
  /** Sees each message as it arrives, also during `askNow`. It must not run the binding's code. */
  note(message: ToGuest): void;
  receive(message: ToGuest): void;
  /** The binder has closed the socket. It does not return. */
  end(): never;
}

export class Link {
  readonly descriptor = Number(process.env[SOCKET_VARIABLE]);
  private readonly socket: Socket;
  private readonly buffer = Buffer.allocUnsafe(64 * 1024);
  private readonly splitter = new LineSplitter({ name: "the binder's output", maxBytes: MAX_MESSAGE_BYTES });
  private readonly inbox = new Fifo<ToGuest>();
  private readonly questions = new Map<number, (reply: ReplyMessage) => void>();
  private lastId = 0;
  private awaited?: { id: number; reply?: ReplyMessage };
  private output = "";
  private released: number[] = [];
  private readonly releaseTimer = setTimeout(() => this.flush(true), RELEASE_DELAY_MS);
  private isScheduled = false;

  constructor(private readonly owner: LinkOwner) {
    // A program that the binding starts is no guest.
    delete process.env[SOCKET_VARIABLE];
    const callback = (length: number): void => {
      this.take(length);
      this.drain();
      this.flush();
    };
    const options = { fd: this.descriptor, onread: { buffer: this.buffer, callback } };
    this.socket = new Socket(options as SocketConstructorOpts);
    this.socket.on("end", () => owner.end()).on("error", () => owner.end());
    this.socket.resume();
  }

  /** Whether no message waits for its turn. */
  get isIdle(): boolean {
    return this.inbox.size === 0;
  }

  send(message: ToBinder): void {
    this.output += formatMessage(message);
    if (this.output.length > FLUSH_BYTES) this.flush();
    else this.schedule();
  }

  /** Says that a request is no longer in use. Many share one message. */
  release(request: number): void {
    if (this.released.push(request) === 1) this.releaseTimer.refresh();
  }

  ask(message: ToBinder, onReply: (reply: ReplyMessage) => void): void {
    const id = ++this.lastId;
    this.send({ ...message, id });
    this.questions.set(id, onReply);
  }

  /** Blocks until the reply. It is for messages that the binder answers without the guest's help. */
  askNow(message: ToBinder): ReplyMessage {
    const awaited: Link["awaited"] = { id: ++this.lastId };
    this.send({ ...message, id: awaited.id });
    this.flush();
    this.awaited = awaited;
    while (!awaited.reply) this.readNow();
    // Other messages may have come with it.
    this.schedule();
    return awaited.reply;
  }

  /** Blocks until something arrives. `drain` then handles it. */
  readNow(): void {
    const length = this.blocking(() => readSync(this.descriptor, this.buffer));
    if (length === 0) this.owner.end();
    this.take(length);
  }

  /** Handles the messages that have arrived. A handler may call it again. */
  drain(): void {
    for (let message = this.inbox.take(); message; message = this.inbox.take()) {
      if (message.op !== "reply") this.owner.receive(message);
      else {
        const onReply = this.questions.get(message.id);
        this.questions.delete(message.id);
        onReply?.(message);
      }
    }
  }

  /** Blocks while the binder is behind, which slows a binding that pushes faster than that can take. */
  flush(evenReleasesAlone = false): void {
    if (this.output === "" && !evenReleasesAlone) return;
    if (this.released.length > 0) this.output += formatMessage({ op: "release", requests: this.released });
    const bytes = Buffer.from(this.output);
    this.output = "";
    this.released = [];
    let written = this.writeWhatFits(bytes);
    while (written < bytes.length) written += this.blocking(() => writeSync(this.descriptor, bytes, written));
  }

  private writeWhatFits(bytes: Buffer): number {
    try {
      return writeSync(this.descriptor, bytes);
    } catch {
      // The blocking write that follows waits for room, or finds the error.
      return 0;
    }
  }

  private schedule(): void {
    if (this.isScheduled) return;
    this.isScheduled = true;
    setImmediate(() => {
      this.isScheduled = false;
      this.drain();
      this.flush();
    });
  }

  private take(length: number): void {
    // The splitter keeps the start of an unfinished line, so it needs a copy.
    for (const line of this.splitter.push(Buffer.from(this.buffer.subarray(0, length))).lines) {
      const message = parseJson(line, Number.POSITIVE_INFINITY) as ToGuest;
      this.owner.note(message);
      if (message.op === "reply" && message.id === this.awaited?.id) this.awaited.reply = message;
      else this.inbox.add(message);
    }
  }

  private blocking(transfer: () => number): number {
    // Node has no public way to make a socket block.
    const { _handle: handle } = this.socket as unknown as { _handle: { setBlocking(on: boolean): void } };
    handle.setBlocking(true);
    try {
      for (;;) {
        try {
          return transfer();
        } catch (error) {
          if (errorCode(error) !== "EINTR") this.owner.end();
        }
      }
    } finally {
      handle.setBlocking(false);
    }
  }
}
