// Clean ends for commands that have something to finish: a store to commit, a link to remove.

let controller: AbortController | undefined;

/**
 * A signal that aborts on Ctrl-C, SIGTERM, SIGHUP or a closed stdout. A command that asks for it must then
 * return from `run`. A second signal ends the process at once.
 */
export function stopSignal(): AbortSignal {
  if (!controller) {
    controller = new AbortController();
    for (const signal of ["SIGINT", "SIGTERM", "SIGHUP"]) process.once(signal, requestStop);
  }
  return controller.signal;
}

/** Asks the command to finish. False when it never asked for `stopSignal`, and so can simply be ended. */
export function requestStop(): boolean {
  controller?.abort();
  return controller !== undefined;
}

/** Passes on the items of a stream until the signal aborts, even while the stream is silent. */
export async function* untilStopped<Item>(
  items: AsyncIterable<Item>,
  signal: AbortSignal,
): AsyncGenerator<Item> {
  const iterator = items[Symbol.asyncIterator]();
  let interrupt = (): void => {};
  signal.addEventListener("abort", () => interrupt(), { once: true });
  while (!signal.aborted) {
    // Not Promise.race with one lasting promise: that would keep every item in memory.
    const next = await new Promise<IteratorResult<Item> | undefined>((resolve, reject) => {
      interrupt = () => resolve(undefined);
      iterator.next().then(resolve, reject);
    });
    if (!next || next.done) return;
    yield next.value;
  }
}
