// Counts the frames that gave no record.
import { type CanFrame, formatId } from "../../core/can/frame.js";

const MOST_IDS_COUNTED = 10_000;
const MOST_IDS_SHOWN = 8;

export class Tally {
  errorFrames = 0;
  private unknownFrames = 0;
  /** An extended id is kept as its complement. */
  private readonly counts = new Map<number, number>();

  addUnknown({ id, extended }: CanFrame): void {
    const key = extended ? ~id : id;
    const count = this.counts.get(key);
    this.unknownFrames++;
    if (count !== undefined || this.counts.size < MOST_IDS_COUNTED) this.counts.set(key, (count ?? 0) + 1);
  }

  summary(): string[] {
    const shown = [...this.counts].sort(([, a], [, b]) => b - a).slice(0, MOST_IDS_SHOWN);
    const ids = shown.map(([key, count]) => `${key < 0 ? formatId(~key, true) : formatId(key)} (${count})`);
    if (this.counts.size > MOST_IDS_SHOWN) ids.push("...");
    const distinct = `${this.counts.size === MOST_IDS_COUNTED ? "at least " : ""}${plural(this.counts.size, "unknown id")}`;
    return [
      ...(this.unknownFrames > 0
        ? [`${plural(this.unknownFrames, "frame")} with ${distinct}: ${ids.join(", ")}`]
        : []),
      ...(this.errorFrames > 0 ? [plural(this.errorFrames, "error frame")] : []),
    ];
  }
}

function plural(count: number, noun: string): string {
  return `${count} ${noun}${count === 1 ? "" : "s"}`;
}
