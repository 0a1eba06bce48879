import type { Declaration } from "../model.js";
import type { ProblemList } from "../problems.js";

export type Owner = Pick<Declaration, "fullName" | "file" | "line">;

/** The C names of one scope. Two declarations that get the same one are a problem, not a compiler's riddle. */
export class NameTable {
  private readonly owners = new Map<string, Owner>();

  constructor(private readonly problems: ProblemList) {}

  claim(owner: Owner, ...names: string[]): void {
    for (const name of names) {
      const other = this.owners.get(name);
      if (other && other !== owner) {
        this.problems.at(
          owner,
          `${owner.fullName} and ${other.fullName} both need the C name ${name}; rename one`,
        );
        return;
      }
      this.owners.set(name, owner);
    }
  }
}
