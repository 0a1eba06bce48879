// The line that fills nearly every log, `(SECONDS) BUS ID#DATA`, read without a regular expression.
import { MAX_EXTENDED_ID, MAX_STANDARD_ID, type ReceivedFrame } from "../frame.js";
import { hexDigitAt, parseHex } from "../hex.js";

const [SPACE, HASH, OPEN, CLOSE, DOT, ZERO] = [..." #().0"].map((char) => char.charCodeAt(0));

let lastBus = "";

/** Gives undefined for any other line, valid or not: `parseCandumpLine` reads those. */
export function parsePlainLine(line: string): ReceivedFrame | undefined {
  if (line.charCodeAt(0) !== OPEN) return undefined;
  const close = line.indexOf(" ") - 1;
  const time = line.charCodeAt(close) === CLOSE ? parseSeconds(line, close) : -1;
  if (time < 0) return undefined;
  let at = close + 2 + lastBus.length;
  if (lastBus === "" || line.charCodeAt(at) !== SPACE || !line.startsWith(lastBus, close + 2)) {
    at = line.indexOf(" ", close + 2);
    const bus = line.slice(close + 2, at);
    if (at < 0 || !/^\S+$/.test(bus)) return undefined;
    lastBus = bus;
  }
  const extended = line.charCodeAt(at + 4) !== HASH;
  const hash = at + (extended ? 9 : 4);
  let id = 0;
  while (++at < hash) id = (id << 4) | hexDigitAt(line, at);
  // A bad digit is -1, which leaves the id negative.
  const isId = id >= 0 && id <= (extended ? MAX_EXTENDED_ID : MAX_STANDARD_ID);
  if (!isId || line.charCodeAt(hash) !== HASH) return undefined;
  const hasDirection =
    line.charCodeAt(line.length - 2) === SPACE && (line.endsWith("R") || line.endsWith("T"));
  const end = hasDirection ? line.length - 2 : line.length;
  const data = end - hash <= 17 ? parseHex(line, hash + 1, end) : undefined;
  return data && { id, extended, data, time, bus: lastBus };
}

/** The number between the brackets, or -1. */
function parseSeconds(line: string, end: number): number {
  let digits = 0;
  let divisor = 0;
  for (let at = 1; at < end; at++) {
    const code = line.charCodeAt(at);
    if (code >= ZERO && code <= ZERO + 9) {
      digits = digits * 10 + (code - ZERO);
      divisor *= 10;
    } else if (code === DOT && divisor === 0 && at > 1) divisor = 1;
    else return -1;
  }
  // One division of two exact integers rounds as reading the text would.
  return divisor > 1 && divisor <= 1e15 && digits <= Number.MAX_SAFE_INTEGER ? digits / divisor : -1;
}
