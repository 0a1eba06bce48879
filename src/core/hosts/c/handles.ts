import type { Pointer } from "./native.js";

/** No number is used twice, so a handle that the binding has given back is noticed, not mistaken. */
let lastHandle = 0x1000;

/** The objects that a binding knows by a pointer. */
export class Handles<Item> {
  private readonly items = new Map<Pointer, Item>();

  /** `noun` names such an object in the log. */
  constructor(private readonly noun: string) {}

  get size(): number {
    return this.items.size;
  }

  /** `handle` is for an object that is real memory. */
  add(item: Item, handle: Pointer = ++lastHandle): Pointer {
    this.items.set(handle, item);
    return handle;
  }

  find(handle: Pointer): Item | undefined {
    return this.items.get(handle);
  }

  get(handle: Pointer): Item {
    const item = this.items.get(handle);
    if (item !== undefined) return item;
    throw new Error(handle ? `the ${this.noun} is not valid, or was released` : `the ${this.noun} is NULL`);
  }

  delete(handle: Pointer): void {
    this.items.delete(handle);
  }
}
