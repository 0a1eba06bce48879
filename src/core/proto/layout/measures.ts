import { MAX_DEPTH } from "../../io/limits.js";
import type { Layout } from "./layout.js";
import type { Struct } from "./types.js";

/** A fact about each struct that rests on the same fact about the structs in it. */
export class Measures<Value> {
  private readonly known = new Map<Struct, Value>();
  private depth = 0;

  /** `endless` is the value of a struct that is met again while it is being measured. */
  constructor(
    private readonly layout: Layout,
    private readonly endless: Value,
    private readonly measure: (struct: Struct) => Value,
  ) {}

  of(struct: Struct): Value {
    if (this.known.has(struct)) return this.known.get(struct) as Value;
    this.known.set(struct, this.endless);
    if (this.depth++ < MAX_DEPTH) this.known.set(struct, this.measure(struct));
    else
      this.layout.run.problems.at(struct.source, `messages hold each other deeper than ${MAX_DEPTH} levels`);
    this.depth--;
    return this.known.get(struct) as Value;
  }
}

export function total<Item>(items: Item[], measure: (item: Item) => number): number {
  return items.reduce((sum, item) => sum + measure(item), 0);
}

/** 0 when there are no items. */
export function greatest<Item>(items: Item[], measure: (item: Item) => number): number {
  return items.reduce((most, item) => Math.max(most, measure(item)), 0);
}
