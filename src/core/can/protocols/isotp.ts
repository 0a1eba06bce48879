// ISO-TP (ISO 15765-2) with normal addressing: cutting a payload into frames, and joining it again.
import { formatSize, MiB } from "../../io/limits.js";
import { type CanFrame, FD_LENGTHS, formatId, type ReceivedFrame } from "../frame.js";
import { formatHex } from "../hex.js";
import { type Transfer, Transfers } from "./transfers.js";

export const [SINGLE, FIRST, CONSECUTIVE, FLOW_CONTROL] = [0, 1, 2, 3];

/** Where frames go, without their content. */
export type Address = Omit<CanFrame, "data">;

const LONGEST_SHORT_LENGTH = 0xfff;
const LONGEST_TRANSFER = MiB;

export class IsoTpReceiver {
  private readonly transfers: Transfers<Transfer & { received: number }>;

  constructor(private readonly onProblem: (message: string) => void) {
    this.transfers = new Transfers(onProblem);
  }

  /** Gives the payload that the frame completes. */
  push(frame: ReceivedFrame): Uint8Array | undefined {
    const key = `${frame.bus} ${formatId(frame.id, frame.extended)}`;
    const type = frame.data.length > 0 ? frame.data[0] >> 4 : -1;
    if (type === CONSECUTIVE) return this.extend(key, frame);
    if (type === FLOW_CONTROL) return undefined;
    if (type !== SINGLE && type !== FIRST) return this.refuse(frame);
    this.transfers.abandon(key, "another began before its end");
    return type === SINGLE ? this.readSingle(frame) : this.begin(key, frame);
  }

  unfinished(): string[] {
    return this.transfers.unfinished();
  }

  private readSingle(frame: ReceivedFrame): Uint8Array | undefined {
    const { data } = frame;
    const [from, size] = data[0] === 0 && data.length > 8 ? [2, data[1]] : [1, data[0]];
    return size > 0 && from + size <= data.length ? data.subarray(from, from + size) : this.refuse(frame);
  }

  private begin(key: string, frame: ReceivedFrame): undefined {
    const { data, time } = frame;
    if (data.length < 8) return this.refuse(frame);
    const short = ((data[0] & 15) << 8) | data[1];
    const size = short || Buffer.from(data.subarray(2, 6)).readUInt32BE();
    const chunk = data.subarray(short ? 2 : 6);
    const label = `the ISO-TP transfer on ${formatId(frame.id, frame.extended)}`;
    if (size <= chunk.length) return this.refuse(frame);
    if (size > LONGEST_TRANSFER)
      this.onProblem(`${label} is longer than the limit of ${formatSize(LONGEST_TRANSFER)}`);
    else this.transfers.begin(key, { label, size, chunks: [chunk], received: chunk.length, time });
    return undefined;
  }

  /** A frame of no known transfer is no fault: listening may begin in the middle of one. */
  private extend(key: string, { data, time }: ReceivedFrame): Uint8Array | undefined {
    const transfer = this.transfers.resume(key, time);
    if (!transfer) return undefined;
    const [expected, found] = [transfer.chunks.length & 15, data[0] & 15];
    transfer.chunks.push(data.subarray(1));
    transfer.received += data.length - 1;
    if (found !== expected) this.transfers.abandon(key, `expected frame ${expected}, found ${found}`);
    else if (transfer.received >= transfer.size) return this.transfers.complete(key, transfer);
    else if (data.length < 8) this.transfers.abandon(key, "a frame is too short");
    return undefined;
  }

  private refuse({ id, extended, data }: CanFrame): undefined {
    this.onProblem(`expected an ISO-TP frame, found ${formatId(id, extended)}#${formatHex(data)}`);
    return undefined;
  }
}

/** The frames of a payload of one byte or more, padded with zeros. */
export function splitIsoTp(address: Address, payload: Uint8Array): CanFrame[] {
  const { length } = payload;
  const capacity = address.fd ? 64 : 8;
  if (length <= 7) return [padded(address, [length], payload)];
  if (length <= capacity - 2) return [padded(address, [0, length], payload)];
  const head =
    length <= LONGEST_SHORT_LENGTH
      ? [0x10 | (length >> 8), length & 0xff]
      : [0x10, 0, ...[24, 16, 8, 0].map((shift) => (length >> shift) & 0xff)];
  const frames = [padded(address, head, payload.subarray(0, capacity - head.length))];
  for (let at = capacity - head.length; at < length; at += capacity - 1) {
    frames.push(padded(address, [0x20 | (frames.length & 15)], payload.subarray(at, at + capacity - 1)));
  }
  return frames;
}

/** Tells the sender of a first frame to send all the rest. */
export function flowControlFrame(address: Address): CanFrame {
  return padded(address, [FLOW_CONTROL << 4], new Uint8Array(0));
}

/** The id of the other side, where the conventions of OBD-II give one. */
export function partnerOf({ id, extended }: Address): Address | undefined {
  if (!extended) return id >= 0x7e0 && id <= 0x7ef ? { id: id ^ 8, extended } : undefined;
  if (((id >> 16) & 0x3ff) !== 0xda) return undefined;
  return { id: (id & ~0xffff) | ((id & 0xff) << 8) | ((id >> 8) & 0xff), extended };
}

function padded(address: Address, head: number[], body: Uint8Array): CanFrame {
  const needed = Math.max(head.length + body.length, 8);
  const data = new Uint8Array(FD_LENGTHS.find((length) => length >= needed) ?? needed);
  data.set(head);
  data.set(body, head.length);
  return { ...address, data };
}
