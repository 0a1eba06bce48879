// The worker thread of one waiter; see waiters.ts.
import { parentPort, workerData } from "node:worker_threads";
import { prepareKoffi } from "./signature.js";
import type { WaiterData, WaiterMessage } from "./waiters.js";

const { slots, mailbox } = workerData as WaiterData;
const koffi = prepareKoffi();

function post(message: WaiterMessage): void {
  parentPort?.postMessage(message);
}

function relay(slot: number, args: never[]): bigint {
  Atomics.store(mailbox, 0, 1n);
  post({ slot, args });
  while (Atomics.load(mailbox, 0) === 1n) Atomics.wait(mailbox, 0, 1n);
  return Atomics.load(mailbox, 1);
}

const pointers = slots.map((parameters, slot) => {
  const type = koffi.pointer(koffi.proto("intptr_t", parameters));
  return Number(koffi.register((...args: never[]) => relay(slot, args), type));
});

// A listener keeps the thread alive.
parentPort?.on("message", () => {});
post({ pointers });
