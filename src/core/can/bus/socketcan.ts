// A SocketCAN interface, such as can0.
import { setTimeout as delay } from "node:timers/promises";
import { Failure, reasonOf } from "../../io/errors.js";
import { now } from "../../io/records.js";
import { type CanFrame, MAX_EXTENDED_ID, type ReceivedFrame } from "../frame.js";
import type { Device, Link, LinkEvents } from "./device.js";
import { IS_LITTLE_ENDIAN, RawSocket } from "./raw-socket.js";

// The layout of the kernel's can_frame and canfd_frame.
const [CLASSIC_SIZE, FD_SIZE, LENGTH_AT, FLAGS_AT, DATA_AT] = [16, 72, 4, 5, 8];
const [EXTENDED_FLAG, REMOTE_FLAG, BRS_FLAG, ESI_FLAG] = [0x80000000, 0x40000000, 1, 2];
const FRAMES_PER_TURN = 512;
/** A queue that stays full for so long means that nobody acknowledges. */
const SEND_LIMIT_MS = 2000;

export function socketCanDevice(name: string): Device {
  return { name, connect: (events) => new SocketCanLink(name, events) };
}

class SocketCanLink implements Link {
  private readonly socket: RawSocket;
  private readonly buffer = new Uint8Array(new ArrayBuffer(FD_SIZE));
  private readonly view = new DataView(this.buffer.buffer);
  private dropped = 0;
  private sending: Promise<unknown> = Promise.resolve();

  constructor(
    private readonly name: string,
    private readonly events: LinkEvents,
  ) {
    this.socket = new RawSocket(name, () => this.readAll());
  }

  send(frame: CanFrame): Promise<void> {
    const bytes = pack(frame);
    const sent = this.sending.then(() => this.write(bytes));
    this.sending = sent.catch(() => {});
    return sent;
  }

  async close(): Promise<void> {
    await this.sending;
    this.socket.close();
  }

  private async write(bytes: Uint8Array): Promise<void> {
    const deadline = performance.now() + SEND_LIMIT_MS;
    while (!this.socket.write(bytes)) {
      if (performance.now() > deadline) throw new Failure("its queue stays full; does any node acknowledge?");
      await delay(1);
    }
  }

  private readAll(): void {
    for (let count = 0; count < FRAMES_PER_TURN; count++) {
      const size = this.read();
      if (size === 0) break;
      this.events.frame(this.unpack(size));
    }
    const dropped = this.socket.dropped();
    if (dropped > this.dropped)
      this.events.problem(`${dropped - this.dropped} frames were lost: the reader is too slow`);
    this.dropped = dropped;
  }

  private read(): number {
    try {
      return this.socket.read(this.buffer);
    } catch (error) {
      this.events.lost(reasonOf(error));
      return 0;
    }
  }

  private unpack(size: number): ReceivedFrame {
    const word = this.view.getUint32(0, IS_LITTLE_ENDIAN);
    const flags = this.buffer[FLAGS_AT];
    const frame: ReceivedFrame = {
      id: word & MAX_EXTENDED_ID,
      extended: (word & EXTENDED_FLAG) !== 0,
      data: this.buffer.slice(DATA_AT, DATA_AT + this.buffer[LENGTH_AT]),
      time: this.socket.lastTime() ?? now(),
      bus: this.name,
    };
    if (size === FD_SIZE)
      return { ...frame, fd: true, brs: (flags & BRS_FLAG) !== 0, esi: (flags & ESI_FLAG) !== 0 };
    return word & REMOTE_FLAG ? { ...frame, remote: true, data: frame.data.fill(0) } : frame;
  }
}

function pack({ id, extended, remote, fd, brs, esi, data }: CanFrame): Uint8Array {
  const bytes = new Uint8Array(new ArrayBuffer(fd ? FD_SIZE : CLASSIC_SIZE));
  const word = id | (extended ? EXTENDED_FLAG : 0) | (remote ? REMOTE_FLAG : 0);
  new DataView(bytes.buffer).setInt32(0, word, IS_LITTLE_ENDIAN);
  bytes[LENGTH_AT] = data.length;
  if (fd) bytes[FLAGS_AT] = (brs ? BRS_FLAG : 0) | (esi ? ESI_FLAG : 0);
  bytes.set(data, DATA_AT);
  return bytes;
}
