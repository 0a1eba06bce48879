// Sends a payload in as many frames as it needs, at the pace that its protocol asks for.
import { setTimeout as delay } from "node:timers/promises";
import { Failure } from "../../io/errors.js";
import type { Bus } from "../bus/bus.js";
import { type CanFrame, formatId } from "../frame.js";
import { type Address, FLOW_CONTROL, partnerOf } from "./isotp.js";

/** The frames of one payload. */
export interface Transmission {
  protocol: "plain" | "isotp" | "j1939";
  frames: CanFrame[];
}

/** The least that J1939 allows between the packets of a broadcast. */
const J1939_GAP_MS = 50;
const FLOW_CONTROL_LIMIT_MS = 1000;
const MOST_WAITS = 16;
const [GO, WAIT] = [0, 1];

/** `partner` is who sends ISO-TP's flow control. Where neither it nor a convention says, none is awaited. */
export async function transmit(
  bus: Bus,
  { protocol, frames }: Transmission,
  partner?: Address,
): Promise<void> {
  const receiver = protocol === "isotp" && frames.length > 1 ? (partner ?? partnerOf(frames[0])) : undefined;
  if (receiver) return sendWithFlowControl(bus, frames, receiver);
  for (const [index, frame] of frames.entries()) {
    if (index > 0) await delay(protocol === "j1939" ? J1939_GAP_MS : 1);
    await bus.send(frame);
  }
}

async function sendWithFlowControl(bus: Bus, frames: CanFrame[], receiver: Address): Promise<void> {
  let allowed = 1;
  let gapMs = 0;
  for (const [index, frame] of frames.entries()) {
    if (gapMs > 0) await delay(gapMs);
    if (--allowed > 0 || index === frames.length - 1) await bus.send(frame);
    else {
      const [, blockSize, gap] = await sendAndAwaitGo(bus, frame, receiver);
      allowed = blockSize || Infinity;
      // F1 to F9 are fractions of a millisecond, and other values above 127 stand for 127.
      gapMs = gap >= 0xf1 && gap <= 0xf9 ? 1 : Math.min(gap, 127);
    }
  }
}

/** Gives the flow control frame that lets the transfer go on. */
async function sendAndAwaitGo(bus: Bus, frame: CanFrame, receiver: Address): Promise<Uint8Array> {
  const name = formatId(receiver.id, receiver.extended);
  let stopListening = (): void => {};
  let timer: NodeJS.Timeout | undefined;
  let waits = 0;
  try {
    return await new Promise((resolve, reject) => {
      timer = setTimeout(
        () => reject(new Failure(`no ISO-TP flow control came from ${name}`)),
        FLOW_CONTROL_LIMIT_MS,
      );
      stopListening = bus.onFrame(({ id, extended, data }) => {
        if (
          id !== receiver.id ||
          !extended !== !receiver.extended ||
          data.length < 3 ||
          data[0] >> 4 !== FLOW_CONTROL
        )
          return;
        const status = data[0] & 15;
        if (status === GO) resolve(data);
        else if (status === WAIT && ++waits <= MOST_WAITS) timer?.refresh();
        else reject(new Failure(`${name} refuses the ISO-TP transfer`));
      });
      bus.send(frame).catch(reject);
    });
  } finally {
    clearTimeout(timer);
    stopListening();
  }
}
