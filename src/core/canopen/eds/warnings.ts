export type Warn = (message: string) => void;

const MOST_OF_A_KIND = 100;

/** The warnings about one file. A flood of one kind is cut short, so that it hides no other. */
export class Warnings {
  private readonly counts = new Map<string, number>();
  private readonly kept: { line: number; message: string }[] = [];

  constructor(private readonly file: string) {}

  /** `kind` is a plural, for the line that counts those not shown. */
  add(kind: string, line: number, message: string): void {
    const count = (this.counts.get(kind) ?? 0) + 1;
    this.counts.set(kind, count);
    if (count <= MOST_OF_A_KIND) this.kept.push({ line, message });
  }

  /** Gives them in the order of their lines. */
  flush(warn: Warn): void {
    for (const { line, message } of this.kept.sort((a, b) => a.line - b.line)) {
      warn(`${this.file}:${line}: ${message}`);
    }
    for (const [kind, count] of this.counts) {
      if (count > MOST_OF_A_KIND) warn(`${this.file}: ${count - MOST_OF_A_KIND} more ${kind}`);
    }
  }
}
