// The one reader of text files: UTF-8 with or without a byte-order mark, UTF-16, Windows-1252, any line end.
import { closeSync, fstatSync, openSync, readSync } from "node:fs";
import { decodeNarrow, InputDecoder } from "./code-page.js";
import { errorCode, Failure, reasonOf } from "./errors.js";
import { formatSize, MAX_FILE_BYTES } from "./limits.js";

export type Encoding = "utf-8" | "utf-16le" | "utf-16be" | "utf-32";

/** The name of an input in messages. */
export function inputName(path: string): string {
  return path === "-" ? "stdin" : path;
}

/** Reads a whole text file, or stdin for `-`. Line ends become `\n`. */
export function readText(path: string, maxBytes: number = MAX_FILE_BYTES): string {
  const name = inputName(path);
  return decodeWith((bytes) => new InputDecoder(name).decode(bytes), readBytes(path, maxBytes), name);
}

/** Reads a whole file, or stdin for `-`, and refuses one above the limit before it fills memory. */
export function readBytes(path: string, maxBytes: number = MAX_FILE_BYTES): Buffer {
  let fd: number | undefined;
  try {
    fd = path === "-" ? 0 : openSync(path, "r");
    return readToEnd(fd, maxBytes);
  } catch (error) {
    throw new Failure(`${inputName(path)}: ${reasonOf(error)}`, { cause: error });
  } finally {
    if (fd) closeSync(fd);
  }
}

function readToEnd(fd: number, maxBytes: number): Buffer {
  const chunks: Buffer[] = [];
  const block = Buffer.allocUnsafe(64 * 1024);
  const announced = fstatSync(fd).size;
  for (let total = 0; announced <= maxBytes && total <= maxBytes; ) {
    const count = readBlocking(fd, block);
    if (count === 0) return Buffer.concat(chunks);
    chunks.push(Buffer.from(block.subarray(0, count)));
    total += count;
  }
  throw new Failure(`larger than the limit of ${formatSize(maxBytes)}`);
}

/** An inherited pipe or terminal may be in non-blocking mode. */
function readBlocking(fd: number, block: Buffer): number {
  for (;;) {
    try {
      return readSync(fd, block);
    } catch (error) {
      if (errorCode(error) !== "EAGAIN") throw error;
      Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5);
    }
  }
}

/** Tells the encoding from the first bytes. "utf-8" stands for Windows-1252 too. */
export function detectEncoding(head: Uint8Array): Encoding {
  const [a, b, c, d] = head;
  if ((a === 0xff && b === 0xfe && c === 0 && d === 0) || (a === 0 && b === 0 && c === 0xfe)) return "utf-32";
  if ((a === 0xff && b === 0xfe) || (a > 0 && b === 0 && c !== 0 && !d)) return "utf-16le";
  if ((a === 0xfe && b === 0xff) || (a === 0 && b > 0 && !c && d !== 0)) return "utf-16be";
  return "utf-8";
}

/** The decoder for an encoding that is not byte-oriented. */
export function wideDecoder(encoding: Encoding, name: string): InstanceType<typeof TextDecoder> {
  if (encoding === "utf-32") throw new Failure(`${name}: the text is in UTF-32; save it as UTF-8`);
  return new TextDecoder(encoding);
}

/** Decodes a whole text. Line ends become `\n`. */
export function decodeText(bytes: Buffer, name: string = "input"): string {
  return decodeWith(decodeNarrow, bytes, name);
}

function decodeWith(narrow: (bytes: Buffer) => string, bytes: Buffer, name: string): string {
  const encoding = detectEncoding(bytes);
  const text = encoding === "utf-8" ? narrow(bytes) : wideDecoder(encoding, name).decode(bytes);
  return text.replace(/^\uFEFF+/, "").replace(/\r\r\n|\r\n?/g, "\n");
}

/** The number, from 1, of the line that holds an offset of a decoded text. */
export function lineAt(text: string, offset: number): number {
  let line = 1;
  for (let at = text.indexOf("\n"); at >= 0 && at < offset; at = text.indexOf("\n", at + 1)) line++;
  return line;
}
