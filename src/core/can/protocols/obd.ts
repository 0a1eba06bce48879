// OBD-II requests and replies, once ISO-TP has been taken off.
import { Failure } from "../../io/errors.js";
import { preview } from "../../io/json.js";
import { didYouMean } from "../../io/suggest.js";
import { findPlugin } from "../codec/plugins.js";
import { guard, type ValueOptions } from "../codec/present.js";
import { type CanFrame, formatId, MAX_STANDARD_ID } from "../frame.js";
import { formatHex } from "../hex.js";
import { type Diagnostic, isCustomDecoder } from "../model.js";
import { type Address, partnerOf, splitIsoTp } from "./isotp.js";
import { BROADCAST_ID, STANDARD_PIDS, type StandardPid, standardPid } from "./obd-pids.js";

/** The name of the records and events that carry OBD-II values. */
export const DIAGNOSTICS_NAME = "diagnostic_messages";

export interface Reading {
  name: string;
  value: unknown;
  /** Undefined for a standard value that the database does not list. */
  diagnostic?: Diagnostic;
}

/** What a reply says: values, or that the request was refused. */
export interface ObdReply {
  readings: Reading[];
  refusal?: string;
}

type Request = Pick<Diagnostic, "mode" | "pid">;

const EXTENDED_BROADCAST_ID = 0x18db33f1;
const [CURRENT_DATA, FREEZE_FRAME, TROUBLE_CODES, VEHICLE_INFORMATION] = [1, 2, 3, 9];
const [REPLY_OFFSET, REFUSAL, STILL_WORKING, VIN_PID, VIN_LENGTH] = [0x40, 0x7f, 0x78, 2, 17];
const [VIN, TROUBLE_CODES_NAME] = ["vin", "trouble.codes"];
/** The longest integer that a double holds. */
const MOST_INTEGER_BYTES = 6;

export const STANDARD_NAMES = [...STANDARD_PIDS.map(({ name }) => name), VIN, TROUBLE_CODES_NAME];

export function isStandardReplyId(id: number, extended: boolean | undefined): boolean {
  return extended ? id >> 8 === 0x18daf1 : id >= 0x7e8 && id <= 0x7ef;
}

/** The one id that answers a request; undefined for a request to every ECU. */
export function replyAddressOf({ id }: Diagnostic): Address | undefined {
  if (id === BROADCAST_ID || id === EXTENDED_BROADCAST_ID) return undefined;
  const extended = id > MAX_STANDARD_ID;
  return partnerOf({ id, extended }) ?? { id: id + 8, extended };
}

/** Where the flow control for a reply must go. */
export function requestAddressOf(reply: Address): Address {
  return partnerOf(reply) ?? { id: reply.id - 8, extended: reply.extended };
}

export function isAnsweredBy(diagnostic: Diagnostic, { id, extended }: Address): boolean {
  const address = replyAddressOf(diagnostic);
  return address
    ? address.id === id && address.extended === (extended ?? false)
    : isStandardReplyId(id, extended);
}

export function requestFrame(diagnostic: Diagnostic): CanFrame {
  const { id, mode } = diagnostic;
  return splitIsoTp({ id, extended: id > MAX_STANDARD_ID }, Uint8Array.of(mode, ...pidBytes(diagnostic)))[0];
}

export function unitOf(diagnostic: Diagnostic): string {
  return formulaOf(diagnostic)?.unit ?? "";
}

/** `listed` are the diagnostic messages that this reply's id answers. Standard values are read even when unlisted. */
export function decodeReply(payload: Uint8Array, listed: Diagnostic[], options: ValueOptions): ObdReply {
  if (payload[0] === REFUSAL) return { readings: [], refusal: describeRefusal(payload, listed) };
  const mode = payload[0] - REPLY_OFFSET;
  const candidates = listed.filter((diagnostic) => diagnostic.mode === mode);
  const readings: Reading[] = [];
  // A reply of mode 1 can hold several parameters.
  for (let rest = payload.subarray(1); rest.length > 0; ) {
    const matches = candidates.filter((diagnostic) =>
      pidBytes(diagnostic).every((byte, index) => byte === rest[index]),
    );
    const request = matches[0] ?? { mode, pid: rest[0] };
    const from = pidBytes(request).length;
    const to = from + (formulaOf(request)?.bytes ?? Math.max(rest.length - from, 1));
    const name = standardName(request);
    if (to > rest.length && readings.length === 0 && (name || matches.length > 0)) {
      throw new Failure(`the OBD-II reply ${formatHex(payload)} is too short`);
    }
    if (to > rest.length) break;
    const bytes = rest.subarray(from, to);
    for (const diagnostic of matches)
      readings.push({ name: diagnostic.name, value: listedValue(diagnostic, bytes, options), diagnostic });
    if (matches.length === 0 && name) readings.push({ name, value: standardValue(request, bytes) });
    rest = rest.subarray(to);
  }
  return { readings: readings.filter(({ value }) => value !== undefined) };
}

