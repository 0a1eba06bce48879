import type { Deframer } from "./deframer.js";

/** The frames of a live stream, in batches. It keeps the time for a receiver that holds something back. */
export async function* readFrames<Item>(
  input: AsyncIterable<Uint8Array>,
  deframer: Deframer<Item>,
): AsyncGenerator<Item[]> {
  const chunks = input[Symbol.asyncIterator]();
  let pending: Promise<IteratorResult<Uint8Array>> | undefined;
  // Only the time spent waiting for bytes counts, not the time that a slow consumer takes.
  let waited = { offset: -1, ms: 0 };
  try {
    for (;;) {
      pending ??= chunks.next();
      const { holding } = deframer;
      if (holding && holding.offset !== waited.offset) waited = { offset: holding.offset, ms: 0 };
      const start = performance.now();
      const next = await (holding ? within(pending, holding.ms - waited.ms) : pending);
      waited.ms += performance.now() - start;
      if (next?.done) break;
      if (next) pending = undefined;
      else waited.ms = 0;
      const items = next ? deframer.push(next.value) : deframer.release();
      if (items.length > 0) yield items;
    }
  } finally {
    pending?.catch(() => {});
    chunks.return?.().catch(() => {});
  }
  const last = deframer.end();
  if (last.length > 0) yield last;
}

function within<Result>(promise: Promise<Result>, ms: number): Promise<Result | undefined> {
  if (ms <= 0) return Promise.resolve(undefined);
  return new Promise((resolve, reject) => {
    // After a stall of the process, bytes that are already waiting go first.
    const timer = setTimeout(() => setImmediate(resolve, undefined), ms);
    promise.then(resolve, reject).finally(() => clearTimeout(timer));
  });
}
