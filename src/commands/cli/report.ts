// What a command says on stderr.
import { printable } from "../../core/io/terminal.js";

const MOST_PROBLEMS_SHOWN = 100;

let commandName = "afb-toolkit";

export function setCommandName(name: string): void {
  commandName = name;
}

/** Prints `command: message` as one line. */
export function report(message: string): void {
  process.stderr.write(`${commandName}: ${printable(message)}\n`);
}

export function warn(message: string): void {
  report(`warning: ${message}`);
}

/** Reports and counts the bad lines or frames of a stream. */
export class Problems {
  count = 0;

  /** `noun` is what the closing line counts, in the singular. */
  constructor(private readonly noun: string = "bad line") {}

  readonly add = (message: string): void => {
    this.count++;
    if (this.count <= MOST_PROBLEMS_SHOWN) report(message);
    // A live stream may run for days: keep saying that it is still wrong, ever more rarely.
    else if (Number.isInteger(Math.log2(this.count))) report(`${message} (${this.count} so far)`);
  };

  /** Prints the count, and gives the command's exit code. */
  finish(): number {
    if (this.count > 0) report(`${this.count} ${this.noun}${this.count === 1 ? "" : "s"} skipped`);
    return this.count > 0 ? 1 : 0;
  }
}
