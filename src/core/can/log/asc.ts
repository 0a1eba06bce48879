// Vector's ASC logs.
import { Failure } from "../../io/errors.js";
import { preview } from "../../io/json.js";
import { type CanFrame, checkFrame, type ReceivedFrame } from "../frame.js";

const HEADER = /^(?:date\s|base\s|(?:no )?internal events logged|(?:begin|end) triggerblock)/i;
const EVENT = /^\d+\.\d+\s/;
const DATE = /(\p{L}{3})\p{L}*\.?\s+(\d\d?)\s+(\d\d?):(\d\d):(\d\d)(\.\d+)?\s+(?:([ap]m)\s+)?(\d{4})/iu;
// CANoe writes the date in the language of Windows.
const MONTHS = "jan feb mar|mär|mrz apr may|mai jun jul aug sep oct|okt nov dec|dez".split(" ");
const [REMOTE_FLAG, FD_FLAG] = [0x10, 0x1000];

export class AscParser {
  /** The start of the measurement, in seconds since the epoch; 0 until a date is read. */
  private start = 0;
  private radix = 16;
  private relative = false;
  private elapsed = 0;

  /** Whether a trimmed line is in this format. */
  static recognises(line: string): boolean {
    return EVENT.test(line) || HEADER.test(line);
  }

  /** Gives undefined for a header, and for the many events that are no frames. */
  parse(line: string): ReceivedFrame | undefined {
    if (!EVENT.test(line)) {
      this.readHeader(line);
      return undefined;
    }
    const [stamp, ...words] = line.split(/\s+/, 100);
    this.elapsed = Number(stamp) + (this.relative ? this.elapsed : 0);
    const isFd = words[0] === "CANFD";
    const channel = words[isFd ? 1 : 0];
    const isFrame = /^[RT]x$/i.test(words[2] ?? "") && !words.slice(0, 4).includes("ErrorFrame");
    if (!isFrame || !/^\d+$/.test(channel)) return undefined;
    const frame = isFd ? this.readFd(words.slice(3)) : this.readClassic(words);
    checkFrame(frame);
    const time = Math.round((this.start + this.elapsed) * 1e6) / 1e6;
    if (!Number.isFinite(time)) throw new Failure(`expected a time, found ${preview(stamp)}`);
    // Channels count from 1, and asc2log names the first can0.
    return { ...frame, time, bus: `can${Math.max(Number(channel) - 1, 0)}` };
  }

  private readHeader(line: string): void {
    if (/^base/i.test(line)) {
      this.radix = /\bdec\b/i.test(line) ? 10 : 16;
      this.relative = /\brelative\b/i.test(line);
    } else if (/^date/i.test(line)) {
      this.elapsed = 0;
      this.start = 0;
      this.start = parseDate(line.slice(5, 100));
    }
  }

  /** `CHANNEL ID Rx d LENGTH DATA...` */
  private readClassic([, id, , kind, code = "0", ...rest]: string[]): CanFrame {
    const length = /^[\da-f]{1,2}$/i.test(code) ? Math.min(Number.parseInt(code, 16), 8) : undefined;
    if (/^r$/i.test(kind)) return { ...this.readId(id), remote: true, data: new Uint8Array(length ?? 0) };
    if (!/^d$/i.test(kind) || length === undefined) {
      throw new Failure(`expected "d" or "r" and a length, found ${preview(`${kind ?? ""} ${code}`)}`);
    }
    return { ...this.readId(id), data: this.readBytes(rest, length) };
  }

  /** `ID [NAME] BRS ESI CODE LENGTH DATA... DURATION BITS FLAGS ...`, which holds classic frames too. */
  private readFd([id = "", ...words]: string[]): CanFrame {
    const [brs, esi, code, count, ...rest] = /^[01]$/.test(words[0]) ? words : words.slice(1);
    if (!/^\d\d?$/.test(count)) throw new Failure(`expected a length, found ${preview(count)}`);
    const data = this.readBytes(rest, Number(count));
    const flags = Number.parseInt(rest[data.length + 2] ?? FD_FLAG.toString(16), 16);
    if (flags & REMOTE_FLAG) {
      return {
        ...this.readId(id),
        remote: true,
        data: new Uint8Array(Math.min(Number.parseInt(code, 16) & 15, 8)),
      };
    }
    const fd = (flags & FD_FLAG) !== 0 || data.length > 8;
    return { ...this.readId(id), data, ...(fd && { fd, brs: brs === "1", esi: esi === "1" }) };
  }

  private readId(text: string): Pick<CanFrame, "id" | "extended"> {
    const extended = /x$/i.test(text);
    const id = this.readNumber(extended ? text.slice(0, -1) : text);
    if (Number.isNaN(id)) throw new Failure(`expected a numeric id, found ${preview(text)}`);
    return { id, extended };
  }

  private readBytes(words: string[], length: number): Uint8Array {
    const bytes = words
      .slice(0, length)
      .map((word) => (this.radix === 16 && word.length !== 2 ? Number.NaN : this.readNumber(word)));
    if (bytes.length === length && bytes.every((byte) => byte <= 0xff)) return Uint8Array.from(bytes);
    throw new Failure(`expected ${length} bytes, found ${preview(words.join(" "))}`);
  }

  private readNumber(text: string): number {
    return (this.radix === 16 ? /^[\da-f]+$/i : /^\d+$/).test(text)
      ? Number.parseInt(text, this.radix)
      : Number.NaN;
  }
}

/** The date has no time zone, so it is taken as local time. */
function parseDate(text: string): number {
  const [, name = "?", day, hours, minutes, seconds, fraction = "0", half, year] = DATE.exec(text) ?? [];
  const month = MONTHS.findIndex((names) => names.split("|").includes(name.toLowerCase()));
  if (month < 0)
    throw new Failure(`expected a date such as "Tue Nov 14 22:13:20 2023", found ${preview(text)}`);
  const hour = half ? (Number(hours) % 12) + (half.toLowerCase() === "pm" ? 12 : 0) : Number(hours);
  const date = new Date(Number(year), month, Number(day), hour, Number(minutes), Number(seconds));
  return date.getTime() / 1000 + Number(fraction);
}
