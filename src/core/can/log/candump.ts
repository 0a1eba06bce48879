// The text formats of can-utils: log lines, cansend's frames and candump's screen.
import { Failure } from "../../io/errors.js";
import { preview } from "../../io/json.js";
import { now } from "../../io/records.js";
import { type CanFrame, checkFrame, formatId, MAX_EXTENDED_ID, type ReceivedFrame } from "../frame.js";
import { formatHex, parseHex } from "../hex.js";

/** The bus of a line that names none. */
export const DEFAULT_INTERFACE = "can0";

const ERROR_FLAG = 0x20000000;
const [BRS_FLAG, ESI_FLAG] = [1, 2];
const TIME = /^\(\s*([^()]+)\)\s*/;
const DATE = /^\d{4}-\d\d-\d\d \d\d:\d\d:\d\d(\.\d+)?$/;
const LOG_LINE = /^(?:(\S+)\s+)?([^\s#]+)#(\S*)(?:\s+[RT])?$/;
const LOG_PAYLOAD = /^(?:[Rr]([0-8])?|(?:#([\da-fA-F]))?([\da-fA-F.]*))(?:_[9a-fA-F])?$/;
const SCREEN_LINE =
  /^(\S+)\s+(?:[RT]X\s+([B-])\s+([E-])\s+)?(\S+)\s+(?:\[(\d\d?)\]|\{([\da-fA-F])\})\s*(.*)$/;
const SCREEN_TAIL = /(?:^|\s)(?:'.*'|ERRORFRAME)$/;

/** Reads a trimmed line in any of the formats. One without a time gets the present. */
export function parseCandumpLine(line: string): ReceivedFrame {
  const stamp = TIME.exec(line);
  const rest = stamp ? line.slice(stamp[0].length) : line;
  const time = stamp ? parseTime(stamp[1]) : now();
  const logged = LOG_LINE.exec(rest);
  const shown = logged ? null : SCREEN_LINE.exec(rest);
  let frame: CanFrame;
  if (logged) frame = { ...parseId(logged[2]), ...parseLogPayload(logged[3]) };
  else if (shown) frame = { ...parseId(shown[4]), ...parseScreenPayload(shown) };
  else throw new Failure(`expected a frame such as 123#0102, found ${preview(line.slice(0, 80))}`);
  checkFrame(frame);
  return { ...frame, time, bus: (logged ?? shown)?.[1] ?? DEFAULT_INTERFACE };
}

/** A line as `candump -L` writes it, with its end. */
export function formatLogLine(frame: CanFrame, time: number, bus: string): string {
  return `(${time.toFixed(6).padStart(17, "0")}) ${bus} ${formatFrame(frame)}\n`;
}

/** A frame as `cansend` takes it. */
export function formatFrame({ id, extended, remote, fd, brs, esi, error, data }: CanFrame): string {
  const head = error ? formatId(id | ERROR_FLAG, true) : formatId(id, extended);
  if (remote) return `${head}#R${data.length || ""}`;
  return `${head}#${fd ? `#${(brs ? BRS_FLAG : 0) | (esi ? ESI_FLAG : 0)}` : ""}${formatHex(data)}`;
}

function parseTime(text: string): number {
  const date = DATE.exec(text);
  let time = /^\d+(\.\d+)?$/.test(text) ? Number(text) : Number.NaN;
  if (date) time = Number(`${Date.parse(text.slice(0, 19).replace(" ", "T")) / 1000}${date[1] ?? ""}`);
  if (Number.isFinite(time)) return time;
  throw new Failure(`expected a time in the brackets, found ${preview(text.slice(0, 80))}`);
}

/** Eight digits mean an extended id, whatever their value. */
function parseId(text: string): Pick<CanFrame, "id" | "extended" | "error"> {
  if (!/^(?:[\da-f]{3}|[0-3][\da-f]{7})$/i.test(text)) {
    throw new Failure(`expected an id of 3 or 8 hex digits, found ${preview(text.slice(0, 80))}`);
  }
  const id = Number.parseInt(text, 16);
  if (id & ERROR_FLAG) return { id: id & MAX_EXTENDED_ID, extended: true, error: true };
  return { id, extended: text.length === 8 };
}

function parseLogPayload(text: string): Omit<CanFrame, "id"> {
  const [whole, wanted, flags, digits] = LOG_PAYLOAD.exec(text) ?? [];
  if (whole !== undefined && digits === undefined)
    return { remote: true, data: new Uint8Array(Number(wanted ?? 0)) };
  const data = whole === undefined ? undefined : parseHex(digits.replaceAll(".", ""));
  if (!data) throw new Failure(`expected pairs of hex digits after "#", found ${preview(text.slice(0, 80))}`);
  if (flags === undefined) return { data };
  const bits = Number.parseInt(flags, 16);
  return { data, fd: true, brs: (bits & BRS_FLAG) !== 0, esi: (bits & ESI_FLAG) !== 0 };
}

function parseScreenPayload([, , brs, esi, , count, code, rest]: RegExpExecArray): Omit<CanFrame, "id"> {
  const length = count === undefined ? Math.min(Number.parseInt(code, 16), 8) : Number(count);
  if (rest === "remote request") return { remote: true, data: new Uint8Array(length) };
  const words = rest.slice(0, 400).replace(SCREEN_TAIL, "").match(/\S+/g) ?? [];
  const data = words.every((word) => word.length === 2) ? parseHex(words.join("")) : undefined;
  if (data?.length !== length) {
    throw new Failure(`expected ${length} bytes in hex, found ${preview(rest.slice(0, 80))}`);
  }
  // Only CAN FD lengths are shown with two digits.
  return count?.length === 2 ? { data, fd: true, brs: brs === "B", esi: esi === "E" } : { data };
}
