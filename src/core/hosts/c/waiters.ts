// A thread that calls a slot sleeps until the slot's JavaScript function returns. For the slots that must
// wait, that function belongs to a waiter: a worker that passes the arguments on, and sleeps in its turn.
// The slots always point at an idle one.
import { Worker } from "node:worker_threads";
import type { BlockingSlot } from "./engine.js";
import { type Pointer, writePointer } from "./native.js";

export interface WaiterData {
  /** The parameters of each slot. */
  slots: string[][];
  /** 1 while the answer is due, then the answer. */
  mailbox: BigInt64Array;
}

export type WaiterMessage = { pointers: Pointer[] } | { slot: number; args: never[] };

interface Waiter {
  mailbox: BigInt64Array;
  pointers: Pointer[];
}

/** One that the slots point at, and one to take its place at once. */
const IDLE_WANTED = 2;

export class Waiters {
  private slots: BlockingSlot[] = [];
  private readonly idle = new Set<Waiter>();
  private current?: Waiter;
  private starting = 0;

  constructor(
    private readonly serve: (slot: BlockingSlot, args: never[], finish: (result: number) => void) => void,
    private readonly onReady: () => void,
  ) {}

  /** Whether a thread that called such a slot now would be served. */
  get isReady(): boolean {
    return this.current !== undefined;
  }

  async install(slots: BlockingSlot[]): Promise<void> {
    this.slots = slots;
    // Most bindings never wait, so the second starts only once the first has had to.
    await this.start();
  }

  private start(): Promise<void> {
    const mailbox = new BigInt64Array(new SharedArrayBuffer(16));
    const workerData: WaiterData = { slots: this.slots.map(({ parameters }) => parameters), mailbox };
    const waiter: Waiter = { mailbox, pointers: [] };
    const worker = new Worker(new URL("waiter.js", import.meta.url), { workerData });
    this.starting++;
    return new Promise((resolve) => {
      worker.on("message", (message: WaiterMessage) => {
        if ("slot" in message) return this.occupy(waiter, this.slots[message.slot], message.args);
        waiter.pointers = message.pointers;
        this.starting--;
        this.idle.add(waiter);
        this.appoint();
        resolve();
      });
    });
  }

  private occupy(waiter: Waiter, slot: BlockingSlot, args: never[]): void {
    this.idle.delete(waiter);
    if (this.current === waiter) this.current = undefined;
    this.serve(slot, args, (result) => {
      Atomics.store(waiter.mailbox, 1, BigInt.asIntN(64, BigInt(result)));
      Atomics.store(waiter.mailbox, 0, 0n);
      Atomics.notify(waiter.mailbox, 0);
      this.idle.add(waiter);
      this.appoint();
    });
    if (this.idle.has(waiter)) return;
    while (this.idle.size + this.starting < IDLE_WANTED) this.start();
    this.appoint();
  }

  private appoint(): void {
    if (!this.current) {
      const [waiter] = this.idle;
      if (!waiter) return;
      for (const [index, { address }] of this.slots.entries()) writePointer(address, waiter.pointers[index]);
      this.current = waiter;
    }
    this.onReady();
  }
}
