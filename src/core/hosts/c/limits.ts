// How the threads of a C binding follow from --threads-max.

/** Node's pool has at most 1024 threads. */
export const MOST_THREADS = 256;

/** With this many threads inside synchronous calls, only the binding's calls to itself still start. */
export function crowdFor(threads: number): number {
  return threads + 3;
}

/** With this many, a further synchronous call fails. */
export function mostBlockedFor(threads: number): number {
  return crowdFor(threads) + 16;
}

export function poolSizeFor(threads: number): number {
  // Node itself needs a few, to load modules.
  return threads === 1 ? 2 : threads + mostBlockedFor(threads) + 4;
}
