// Frames from a log in any of the text formats, which are told apart line by line.
import { Failure } from "../../io/errors.js";
import { readLines } from "../../io/lines.js";
import { inputName } from "../../io/text.js";
import type { ReceivedFrame } from "../frame.js";
import { AscParser } from "./asc.js";
import { parseCandumpLine } from "./candump.js";
import { parsePlainLine } from "./plain-line.js";

/** The frames that one read completed, with the line number of each. */
export interface FrameBatch {
  frames: ReceivedFrame[];
  lineNumbers: number[];
}

/** The longest line that any of the formats writes is far shorter. */
const LONGEST_FRAME_LINE = 4096;

export class LogParser {
  private readonly asc = new AscParser();
  private afterErrorFrame = false;

  /** Gives undefined for a line that rightly holds no frame, and fails on a bad one. */
  parse(line: string): ReceivedFrame | undefined {
    return parsePlainLine(line) ?? this.parseOther(line);
  }

  private parseOther(line: string): ReceivedFrame | undefined {
    const text = line.trim();
    if (text === "" || text.startsWith("//") || text.startsWith("#")) return undefined;
    // `candump -e` explains an error frame on indented lines.
    if (this.afterErrorFrame && /^\t+[a-z-]+(\{|$)/.test(line)) return undefined;
    if (AscParser.recognises(text)) return this.asc.parse(text);
    if (text.length > LONGEST_FRAME_LINE)
      throw new Failure(`expected a frame, found a line of ${text.length} characters`);
    const frame = parseCandumpLine(text);
    this.afterErrorFrame = frame.error === true;
    return frame;
  }
}

/** Reads frames from a file, stdin (`-`) or a stream. A bad line goes to `onProblem` and is skipped. */
export async function* readFrames(
  input: string | AsyncIterable<Buffer>,
  options: { name?: string; onProblem: (message: string) => void },
): AsyncGenerator<FrameBatch> {
  const name = options.name ?? (typeof input === "string" ? inputName(input) : "input");
  const parser = new LogParser();
  for await (const { first, lines } of readLines(input, options)) {
    const batch: FrameBatch = { frames: [], lineNumbers: [] };
    for (let index = 0; index < lines.length; index++) {
      try {
        const frame = parser.parse(lines[index]);
        if (!frame) continue;
        batch.frames.push(frame);
        batch.lineNumbers.push(first + index);
      } catch (error) {
        if (!(error instanceof Failure)) throw error;
        options.onProblem(`${name}:${first + index}: ${error.message}`);
      }
    }
    if (batch.frames.length > 0) yield batch;
  }
}
