// The `write` verb: one signal, or a raw frame. Nothing is sent unless all of it is right.
import { MessageWriter } from "../../core/can/codec/encode.js";
import { transmissionOf } from "../../core/can/codec/encoder.js";
import { MAX_STANDARD_ID } from "../../core/can/frame.js";
import { MAX_PAYLOAD_BYTES, type Signal } from "../../core/can/model.js";
import type { Address } from "../../core/can/protocols/isotp.js";
import { Failure } from "../../core/io/errors.js";
import { isObject, type JsonObject, preview } from "../../core/io/json.js";
import { readFilter } from "./finder.js";
import type { CanService } from "./service.js";
import type { SignalSource } from "./sources.js";

export function write(service: CanService, args: unknown): Promise<void> {
  if (isObject(args) && args.signal_name !== undefined && args.signal_value !== undefined) {
    return writeSignal(service, findSignal(service, args.signal_name), args.signal_value, partnerIn(args));
  }
  if (isObject(args) && typeof args.bus_name === "string" && isObject(args.frame)) {
    return writeFrame(service, args.bus_name, args.frame, partnerIn(args));
  }
  throw new Failure(
    `expected "signal_name" and "signal_value", or "bus_name" and "frame", found ${preview(args)}`,
  );
}

/** The other signals of the message keep their last raw values. */
export function writeSignal(
  service: CanService,
  source: SignalSource,
  value: unknown,
  partner?: Address,
): Promise<void> {
  const { parent, signal, key, name, bus } = source;
  if (!signal.writable) throw new Failure(`${name} is not writable`);
  const writer = new MessageWriter(parent.message, { plugins: service.settings.plugins });
  const sources = new Map(parent.signals.map((sibling) => [sibling.signal, sibling]));
  // A signal outside its limits has no sample of the last frame, but its bits are there.
  const last = (other: Signal): Uint8Array | undefined =>
    other.selectedBy ? sources.get(other)?.last?.payload : parent.lastPayload;
  return service
    .deviceOf(bus)
    .write(
      () => transmissionOf(parent.message, writer.write({ [key]: value }, last, parent.lastPayload)),
      partner,
    );
}

function findSignal({ finder }: CanService, name: unknown): SignalSource {
  const signals = finder.byPattern([name]).filter((source) => source.kind === "signal");
  if (signals.length === 1) return signals[0];
  if (signals.length === 0)
    throw new Failure(`${preview(name)} is a diagnostic message, and is not writable`);
  throw new Failure(
    `${preview(name)} means ${signals.length} signals, such as ${signals[0].name} and ${signals[1].name}`,
  );
}

function writeFrame(service: CanService, bus: string, frame: JsonObject, partner?: Address): Promise<void> {
  const [kind, idKey, lengthKey, dataKey] =
    frame.pgn === undefined
      ? (["id", "can_id", "can_dlc", "can_data"] as const)
      : (["pgn", "pgn", "length", "data"] as const);
  const [id, length, bytes] = [frame[idKey], frame[lengthKey], frame[dataKey]];
  if (id === undefined || id === "*")
    throw new Failure(`expected a number in "${idKey}", found ${preview(id)}`);
  const isByte = (byte: unknown): boolean =>
    Number.isInteger(byte) && Number(byte) >= 0 && Number(byte) <= 0xff;
  if (!Array.isArray(bytes) || bytes.length > MAX_PAYLOAD_BYTES || !bytes.every(isByte)) {
    throw new Failure(`expected a list of bytes in "${dataKey}", found ${preview(bytes)}`);
  }
  if (length !== undefined && length !== bytes.length) {
    throw new Failure(`"${lengthKey}" is ${preview(length)}, but "${dataKey}" has ${bytes.length} bytes`);
  }
  const device = service.deviceOf(bus);
  const source = service.finder.byNumber(kind, id).find((candidate) => candidate.bus === bus);
  if (!source) throw new Failure(`the bus ${preview(bus)} has no message ${preview(id)}`);
  const transmission = transmissionOf(source.message, Uint8Array.from(bytes));
  return device.write(() => transmission, partner);
}

/** `rx_id` is where the flow control of an ISO-TP transfer comes from. */
function partnerIn(args: JsonObject): Address | undefined {
  const { rxId } = readFilter(args.filter);
  return rxId === undefined ? undefined : { id: rxId, extended: rxId > MAX_STANDARD_ID };
}