/** The reply that gives a value: the reverse of `decodeReply`, for the standard formulae and the VIN. */
export function encodeReply(name: string, value: unknown, listed: Diagnostic[]): Uint8Array {
  const standard =
    name === VIN
      ? { mode: VEHICLE_INFORMATION, pid: VIN_PID }
      : STANDARD_PIDS.find((entry) => entry.name === name);
  const request =
    listed.find((diagnostic) => diagnostic.name === name) ??
    (standard && { mode: CURRENT_DATA, ...standard });
  if (!request) {
    const known = [
      ...listed.map((diagnostic) => diagnostic.name),
      ...STANDARD_NAMES.filter((other) => other !== name),
    ];
    throw new Failure(`no OBD-II reply is known for ${preview(name)}${didYouMean(name, known)}`);
  }
  const head = [request.mode + REPLY_OFFSET, ...pidBytes(request)];
  if (standardName(request) === VIN) {
    if (typeof value === "string" && /^[ -~]{17}$/.test(value))
      return Uint8Array.of(...head, 1, ...Buffer.from(value));
    throw new Failure(`${name}: expected ${VIN_LENGTH} characters, found ${preview(value)}`);
  }
  const formula = formulaOf(request);
  if (!formula || ("decoder" in request && ![undefined, "decode_obd2_response"].includes(request.decoder))) {
    throw new Failure(`${name}: only the standard formulae of OBD-II can be encoded`);
  }
  return Uint8Array.of(...head, ...bytesOfValue(formula, name, value));
}

function bytesOfValue(formula: StandardPid, name: string, value: unknown): Uint8Array {
  const bytes = Buffer.alloc(formula.bytes);
  const highest = 2 ** (8 * formula.bytes) - 1;
  const integer =
    typeof value === "number"
      ? Math.round(((value - formula.offset) * formula.divisor) / formula.multiplier)
      : -1;
  if (!(integer >= 0 && integer <= highest)) {
    throw new Failure(
      `${name}: expected ${applyFormula(formula, 0)} to ${applyFormula(formula, highest)}, found ${preview(value)}`,
    );
  }
  bytes.writeUIntBE(Math.abs(integer), 0, formula.bytes);
  return bytes;
}

/** What stands between the mode and the data, in a request and in its reply. */
function pidBytes({ mode, pid }: Request): number[] {
  if (mode === TROUBLE_CODES) return [];
  if (mode === FREEZE_FRAME) return [pid, 0];
  // The identifiers of UDS's "read data" always have two bytes.
  return pid > 0xff || mode === 0x22 ? [pid >> 8, pid & 0xff] : [pid];
}

function formulaOf({ mode, pid }: Request): StandardPid | undefined {
  return mode === CURRENT_DATA || mode === FREEZE_FRAME ? standardPid(pid) : undefined;
}

function standardName({ mode, pid }: Request): string | undefined {
  if (mode === VEHICLE_INFORMATION && pid === VIN_PID) return VIN;
  if (mode === TROUBLE_CODES) return TROUBLE_CODES_NAME;
  return mode === CURRENT_DATA ? standardPid(pid)?.name : undefined;
}

function standardValue(request: Request, bytes: Uint8Array): unknown {
  const formula = formulaOf(request);
  if (formula) return applyFormula(formula, integerOf(bytes));
  const name = standardName(request);
  if (name === VIN) return textOf(bytes.subarray(1));
  return name === TROUBLE_CODES_NAME ? troubleCodes(bytes) : plainValue(bytes);
}

function listedValue(diagnostic: Diagnostic, bytes: Uint8Array, { numeric, plugins }: ValueOptions): unknown {
  const { decoder, name } = diagnostic;
  if (decoder === "decode_ascii") return textOf(bytes);
  if (decoder === "decode_bytes") return hexOf(bytes);
  if (decoder === "decode_boolean" && !numeric) return bytes.some((byte) => byte !== 0);
  if (decoder === undefined || decoder === "decode_obd2_response") return standardValue(diagnostic, bytes);
  const plugin = isCustomDecoder(decoder) && !numeric ? findPlugin(plugins, decoder) : undefined;
  return plugin ? guard(decoder, () => plugin(plainValue(bytes), { name, data: bytes })) : plainValue(bytes);
}

function applyFormula({ multiplier, divisor, offset }: StandardPid, integer: number): number {
  return (integer * multiplier) / divisor + offset;
}

function integerOf(bytes: Uint8Array): number {
  return bytes.reduce((integer, byte) => integer * 256 + byte, 0);
}

function plainValue(bytes: Uint8Array): number | string {
  return bytes.length <= MOST_INTEGER_BYTES ? integerOf(bytes) : hexOf(bytes);
}

function hexOf(bytes: Uint8Array): string {
  return `0x${formatHex(bytes).toLowerCase()}`;
}

function textOf(bytes: Uint8Array): string {
  return Buffer.from(bytes).toString("latin1").replaceAll("\0", "");
}

/** A count, and then two bytes for each code such as P0301. */
function troubleCodes(bytes: Uint8Array): string[] {
  return Array.from({ length: Math.min(bytes[0], (bytes.length - 1) >> 1) }, (_, index) => {
    const [high, low] = bytes.subarray(1 + 2 * index);
    return "PCBU"[high >> 6] + formatHex(Uint8Array.of(high & 0x3f, low));
  });
}

function describeRefusal([, mode, code]: Uint8Array, listed: Diagnostic[]): string | undefined {
  const isOurs =
    (mode >= CURRENT_DATA && mode <= VEHICLE_INFORMATION) ||
    listed.some((diagnostic) => diagnostic.mode === mode);
  if (!isOurs || code === undefined || code === STILL_WORKING) return undefined;
  return `the request of mode ${mode} was refused with code 0x${formatId(code).slice(1)}`;
}
