import { LAST_ID } from "./control.js";

/** Hands out 16-bit ids in turn, so that a late message about an old one finds no new owner. */
export class IdPool {
  private last = 0;
  private readonly taken = new Set<number>();

  get size(): number {
    return this.taken.size;
  }

  /** 0 when all are taken. */
  take(): number {
    if (this.taken.size >= LAST_ID) return 0;
    do this.last = (this.last % LAST_ID) + 1;
    while (this.taken.has(this.last));
    this.taken.add(this.last);
    return this.last;
  }

  release(id: number): void {
    this.taken.delete(id);
  }
}
