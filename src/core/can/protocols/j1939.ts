// J1939's transport protocol. The receiver only listens: it follows broadcasts, and transfers between others.
import { Failure } from "../../io/errors.js";
import type { CanFrame, ReceivedFrame } from "../frame.js";
import { destinationOf, EVERYONE, idOfPgn, MAX_PGN, pgnOf, sourceOf } from "./j1939-id.js";
import { type Transfer, Transfers } from "./transfers.js";

const [CONNECTION_PGN, DATA_PGN] = [60416, 60160];
const [REQUEST_TO_SEND, BROADCAST, ABORT] = [16, 32, 255];
const PACKET_BYTES = 7;
const LONGEST_TRANSFER = 255 * PACKET_BYTES;
const TRANSPORT_PRIORITY = 7;

/** A parameter group, with the id that a single frame of it would have. */
export interface Group {
  id: number;
  data: Uint8Array;
}

export class J1939Receiver {
  private readonly transfers: Transfers<Transfer & { id: number }>;

  /** Only the groups that `wants` accepts are followed. */
  constructor(
    private readonly wants: (pgn: number) => boolean,
    private readonly onProblem: (message: string) => void,
  ) {
    this.transfers = new Transfers(onProblem);
  }

  /** Gives the group that the frame completes, or else whether the frame is part of a wanted one. */
  push(frame: ReceivedFrame): Group | boolean {
    const pgn = pgnOf(frame.id);
    if (pgn === DATA_PGN) return this.extend(frame);
    return pgn === CONNECTION_PGN && frame.data.length >= 8 && this.manage(frame);
  }

  unfinished(): string[] {
    return this.transfers.unfinished();
  }

  private manage({ id, data, bus, time }: ReceivedFrame): boolean {
    const [source, destination] = [sourceOf(id), destinationOf(id)];
    const key = `${bus} ${source} ${destination}`;
    const pgn = (data[5] | (data[6] << 8) | (data[7] << 16)) & MAX_PGN;
    const wanted = this.wants(pgnOf(idOfPgn(pgn)));
    if (data[0] === ABORT) {
      for (const side of [key, `${bus} ${destination} ${source}`]) {
        const transfer = this.transfers.resume(side, time);
        if (transfer && pgnOf(transfer.id) === pgn)
          this.transfers.abandon(side, `it was aborted with reason ${data[1]}`);
      }
    }
    if (data[0] !== REQUEST_TO_SEND && data[0] !== BROADCAST) return wanted;
    this.transfers.abandon(key, "another began before its end");
    if (!wanted) return false;
    const label = `the J1939 transfer of PGN ${pgn} from ${source}`;
    const size = data[1] | (data[2] << 8);
    if (size === 0 || Math.ceil(size / PACKET_BYTES) !== data[3])
      this.onProblem(`${label} announces ${size} bytes in ${data[3]} packets`);
    else
      this.transfers.begin(key, {
        label,
        size,
        chunks: [],
        time,
        id: idOfPgn(pgn, source, destination, id >> 26),
      });
    return true;
  }

  private extend({ id, data, bus, time }: ReceivedFrame): Group | boolean {
    const key = `${bus} ${sourceOf(id)} ${destinationOf(id)}`;
    const transfer = this.transfers.resume(key, time);
    if (!transfer) return false;
    const { chunks, size } = transfer;
    const index = (data[0] ?? 0) - 1;
    // The receiver of a transfer may ask for earlier packets again; that of a broadcast cannot.
    const lowest = destinationOf(id) === EVERYONE ? chunks.length : 0;
    if (index < lowest || index > chunks.length) {
      this.transfers.abandon(key, `expected packet ${chunks.length + 1}, found ${index + 1}`);
    } else if (data.length - 1 < Math.min(PACKET_BYTES, size - index * PACKET_BYTES)) {
      this.transfers.abandon(key, "a packet is too short");
    } else {
      chunks[index] = data.subarray(1, 1 + PACKET_BYTES);
      if (chunks.length * PACKET_BYTES >= size)
        return { id: transfer.id, data: this.transfers.complete(key, transfer) };
    }
    return true;
  }
}

/** The frames of a group: one, or a broadcast announcement and its packets. */
export function splitJ1939({ id, data }: Group): CanFrame[] {
  const { length } = data;
  if (length <= 8) return [{ id, extended: true, data }];
  if (length > LONGEST_TRANSFER)
    throw new Failure(`expected at most ${LONGEST_TRANSFER} bytes in a J1939 group, found ${length}`);
  const pgn = pgnOf(id);
  const count = Math.ceil(length / PACKET_BYTES);
  const frameOf = (kind: number, bytes: number[]): CanFrame => ({
    id: idOfPgn(kind, sourceOf(id), EVERYONE, TRANSPORT_PRIORITY),
    extended: true,
    data: Uint8Array.from({ length: 8 }, (_, index) => bytes[index] ?? 0xff),
  });
  const packets = Array.from({ length: count }, (_, index) =>
    frameOf(DATA_PGN, [index + 1, ...data.subarray(index * PACKET_BYTES, (index + 1) * PACKET_BYTES)]),
  );
  return [
    frameOf(CONNECTION_PGN, [BROADCAST, length, length >> 8, count, 0xff, pgn, pgn >> 8, pgn >> 16]),
    ...packets,
  ];
}
