// Reading and writing streams that may close at any moment.
import type { Duplex, Readable } from "node:stream";

/** All the bytes of a stream. Node's own iterator throws at a hang-up, and drops what it had already read. */
export async function* chunksOf(stream: Readable): AsyncGenerator<Buffer> {
  let wake = (): void => {};
  for (const event of ["readable", "end", "close"]) stream.on(event, () => wake());
  for (;;) {
    const chunk: Buffer | null = stream.read();
    if (chunk) yield chunk;
    else if (stream.destroyed || stream.readableEnded) return;
    else {
      await new Promise<void>((resolve) => {
        wake = resolve;
      });
    }
  }
}

/** Resolves to whether the bytes were taken before the stream closed. */
export function writeTo(stream: Duplex, bytes: Uint8Array): Promise<boolean> {
  return new Promise((resolve) => {
    const fail = (): void => resolve(false);
    stream.once("close", fail).write(bytes, (error) => {
      stream.off("close", fail);
      resolve(!error && !stream.destroyed);
    });
  });
}
