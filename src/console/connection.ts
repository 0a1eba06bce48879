// The console's one WebSocket. It has the visitor's session and token, and no other rights.
import { type Client, connect } from "../core/client/browser.js";
import type { Suggestion } from "../core/http/console.js";
import { Backoff } from "../core/io/backoff.js";
import { load, save } from "./storage.js";

export interface Settings {
  rootApi: string;
  monitoring: boolean;
  suggestions: Suggestion[];
  /** The binder's clock, in seconds. */
  time: number;
}

export class Connection {
  private readonly readyHandlers: (() => void)[] = [];
  private readonly clockOffset: number;

  private constructor(
    readonly client: Client,
    readonly settings: Settings,
  ) {
    this.clockOffset = settings.time - Date.now() / 1000;
    let previous = client.state;
    client.onState((state) => {
      if (state === "open" && previous !== "open") this.announce();
      previous = state;
    });
  }

  /** Waits for the binder for as long as it takes. */
  static async open(): Promise<Connection> {
    const token = takeTokenFromAddress() ?? load<string>("sessionStorage", "token");
    for (const backoff = new Backoff(); ; ) {
      try {
        const settings: Settings = await (await fetch("settings.json")).json();
        return new Connection(await connect(settings.rootApi || "/", { token, reconnect: true }), settings);
      } catch {
        await new Promise((resolve) => setTimeout(resolve, backoff.next()));
      }
    }
  }

  get isOpen(): boolean {
    return this.client.state === "open";
  }

  /** The time on the binder's clock, which stored history also has. */
  now(): number {
    return Date.now() / 1000 + this.clockOffset;
  }

  /** Calls back now, after each reconnection, and when the token changes. */
  onReady(handler: () => void): void {
    this.readyHandlers.push(handler);
    handler();
  }

  setToken(token: string): void {
    this.client.token = token || undefined;
    save("sessionStorage", "token", this.client.token);
    this.announce();
  }

  private announce(): void {
    for (const handler of this.readyHandlers) handler();
  }
}

/** A token in the address is kept for this tab, and leaves the address bar and the history. */
function takeTokenFromAddress(): string | undefined {
  const token = new URLSearchParams(location.search).get("token");
  if (token === null) return undefined;
  save("sessionStorage", "token", token);
  history.replaceState(null, "", location.pathname + location.hash);
  return token;
}
