// Answers the requests that arrive on one stream.
import type { Duplex } from "node:stream";
import { ModbusError } from "../errors.js";
import { parseTcpFrame, rtuFrame, rtuPdu, tcpFrame } from "../link/frames.js";
import type { Trace } from "../link/master.js";
import { RtuRequestSplitter } from "./rtu-requests.js";
import type { Answer } from "./slave.js";

export interface Service {
  answer(unit: number, request: Buffer, framing: "tcp" | "rtu"): Answer | undefined;
  trace?: Trace;
  /** Told when a serial port goes away. */
  onLoss?: (error: Error) => void;
}

/** Longer than the pauses that USB adapters and networks put into a frame. */
const END_OF_FRAME_MS = 50;
/** A client that sends without waiting loses the replies beyond these. */
const MOST_DELAYED_REPLIES = 1000;

/** Replies on TCP do not wait for each other. */
export function serveTcp(stream: Duplex, service: Service): void {
  const send = sender(stream, service);
  let bytes: Buffer = Buffer.alloc(0);
  stream.on("data", (chunk: Buffer) => {
    bytes = Buffer.concat([bytes, chunk]);
    try {
      for (let request = parseTcpFrame(bytes); request; request = parseTcpFrame(bytes)) {
        service.trace?.("received", bytes.subarray(0, request.length));
        bytes = bytes.subarray(request.length);
        const answer = service.answer(request.unit, request.pdu, "tcp");
        if (!answer) continue;
        const frame = tcpFrame({ ...request, pdu: answer.pdu });
        if (answer.corrupt) frame[frame.length - answer.pdu.length] ^= 0x40;
        send(frame, answer.delay ?? 0);
      }
    } catch (error) {
      if (!(error instanceof ModbusError)) throw error;
      service.trace?.("discarded", bytes);
      stream.destroy();
    }
  });
}

/** `isHeard` says whether a late reply would still reach the program that asked. */
export function serveRtu(stream: Duplex, service: Service, isHeard?: () => boolean): void {
  const send = sender(stream, service, isHeard);
  const splitter = new RtuRequestSplitter();
  let silence: NodeJS.Timeout | undefined;
  const handle = (request: Buffer): void => {
    service.trace?.("received", request);
    const answer = service.answer(request[0], rtuPdu(request), "rtu");
    if (!answer) return;
    const frame = rtuFrame(request[0], answer.pdu);
    if (answer.corrupt) frame[frame.length - 1] ^= 0xff;
    send(frame, answer.delay ?? 0, request[0]);
  };
  stream.on("close", () => clearTimeout(silence));
  stream.on("data", (chunk: Buffer) => {
    clearTimeout(silence);
    splitter.push(chunk).forEach(handle);
    if (splitter.hasRest) silence = setTimeout(() => splitter.flush().forEach(handle), END_OF_FRAME_MS);
  });
}

/** Frames that name the same `lane` leave in order, as those of one serial slave do. */
function sender(
  stream: Duplex,
  { trace }: Service,
  isHeard: () => boolean = () => true,
): (frame: Buffer, delay: number, lane?: number) => void {
  const waiting = new Set<{ frame: Buffer; lane?: number; timer?: NodeJS.Timeout }>();
  const write = (frame: Buffer): void => {
    trace?.("sent", frame);
    if (!stream.write(frame)) stream.pause();
  };
  const release = (): void => {
    const blocked = new Set<number | undefined>();
    for (const reply of waiting) {
      if (reply.timer || (reply.lane !== undefined && blocked.has(reply.lane))) blocked.add(reply.lane);
      else if (waiting.delete(reply) && isHeard()) write(reply.frame);
    }
  };
  stream.on("drain", () => stream.resume()).on("error", () => stream.destroy());
  stream.on("close", () => {
    for (const { timer } of waiting) clearTimeout(timer);
  });
  return (frame, delay, lane) => {
    if (delay === 0 && waiting.size === 0) return write(frame);
    if (waiting.size >= MOST_DELAYED_REPLIES) return;
    const reply = { frame, lane, timer: undefined as NodeJS.Timeout | undefined };
    waiting.add(reply);
    reply.timer = setTimeout(() => {
      reply.timer = undefined;
      release();
    }, delay);
  };
}
