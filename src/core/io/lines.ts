// Streams of text lines, in the same encodings as text.ts.
import { createReadStream } from "node:fs";
import { InputDecoder } from "./code-page.js";
import { Failure, reasonOf } from "./errors.js";
import { formatSize, MAX_LINE_BYTES } from "./limits.js";
import { detectEncoding, inputName, wideDecoder } from "./text.js";

const LF = 10;
const CR = 13;

/** The lines that one read completed. Handling them together costs one promise per read, not per line. */
export interface LineBatch {
  /** The number, from 1, of the first line. */
  first: number;
  /** The lines, without their ends. One that was too long stands here as an empty line. */
  lines: string[];
}

export interface LineOptions {
  /** The input's name in messages. */
  name?: string;
  maxBytes?: number;
  /** Told of a line above the limit, which is then skipped. Without it, such a line is a failure. */
  onProblem?: (message: string) => void;
}

/** The bytes of a file, or of stdin for `-`. Errors name the file. */
export async function* openInput(path: string): AsyncGenerator<Buffer> {
  try {
    yield* path === "-" ? process.stdin : createReadStream(path);
  } catch (error) {
    throw new Failure(`${inputName(path)}: ${reasonOf(error)}`, { cause: error });
  }
}

/** Reads lines from a file, from stdin for `-`, or from any stream, as soon as they arrive. */
export async function* readLines(
  input: string | AsyncIterable<Buffer>,
  options: LineOptions = {},
): AsyncGenerator<LineBatch> {
  const name = options.name ?? (typeof input === "string" ? inputName(input) : "input");
  const splitter = new LineSplitter({ ...options, name });
  for await (const chunk of narrowed(typeof input === "string" ? openInput(input) : input, name)) {
    const batch = splitter.push(chunk);
    if (batch.lines.length > 0) yield batch;
  }
  const last = splitter.end();
  if (last.lines.length > 0) yield last;
}

/** Turns a UTF-16 stream into UTF-8, and passes any other through. */
async function* narrowed(input: AsyncIterable<Buffer>, name: string): AsyncGenerator<Buffer> {
  let head: Buffer | undefined = Buffer.alloc(0);
  let decoder: ReturnType<typeof wideDecoder> | undefined;
  for await (let chunk of input) {
    if (head) {
      head = Buffer.concat([head, chunk]);
      if (head.length < 4 && !head.includes(LF, 1)) continue;
      const encoding = detectEncoding(head);
      if (encoding !== "utf-8") decoder = wideDecoder(encoding, name);
      [chunk, head] = [head, undefined];
    }
    yield decoder ? Buffer.from(decoder.decode(chunk, { stream: true })) : chunk;
  }
  if (head && detectEncoding(head) === "utf-8") yield head;
}

/** Cuts the bytes of UTF-8 or of a code page into lines, wherever the chunks are split. */
export class LineSplitter {
  private partial: Buffer[] = [];
  private partialBytes = 0;
  private next = 1;
  private afterCr = false;
  private skipping = false;
  private readonly decoder: InputDecoder;

  constructor(private readonly options: LineOptions = {}) {
    this.decoder = new InputDecoder(options.name ?? "input");
  }

  push(bytes: Buffer): LineBatch {
    if (bytes.length === 0) return { first: this.next, lines: [] };
    const chunk = this.afterCr && bytes[0] === LF ? bytes.subarray(1) : bytes;
    this.afterCr = bytes[bytes.length - 1] === CR;
    const end = Math.max(chunk.lastIndexOf(LF), chunk.lastIndexOf(CR)) + 1;
    const batch = end > 0 ? this.complete(chunk.subarray(0, end)) : { first: this.next, lines: [] };
    this.keep(chunk.subarray(end));
    return batch;
  }

  /** The last line, when the input does not end with a line end. */
  end(): LineBatch {
    return this.partialBytes > 0 ? this.complete(Buffer.of(LF)) : { first: this.next, lines: [] };
  }

  private keep(bytes: Buffer): void {
    if (this.skipping || bytes.length === 0) return;
    this.partial.push(bytes);
    this.partialBytes += bytes.length;
    const { name = "input", maxBytes = MAX_LINE_BYTES, onProblem } = this.options;
    if (this.partialBytes <= maxBytes) return;
    const message = `${name}:${this.next}: the line is longer than the limit of ${formatSize(maxBytes)}`;
    this.partial = [];
    this.partialBytes = 0;
    this.skipping = true;
    if (!onProblem) throw new Failure(message);
    onProblem(message);
  }

  private complete(bytes: Buffer): LineBatch {
    const firstEnd = bytes.findIndex((byte) => byte === LF || byte === CR);
    this.keep(bytes.subarray(0, firstEnd));
    const text = this.decoder.decode(Buffer.concat([...this.partial, bytes.subarray(firstEnd)]), this.next);
    this.partial = [];
    this.partialBytes = 0;
    this.skipping = false;
    // Files joined by cat carry a byte-order mark at the start of each part.
    const unmarked = text.includes("\uFEFF") ? text.replace(/^\uFEFF+/gm, "") : text;
    const lines = unmarked.split(text.includes("\r") ? /\r\n?|\n/ : "\n");
    lines.pop();
    const first = this.next;
    this.next += lines.length;
    return { first, lines };
  }
}
