// The binder's end of the socket to a guest.
import type { Duplex } from "node:stream";
import { Reply } from "../binder/reply.js";
import { reasonOf } from "../io/errors.js";
import { LineSplitter } from "../io/lines.js";
import {
  decodeReply,
  formatMessage,
  MAX_MESSAGE_BYTES,
  parseMessage,
  type ReplyMessage,
  type ToBinder,
  type ToGuest,
} from "./protocol.js";

type WithoutId<Message> = Message extends { id: number } ? Omit<Message, "id"> : never;

/** With this much, the guest gets to work while the binder reads on. */
const FLUSH_LENGTH = 4096;

export interface ChannelOwner {
  receive(message: ToBinder): void;
  /** The guest sent something that breaks the protocol. */
  refuse(problem: string): void;
}

export class Channel {
  /** Whether anything has arrived since this was last cleared. */
  heard = false;
  private lastId = 0;
  private output = "";
  private isScheduled = false;
  private closing?: Reply;
  private readonly questions = new Map<number, (reply: Reply) => void>();
  private readonly splitter: LineSplitter;

  constructor(
    private readonly socket: Duplex,
    private readonly owner: ChannelOwner,
  ) {
    const onProblem = (problem: string): void => owner.refuse(problem);
    this.splitter = new LineSplitter({ name: "its output", maxBytes: MAX_MESSAGE_BYTES, onProblem });
    socket.on("data", (chunk) => this.read(chunk));
    // The end of the process tells more than a broken pipe does.
    socket.on("error", () => {});
  }

  /** Bytes that the guest has not read yet. */
  get unsent(): number {
    return this.output.length + this.socket.writableLength;
  }

  nextId(): number {
    return ++this.lastId;
  }

  /** Messages share a write, at the latest at the end of this turn of the event loop. */
  send(message: ToGuest): void {
    if (this.closing) return;
    const line = formatMessage(message);
    if (!this.isScheduled) setImmediate(this.endTurn);
    this.isScheduled = true;
    this.output += line;
    if (this.output.length > FLUSH_LENGTH) this.flush();
  }

  ask(message: WithoutId<ToGuest>): Promise<Reply> {
    if (this.closing) return Promise.resolve(this.closing);
    const id = this.nextId();
    // Simple guests find these two at the start of the line.
    this.send(Object.assign({ op: message.op, id }, message));
    return new Promise((resolve) => this.questions.set(id, resolve));
  }

  /** Passes on the answer to `ask`. False when no such question is open. */
  answer(message: ReplyMessage): boolean {
    this.questions.get(message.id)?.(decodeReply(message));
    return this.questions.delete(message.id);
  }

  /** Fails the open questions, and tells the guest to end. */
  close(reason: string): void {
    this.flush();
    this.closing ??= Reply.error("disconnected", reason);
    for (const resolve of this.questions.values()) resolve(this.closing);
    this.questions.clear();
    this.socket.end();
  }

  private readonly endTurn = (): void => {
    this.isScheduled = false;
    this.flush();
  };

  private flush(): void {
    if (this.output !== "" && this.socket.writable) this.socket.write(this.output);
    this.output = "";
  }

  private read(chunk: Buffer): void {
    this.heard = true;
    for (const line of this.splitter.push(chunk).lines) {
      try {
        if (line !== "") this.owner.receive(parseMessage(line));
      } catch (error) {
        this.owner.refuse(reasonOf(error));
      }
    }
  }
}
