// What a command says on stderr.
import { ProblemCounter } from "../../core/io/problem-counter.js";
import { printable } from "../../core/io/terminal.js";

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
export class Problems extends ProblemCounter {
  /** `noun` is what the closing line counts, in the singular. */
  constructor(private readonly noun: string = "bad line") {
    super(report);
  }

  /** Prints the count, and gives the command's exit code. */
  finish(): number {
    if (this.count > 0) report(`${this.count} ${this.noun}${this.count === 1 ? "" : "s"} skipped`);
    return this.count > 0 ? 1 : 0;
  }
}
