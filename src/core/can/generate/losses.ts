// What a format cannot hold, gathered so that each kind of loss is one warning.

const MOST_EXAMPLES = 3;

export interface Generated {
  text: string;
  warnings: string[];
}

export class Losses {
  private readonly subjects = new Map<string, string[]>();

  /** `what` says what happens, and `subject` to what. */
  add(what: string, subject: string): void {
    if (!this.subjects.has(what)) this.subjects.set(what, []);
    this.subjects.get(what)?.push(subject);
  }

  list(): string[] {
    return [...this.subjects].map(([what, subjects]) => {
      const more = subjects.length - MOST_EXAMPLES;
      return `${what}: ${subjects.slice(0, MOST_EXAMPLES).join(", ")}${more > 0 ? ` and ${more} more` : ""}`;
    });
  }
}

/** Makes names distinct by adding `_2`, `_3` and so on. */
export class UniqueNames {
  private readonly taken = new Set<string>();
  private readonly counts = new Map<string, number>();

  constructor(private readonly suffix: (count: number) => string = (count) => `_${count + 1}`) {}

  take(wanted: string): string {
    let name = wanted;
    while (this.taken.has(name)) {
      const count = (this.counts.get(wanted) ?? 0) + 1;
      this.counts.set(wanted, count);
      name = wanted + this.suffix(count);
    }
    this.taken.add(name);
    return name;
  }
}

/** A name that is valid in DBC, C and TypeScript. */
export function identifierOf(name: string): string {
  return name.replace(/\W/g, "_").replace(/^(?=\d|$)/, "_");
}
