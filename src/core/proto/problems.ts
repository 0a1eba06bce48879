import { Failure } from "../io/errors.js";
import type { Declaration } from "./model.js";

const MOST_PROBLEMS = 1000;

/** All that is wrong with a schema. The message is the first problem, with a count of the others. */
export class SchemaError extends Failure {
  override name = "SchemaError";

  /** Each problem is one line: `file:line: what is wrong`. */
  constructor(readonly problems: string[]) {
    super(problems[0] + (problems.length > 1 ? ` (and ${problems.length - 1} more)` : ""));
  }
}

/** Collects problems, so that one run reports them all. */
export class ProblemList {
  private readonly found = new Map<string, { path: string; line: number }>();

  add(path: string, line: number | undefined, message: string): void {
    this.found.set(`${path}${line ? `:${line}` : ""}: ${message}`, { path, line: line ?? 0 });
    if (this.found.size >= MOST_PROBLEMS) this.throwIfAny();
  }

  at({ file, line }: Pick<Declaration, "file" | "line">, message: string): void {
    this.add(file.path, line, message);
  }

  /** Throws them file by file, in the order of their lines. */
  throwIfAny(): void {
    if (this.found.size === 0) return;
    const paths = [...new Set([...this.found.values()].map(({ path }) => path))];
    const sorted = [...this.found].sort(
      ([, a], [, b]) => paths.indexOf(a.path) - paths.indexOf(b.path) || a.line - b.line,
    );
    throw new SchemaError(sorted.map(([text]) => text));
  }
}
