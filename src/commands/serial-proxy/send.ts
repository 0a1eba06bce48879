import type { Duplex } from "node:stream";
import { setTimeout as delay } from "node:timers/promises";
import { Failure, reasonOf, UsageError } from "../../core/io/errors.js";
import { MAX_TIMER_MS } from "../../core/io/limits.js";
import { appendModbusCrc, crc16Modbus } from "../../core/serial/crc.js";
import { isSocketAddress, openDevice } from "../../core/serial/device.js";
import { MAX_FRAME_BYTES } from "../../core/serial/framing/options.js";
import { formatHex, parseHex } from "../../core/serial/hex.js";
import { describeFrame, frameLength } from "../../core/serial/rtu/describe.js";
import { damageOf } from "../../core/serial/rtu/splitter.js";
import { warn } from "../cli/report.js";
import type { Invocation } from "../cli/spec.js";
import { expectOperands, lineSettings } from "./arguments.js";
import type { SendOptions } from "./spec.js";
import { inWords } from "./views.js";

/** How long the bytes that were already waiting in a port get to arrive, so that they are not taken as the answer. */
const SETTLE_MS = 20;
const BITS_PER_CHARACTER = 11;
const BROADCAST_UNIT = 0;

export async function send({ options, operands }: Invocation<SendOptions>): Promise<number> {
  const [address] = expectOperands(operands.slice(0, 2), "DEVICE", "HEX");
  const typed = parseRequest(operands.slice(1).join(" "));
  const request = options.modbus ? appendModbusCrc(typed) : typed;
  const device = await openDevice(address, lineSettings(options));
  device.resume();
  if (!isSocketAddress(address)) await delay(SETTLE_MS).then(() => new Promise(setImmediate));
  const answer = await exchange(device, request, options);
  const isGone = device.destroyed;
  device.destroy();
  if (answer.length === 0 && !isGone && options.modbus && request[0] === BROADCAST_UNIT) return 0;
  if (answer.length === 0) {
    throw new Failure(
      isGone
        ? `${address} went away without an answer`
        : `no answer from ${address} within ${options.timeout} s`,
    );
  }
  process.stdout.write(options.raw ? answer : `${formatHex(answer)}\n`);
  if (options.modbus) checkModbusAnswer(request, answer);
  return 0;
}

function parseRequest(text: string): Buffer {
  try {
    const bytes = parseHex(text);
    if (bytes.length > 0) return bytes;
  } catch (cause) {
    throw new UsageError(`HEX: ${reasonOf(cause)}`, { cause });
  }
  throw new UsageError("HEX: expected at least one byte");
}

/** Sends the request, and collects bytes until a pause, a whole Modbus frame, a hang-up or the timeout. */
function exchange(device: Duplex, request: Buffer, options: SendOptions): Promise<Buffer> {
  const characterMs = (1000 * BITS_PER_CHARACTER) / options.baud;
  const timeoutMs = options.timeout * 1000;
  let answer = Buffer.alloc(0);
  return new Promise((resolve) => {
    const finish = (): void => resolve(answer);
    const interrupt = (): void => {
      warn("the answer may be cut short; a longer --timeout waits for more");
      finish();
    };
    let deadline = setTimeout(finish, Math.min(timeoutMs + request.length * characterMs, MAX_TIMER_MS));
    let silence: NodeJS.Timeout | undefined;
    device.once("close", finish).on("data", (chunk: Buffer) => {
      if (answer.length === 0) {
        clearTimeout(deadline);
        deadline = setTimeout(interrupt, timeoutMs + options.silence * 1000);
      }
      answer = Buffer.concat([answer, chunk]);
      clearTimeout(silence);
      const expected = options.modbus ? frameLength(answer, "response") : undefined;
      const isWhole = expected === answer.length && crc16Modbus(answer) === 0;
      if (isWhole || answer.length >= MAX_FRAME_BYTES) finish();
      else if ((expected ?? 0) <= answer.length)
        silence = setTimeout(finish, options.silence * 1000 + 2 * characterMs);
    });
    device.write(request);
  });
}

function checkModbusAnswer(request: Buffer, answer: Buffer): void {
  if (answer.length < 4 || crc16Modbus(answer) !== 0)
    throw new Failure(`the answer is damaged: ${damageOf(answer)}`);
  const description = describeFrame(answer, "response");
  if ("exception" in description.details) throw new Failure(`the device refused: ${inWords(description)}`);
  if (description.unit !== request[0] || description.function !== request[1]) {
    throw new Failure(`the answer is to another request: ${inWords(description)}`);
  }
}
