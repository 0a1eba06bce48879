// The lines of the slcan protocol, with the CAN FD commands that newer adapters add.
import { Failure } from "../../io/errors.js";
import { preview } from "../../io/json.js";
import { type CanFrame, checkFrame, FD_LENGTHS, formatId } from "../frame.js";
import { formatHex, parseHex } from "../hex.js";

const FRAME = /^(?:[trdb]([\da-fA-F]{3})|[TRDB]([\da-fA-F]{8}))([\da-fA-F])([\da-fA-F]*)$/;
/** Acknowledgements, answers about the adapter, and the commands of a program that takes us for one. */
const NO_FRAME = /^(?:[zZOCL]?|[SsYVvNFMmZAXWUQ][\w ]{0,16})$/;
const TIMESTAMP_DIGITS = 4;

/** Reads a line without its CR. Gives undefined for one that rightly holds no frame. */
export function parseSlcanLine(line: string): CanFrame | undefined {
  if (NO_FRAME.test(line)) return undefined;
  const [, short, long, code, digits = ""] = FRAME.exec(line) ?? [];
  const kind = line[0].toLowerCase();
  const fd = kind === "d" || kind === "b";
  const length = fd ? FD_LENGTHS[Number.parseInt(code, 16)] : Math.min(Number.parseInt(code, 16), 8);
  const sent = kind === "r" ? 0 : length * 2;
  const data = [sent, sent + TIMESTAMP_DIGITS].includes(digits.length)
    ? parseHex(digits, 0, sent)
    : undefined;
  if (!code || !data) throw new Failure(`expected an slcan frame, found ${preview(line)}`);
  const frame: CanFrame = { id: Number.parseInt(short ?? long, 16), extended: long !== undefined, data };
  if (kind === "r") Object.assign(frame, { remote: true, data: new Uint8Array(length) });
  if (fd) Object.assign(frame, { fd, brs: kind === "b" });
  checkFrame(frame);
  return frame;
}

/** The command that sends a frame, with its CR. */
export function formatSlcanLine({ id, extended, remote, fd, brs, data }: CanFrame): string {
  const kind = fd ? (brs ? "b" : "d") : remote ? "r" : "t";
  const code = FD_LENGTHS.indexOf(data.length).toString(16).toUpperCase();
  return `${extended ? kind.toUpperCase() : kind}${formatId(id, extended)}${code}${remote ? "" : formatHex(data)}\r`;
}
