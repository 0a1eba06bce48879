// The global `AFB` that pages written for afb-daemon expect:
//   const afb = new AFB("api", token); const ws = new afb.ws(onOpen, onAbort);
//   ws.call("hello/ping", {}).then(...); ws.onevent("hello/tick", ...);
// Calls and events give whole envelopes, and a failed call rejects with its envelope.
import { PROTOCOL } from "../core/client/messages.js";

interface Options {
  base?: string;
  token?: string;
  host?: string;
  url?: string;
}

interface Context {
  token: string | undefined;
  uuid: string | undefined;
}

type Callback = (value?: unknown) => void;

const HUNG_UP = {
  jtype: "afb-reply",
  request: { status: "disconnected", code: -15, info: "server hung up" },
};

class AfbSocket {
  readonly url: string;
  readonly ws: WebSocket;
  onerror?: Callback;
  onclose?: Callback;
  private readonly pending = new Map<string, { resolve: Callback; reject: Callback }>();
  private readonly handlers = new Map<string, Callback[]>();
  private lastId = 0;

  constructor(
    address: string,
    private readonly context: Context,
    public onopen?: Callback,
    public onabort?: Callback,
  ) {
    const url = new URL(address);
    if (context.token) url.searchParams.set("x-afb-token", context.token);
    if (context.uuid) url.searchParams.set("x-afb-uuid", context.uuid);
    this.url = url.href;
    this.ws = new WebSocket(url, PROTOCOL);
    this.ws.onmessage = ({ data }) => this.receive(JSON.parse(data));
    this.ws.onopen = () => this.settle(this.onopen);
    this.ws.onerror = () => {
      this.settle(this.onabort);
      this.onerror?.(this);
    };
    this.ws.onclose = () => {
      this.failPending();
      this.onclose?.();
    };
  }

  call(method: string, args?: unknown, callId?: string | number): Promise<unknown> {
    return new Promise((resolve, reject) => {
      const id = callId ? String(callId) : this.freeId();
      if (this.pending.has(id)) throw new Error(`the call ${id} is still pending`);
      if (this.ws.readyState > WebSocket.OPEN) throw HUNG_UP;
      this.ws.send(
        JSON.stringify([2, id, method, args, ...(this.context.token ? [this.context.token] : [])]),
      );
      this.pending.set(id, { resolve, reject });
    });
  }

  /** `name` is an event, an API for all its events, or `*`. */
  onevent(name: string, handler: Callback): void {
    this.handlers.set(name, [...(this.handlers.get(name) ?? []), handler]);
  }

  /** No callback of the page follows. */
  close(): void {
    this.ws.onopen = this.ws.onerror = this.ws.onclose = this.ws.onmessage = null;
    this.ws.close();
    this.failPending();
  }

  /** Only one of `onopen` and `onabort` is ever called. */
  private settle(callback: Callback | undefined): void {
    this.onopen = this.onabort = undefined;
    callback?.(this);
  }

  private freeId(): string {
    while (this.pending.has(String(++this.lastId)));
    return String(this.lastId);
  }

  private receive([kind, id, envelope, token]: [
    number,
    string,
    { request?: Partial<Context> },
    string?,
  ]): void {
    if (kind === 5) {
      for (const name of new Set([id, id.split("/")[0], "*"])) {
        for (const handler of this.handlers.get(name) ?? []) handler(envelope);
      }
      return;
    }
    this.context.token = token ?? envelope.request?.token ?? this.context.token;
    this.context.uuid = envelope.request?.uuid ?? this.context.uuid;
    this.pending.get(id)?.[kind === 3 ? "resolve" : "reject"](envelope);
    this.pending.delete(id);
  }

  private failPending(): void {
    for (const { reject } of this.pending.values()) reject(HUNG_UP);
    this.pending.clear();
  }
}

/** A function rather than a class, because pages call it with and without `new`. */
function AFB(first?: string | Options, initialToken?: string): { context: Context; ws: unknown } {
  const { base, token, host, url } =
    typeof first === "object" && first ? first : ({ base: first } as Options);
  const scheme = location.protocol === "https:" ? "wss" : "ws";
  const address = url || `${scheme}://${host || location.host}/${(base || "api").replace(/^\//, "")}`;
  // Older pages rely on this default token.
  const context: Context = { token: token || initialToken || "HELLO", uuid: undefined };
  class Socket extends AfbSocket {
    constructor(onOpen?: Callback, onAbort?: Callback) {
      super(address, context, onOpen, onAbort);
    }
  }
  return { context, ws: Socket };
}

Object.assign(globalThis, { AFB });
