// A device by its address, which is a port's path or tcp:HOST:PORT, and a connection to it that comes back.
import { once } from "node:events";
import { lstatSync, readlinkSync } from "node:fs";
import { connect } from "node:net";
import type { Duplex } from "node:stream";
import { setTimeout as delay } from "node:timers/promises";
import { Backoff } from "../io/backoff.js";
import { errorCode, Failure, reasonOf, UsageError } from "../io/errors.js";
import { preview } from "../io/json.js";
import { openPort, type PortOptions } from "./port.js";

export interface ConnectionOptions extends PortOptions {
  signal: AbortSignal;
  /** Whether a device that is not there at the start is waited for, rather than a failure. */
  wait?: boolean;
  onNotice(message: string): void;
}

export const KEEP_ALIVE_MS = 5000;
const CONNECT_TIMEOUT_MS = 10_000;
const FIRST_RETRY_MS = 50;
const LONGEST_RETRY_MS = 500;
/** A connection that ends sooner than this does not reset the delay between attempts. */
const STEADY_MS = 1000;

/** Reads `HOST:PORT` or `[IPV6]:PORT`, and also `PORT` when there is a default host. */
export function parseAddress(text: string, defaultHost?: string): { host: string; port: number } {
  const [, bracketed, plain, port] =
    /^(?:tcp:(?:\/\/)?)?(?:(?:\[([^\]]+)\]|([^:/]*)):)?(\d+)$/.exec(text) ?? [];
  const host = bracketed || plain || defaultHost;
  if (host && Number(port) <= 65535) return { host, port: Number(port) };
  throw new UsageError(`expected ${defaultHost ? "[HOST:]PORT" : "HOST:PORT"}, found ${preview(text)}`);
}

export function isSocketAddress(address: string): boolean {
  return address.startsWith("tcp:");
}

/** Opens a device. The stream fires `close` when it goes away, and its errors need no listener. */
export async function openDevice(
  address: string,
  options: PortOptions & { signal?: AbortSignal },
): Promise<Duplex> {
  if (!isSocketAddress(address)) return openPort(address, options);
  const socket = connect({ ...parseAddress(address), noDelay: true, timeout: CONNECT_TIMEOUT_MS });
  socket.on("error", () => {}).once("timeout", () => socket.destroy(new Error("timed out")));
  try {
    await once(socket, "connect", { signal: options.signal });
    return socket.setTimeout(0).setKeepAlive(true, KEEP_ALIVE_MS);
  } catch (cause) {
    socket.destroy();
    const reason = reasonOf(cause instanceof AggregateError ? cause.errors[0] : cause);
    throw new Failure(`cannot connect to ${address}: ${reason}`, { cause });
  }
}

/** Gives the device each time it is there. Ask for the next connection once the last has ended. */
export async function* connections(address: string, options: ConnectionOptions): AsyncGenerator<Duplex> {
  const { signal, onNotice } = options;
  const backoff = new Backoff(FIRST_RETRY_MS, LONGEST_RETRY_MS);
  let device = await openDevice(address, options).catch((error) => {
    if (signal.aborted) return undefined;
    if (!options.wait || error instanceof UsageError) throw error;
    onNotice(`${reasonOf(error)}; waiting for it`);
    return reopen(address, options, backoff, undefined);
  });
  while (device) {
    const link = linkIdentity(address);
    const openedAt = performance.now();
    yield* lend(device, signal);
    if (signal.aborted) return;
    if (performance.now() - openedAt > STEADY_MS) backoff.reset();
    onNotice(`lost ${address}; waiting for it to come back`);
    device = await reopen(address, options, backoff, link);
  }
}

async function* lend(device: Duplex, signal: AbortSignal): AsyncGenerator<Duplex> {
  const closed = new Promise((resolve) => device.once("close", resolve));
  const close = (): void => void device.destroy();
  signal.addEventListener("abort", close);
  try {
    if (!signal.aborted) yield device;
  } finally {
    signal.removeEventListener("abort", close);
    close();
    await closed;
  }
}

async function reopen(
  address: string,
  options: ConnectionOptions,
  backoff: Backoff,
  staleLink: string | undefined,
): Promise<Duplex | undefined> {
  const { signal, onNotice } = options;
  const told = new Set<string>();
  for (;;) {
    await delay(backoff.next(), undefined, { signal }).catch(() => {});
    if (signal.aborted) return undefined;
    if (staleLink !== undefined && staleLink === linkIdentity(address)) continue;
    try {
      const device = await openDevice(address, options);
      onNotice(`opened ${address}`);
      return device;
    } catch (error) {
      // Absence is expected. Any other cause, such as a permission, would keep the user waiting in vain.
      const isAbsent = ["ENOENT", "ECONNREFUSED", "ABORT_ERR"].includes(
        errorCode((error as Error).cause) ?? "",
      );
      if (!isAbsent && !told.has(reasonOf(error))) onNotice(`${reasonOf(error)}; still trying`);
      told.add(reasonOf(error));
    }
  }
}

/**
 * Tells one link to a pseudo-terminal from the next. A killed program leaves its link behind, and the number
 * that it points to goes to the next terminal window, which we must not take over.
 */
function linkIdentity(address: string): string | undefined {
  try {
    const { ino, ctimeNs } = lstatSync(address, { bigint: true });
    return readlinkSync(address).startsWith("/dev/pts/") ? `${ino} ${ctimeNs}` : undefined;
  } catch {
    return undefined;
  }
}
