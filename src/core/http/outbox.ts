import { writeSync } from "node:fs";
import type { Writable } from "node:stream";
import { headerLength, Opcode, writeHeader } from "./frames.js";

/** Above this, output leaves at once instead of at the end of the turn. */
const FLUSH_BYTES = 256 * 1024;

const dirty = new Set<Outbox>();

let scheduled = false;

function flushAll(): void {
  scheduled = false;
  for (const outbox of dirty) {
    dirty.delete(outbox);
    outbox.flush();
  }
}

interface SocketInternals {
  _handle?: { fd?: number } | null;
  encrypted?: boolean;
  connecting?: boolean;
}

/** A full or broken socket takes nothing; its stream then waits, or reports the error. */
function writeWhatFits(descriptor: number, data: Uint8Array): number {
  try {
    return writeSync(descriptor, data);
  } catch {
    return 0;
  }
}

/** The output of one connection. All that one turn of the event loop sends leaves in one write. */
export class Outbox {
  /** Ready bytes, and texts that each become a frame. */
  private items: (string | Uint8Array)[] = [];
  private textLengths: number[] = [];
  private size = 0;
  private held = false;

  constructor(
    private readonly socket: Writable,
    private readonly maxUnsent: number,
    /** Called when the peer has left more than the limit unread. */
    private readonly onOverflow: () => void,
  ) {}

  /** Bytes that the peer has not taken yet. */
  get unsent(): number {
    return this.size + this.socket.writableLength;
  }

  /** Queues a text as a WebSocket frame. */
  sendText(text: string): void {
    const length = Buffer.byteLength(text);
    this.textLengths.push(length);
    this.add(text, headerLength(length) + length);
  }

  /** Queues bytes as they are. They must not change afterwards. */
  send(bytes: Uint8Array): void {
    this.add(bytes, bytes.length);
  }

  /** Says that `flush` follows within this turn, which saves a lone reply a trip round the event loop. */
  hold(): void {
    this.held = true;
  }

  flush(): void {
    this.held = false;
    if (this.size === 0) return;
    const data = this.join();
    this.items = [];
    this.textLengths = [];
    this.size = 0;
    if (!this.socket.writable) return;
    // The backlog is judged before the write, so that a single large reply is no reason to drop a client.
    if (this.socket.writableLength > this.maxUnsent) this.onOverflow();
    else this.write(data);
  }

  /** An idle plain socket is written directly: the stream's bookkeeping costs as much as a whole call. */
  private write(data: Uint8Array): void {
    const { _handle, encrypted, connecting, writableLength } = this.socket as Writable & SocketInternals;
    const descriptor = encrypted || connecting || writableLength > 0 ? -1 : (_handle?.fd ?? -1);
    const written = descriptor < 0 ? 0 : writeWhatFits(descriptor, data);
    if (written < data.length) this.socket.write(data.subarray(written));
  }

  private add(item: string | Uint8Array, size: number): void {
    if (this.size === 0 && !this.held) {
      if (!scheduled) setImmediate(flushAll);
      scheduled = true;
      dirty.add(this);
    }
    this.items.push(item);
    this.size += size;
    if (this.size >= FLUSH_BYTES) this.flush();
  }

  private join(): Uint8Array {
    const data = Buffer.allocUnsafe(this.size);
    let offset = 0;
    let texts = 0;
    for (const item of this.items) {
      if (typeof item === "string") {
        offset = writeHeader(data, offset, Opcode.text, this.textLengths[texts++]);
        offset += data.write(item, offset);
      } else {
        data.set(item, offset);
        offset += item.length;
      }
    }
    return data;
  }
}
