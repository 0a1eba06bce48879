// A byte stream between a gateway and a replica, over NATS messages. NATS delivers in order and at most once,
// so the messages are numbered: a gap ends the stream, as a broken socket would, and nothing is sent again.
import { Duplex } from "node:stream";
import { Failure } from "../../io/errors.js";
import type { Bus } from "./bus.js";

/** A kind, and a 32-bit number. */
const HEADER_BYTES = 5;
const DATA = 0;
const END = 1;

/** The keepalive time is cut into this many beats. */
export const BEATS = 10;

export class Channel extends Duplex {
  private sent = 0;
  private received = 0;
  private silentBeats = 0;
  private hasSent = false;
  private peerEnded = false;

  constructor(
    private readonly bus: Bus,
    private readonly subject: string,
    /** A gateway gives its own subject with each message, which names the channel. */
    private readonly replyTo?: string,
  ) {
    super({ allowHalfOpen: false });
  }

  /** Whether a message is the first of a channel. */
  static opens(message: Uint8Array): boolean {
    return message.length > HEADER_BYTES && message.subarray(0, HEADER_BYTES).every((byte) => byte === 0);
  }

  /** Answers a message of a channel that this side does not have. */
  static refuse(bus: Bus, subject: string, message: Uint8Array): void {
    if (message[0] === DATA) bus.publish(subject, Uint8Array.of(END, 0, 0, 0, 0));
  }

  receive(message: Uint8Array): void {
    // With an empty message, the server says that nobody took ours.
    if (message.length === 0) this.destroy(new Failure("it is not on NATS"));
    if (this.destroyed || this.peerEnded || message.length < HEADER_BYTES) return;
    // A copy, since the library may use its buffer again.
    const bytes = Buffer.from(message);
    this.silentBeats = 0;
    if (bytes[0] === END) {
      this.peerEnded = true;
      this.push(null);
    } else if (bytes.readUInt32LE(1) !== this.received) this.destroy(new Failure("NATS lost a message"));
    else {
      this.received = (this.received + 1) >>> 0;
      if (bytes.length > HEADER_BYTES) this.push(bytes.subarray(HEADER_BYTES));
    }
  }

  /** To be called at a steady pace. An empty message shows life, and shows the loss of the one before. */
  beat(): void {
    // A peer that has not answered the opening soon never got it.
    const limit = this.received === 0 ? BEATS / 2 : BEATS;
    if (++this.silentBeats > limit) this.destroy(new Failure("no sign of life"));
    else if (!this.hasSent && this.sent > 0) this.transmit(DATA);
    this.hasSent = false;
  }

  override _read(): void {}

  override _write(chunk: Buffer, _encoding: string, done: () => void): void {
    const room = this.bus.maxPayload - HEADER_BYTES;
    for (let at = 0; at < chunk.length; at += room) this.transmit(DATA, chunk.subarray(at, at + room));
    done();
  }

  override _final(done: () => void): void {
    this.sayEnd();
    done();
  }

  override _destroy(error: Error | null, done: (error: Error | null) => void): void {
    this.sayEnd();
    done(error);
  }

  private sayEnd(): void {
    if (!this.peerEnded) this.transmit(END);
    this.peerEnded = true;
  }

  private transmit(kind: number, data?: Buffer): void {
    const message = Buffer.allocUnsafe(HEADER_BYTES + (data?.length ?? 0));
    message[0] = kind;
    message.writeUInt32LE(this.sent, 1);
    data?.copy(message, HEADER_BYTES);
    this.sent = (this.sent + 1) >>> 0;
    this.hasSent = true;
    this.bus.publish(this.subject, message, this.replyTo);
  }
}
