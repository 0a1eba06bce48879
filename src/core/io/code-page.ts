// Input that is not UTF-8 does not say what it is. It is read as Windows-1252, unless the user or the file names
// another code page, and gets a warning when it does not look like Western text.
import { isUtf8 } from "node:buffer";
import { Failure } from "./errors.js";
import { preview } from "./json.js";

// Bytes 0x80 to 0x9f. Some releases of Node decode "windows-1252" as Latin-1, which lacks them.
const WINDOWS_1252 = "€\u0081‚ƒ„…†‡ˆ‰Š‹Œ\u008dŽ\u008f\u0090‘’“”•–—˜™š›œ\u009džŸ";
const XML_DECLARATION = /^\s*<\?xml[^>]*\sencoding\s*=\s*["'](?!utf)([\w.:-]+)/i;
/** Three accented letters in a row, or a symbol beside another character outside ASCII. */
const NOT_WESTERN = /[\x80-\xff]{3}|[\x80-\xbf][\x80-\xff]|[\xc0-\xff][\x80-\xbf]/;

let warn = (message: string): void => process.emitWarning(message);

/** Sets who is told of input whose code page is in doubt, in place of Node's own warnings. */
export function onDoubtfulText(listener: (message: string) => void): void {
  warn = listener;
}

/** Decodes UTF-8. A line that is not valid UTF-8 is Windows-1252: files edited on two systems mix them. */
export function decodeNarrow(bytes: Buffer): string {
  if (isUtf8(bytes)) return bytes.toString("utf8");
  return bytes.toString("latin1").replace(/[^\r\n]+/g, decodeLine);
}

/** Decodes the lines of one file or stream, and warns at most once. */
export class InputDecoder {
  private hasWarned = false;

  constructor(private readonly name: string) {}

  /** `bytes` are whole lines, and `firstLine` is the number of the first. */
  decode(bytes: Buffer, firstLine: number = 1): string {
    if (isUtf8(bytes)) return bytes.toString("utf8");
    const label = process.env.AFB_ENCODING || XML_DECLARATION.exec(bytes.toString("latin1", 0, 200))?.[1];
    const decoder = label === undefined ? undefined : this.decoderFor(label);
    if (decoder && decoder.encoding !== "windows-1252") return decoder.decode(bytes);
    if (!decoder && !this.hasWarned) this.check(bytes, firstLine);
    return decodeNarrow(bytes);
  }

  private decoderFor(label: string): InstanceType<typeof TextDecoder> {
    try {
      const decoder = new TextDecoder(label);
      if (!decoder.encoding.startsWith("utf")) return decoder;
    } catch {
      // An unknown label gets the same message.
    }
    throw new Failure(
      `${this.name}: expected a code page such as gbk or windows-1251, found ${preview(label)}`,
    );
  }

  private check(bytes: Buffer, firstLine: number): void {
    const lines = bytes.toString("latin1").split(/\r\n?|\n/);
    const index = lines.findIndex((line) => NOT_WESTERN.test(line) && !isUtf8(Buffer.from(line, "latin1")));
    if (index < 0) return;
    this.hasWarned = true;
    warn(
      `${this.name}:${firstLine + index}: the text is not UTF-8, and is read as Windows-1252; ` +
        "AFB_ENCODING names another code page, such as gbk, shift_jis or windows-1251",
    );
  }
}

function decodeLine(latin1: string): string {
  if (!/[\x80-\xff]/.test(latin1)) return latin1;
  const bytes = Buffer.from(latin1, "latin1");
  if (isUtf8(bytes)) return bytes.toString("utf8");
  return latin1
    .replace(/^\xef\xbb\xbf/, "")
    .replace(/[\x80-\x9f]/g, (char) => WINDOWS_1252[char.charCodeAt(0) - 0x80]);
}
