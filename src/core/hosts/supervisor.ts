// Keeps a guest running: starts its process, notices a crash or a hang, and starts another.
import { setTimeout as delay } from "node:timers/promises";
import { Backoff } from "../io/backoff.js";
import { reasonOf } from "../io/errors.js";
import { Connection } from "./connection.js";
import type { Host } from "./host.js";
import { reportFault } from "./operations.js";
import { type GuestCommand, GuestProcess } from "./process.js";
import { type LoadMessage, PROTOCOL_VERSION } from "./protocol.js";

export interface SupervisorOptions {
  command: GuestCommand;
  load: Pick<LoadMessage, "path" | "uid" | "settings" | "threads" | "rootdir">;
  /** False under `--fail`. */
  restarts: boolean;
}

/** A process that lasts this long was no failed start, so the next delay is short again. */
const STABLE_MS = 10_000;
/** The least time that a guest gets for starting, however short `--apitimeout` is. */
const START_MS = 60_000;
const BEAT_MS = 250;
/** A short `--apitimeout` must not make a busy machine look like a hang. */
const LEAST_SILENCE_MS = 2000;

export class Supervisor {
  private process?: GuestProcess;
  private isUp = false;
  private readonly backoff = new Backoff();
  private readonly stopping = new AbortController();
  private readonly unregister: () => void;

  constructor(
    private readonly host: Host,
    private readonly options: SupervisorOptions,
  ) {
    this.unregister = host.binder.lifecycle.afterEnd(() => this.stop());
  }

  /** Loads the binding. Gives what the guest answered. */
  async start(): Promise<unknown> {
    const answer = await this.launch().loaded;
    this.isUp = true;
    return answer;
  }

  async stop(): Promise<void> {
    this.stopping.abort();
    this.unregister();
    this.host.release();
    await this.process?.finish();
  }

  private launch(): { connection: Connection; loaded: Promise<unknown> } {
    const { host } = this;
    const guest = new GuestProcess(this.options.command);
    const hung = (_: Connection, { what }: { what: string }): void => guest.kill(`hung in ${what}`);
    const connection = new Connection(host, guest.socket, { hung });
    const heartbeat = this.watchForHang(connection, guest);
    const startedAt = performance.now();
    this.process = guest;
    host.connection = connection;
    guest.ended.then((outcome) => {
      clearInterval(heartbeat);
      if (performance.now() - startedAt > STABLE_MS) this.backoff.reset();
      this.onEnd(outcome);
    });
    const facts = {
      version: PROTOCOL_VERSION,
      levels: [...host.log.levels],
      timeout: host.binder.apiTimeout,
    };
    return { connection, loaded: connection.setUp({ op: "load", ...facts, ...this.options.load }) };
  }

  /** Counts beats rather than time, so that a pause of the binder itself is not blamed on the guest. */
  private watchForHang(connection: Connection, guest: GuestProcess): NodeJS.Timeout {
    const { channel, calls } = connection;
    const timeoutMs = this.host.binder.apiTimeout * 1000;
    let silentMs = 0;
    const beat = (): void => {
      connection.tellAllLevels();
      silentMs = channel.heard ? 0 : silentMs + BEAT_MS;
      channel.heard = false;
      if (timeoutMs === 0) return;
      if (silentMs === LEAST_SILENCE_MS / 2) channel.ask({ op: "ping" });
      if (silentMs <= Math.max(timeoutMs, connection.isLoading ? START_MS : LEAST_SILENCE_MS)) return;
      if (silentMs > calls.longestTimeoutMs) guest.kill(`hung for ${Math.floor(silentMs / 1000)} s`);
    };
    return setInterval(beat, BEAT_MS).unref();
  }

  private onEnd(outcome: string): void {
    if (this.stopping.signal.aborted) return;
    const { host, isUp } = this;
    this.isUp = false;
    host.disconnect(outcome.startsWith("cannot") ? outcome : `its process ${outcome}`);
    // A process that ends while it loads is reported by whoever waits for that.
    if (!isUp) return;
    const waitMs = this.options.restarts ? this.backoff.next() : undefined;
    reportFault(host, host.log, "its process", outcome + nextStep(waitMs));
    if (waitMs !== undefined) host.restart = this.restart(waitMs);
  }

  /** Calls wait for one attempt. It gives the reason if it failed. */
  private async restart(waitMs: number): Promise<string | undefined> {
    const { host } = this;
    const { signal } = this.stopping;
    try {
      await delay(waitMs, undefined, { signal });
      const { connection, loaded } = this.launch();
      await loaded;
      await host.resume(connection);
      if (host.connection !== connection) throw new Error("its process ended");
    } catch (error) {
      if (!signal.aborted) await this.retry(reasonOf(error));
      return reasonOf(error);
    }
    this.isUp = true;
    host.restart = undefined;
    host.log.announce("it runs again");
    return undefined;
  }

  private async retry(reason: string): Promise<void> {
    this.process?.kill();
    await this.process?.ended;
    const waitMs = this.backoff.next();
    this.host.log.error(`the restart failed: ${reason}${nextStep(waitMs)}`);
    this.host.restart = this.restart(waitMs);
  }
}

function nextStep(waitMs: number | undefined): string {
  return waitMs === undefined ? "" : `; starting it again in ${waitMs / 1000} s`;
}
