// A client of x-afb-ws-json1. It imports nothing of Node: node.ts and browser.ts bring the socket.
import { Reply } from "../binder/reply.js";
import type { Value } from "../binder/types.js";
import { Backoff } from "../io/backoff.js";
import { compileGlob } from "../io/glob.js";
import { stringifyJson } from "../io/json.js";
import { type Incoming, parseIncoming } from "./messages.js";

export interface ClientOptions {
  token?: string;
  /** The session to join. */
  uuid?: string;
  /** After a lost connection, connect again with back-off and repeat the calls made with `subscribe`. */
  reconnect?: boolean;
}

/** An open WebSocket. */
export interface Channel {
  send(text: string): void;
  close(): void;
  /** Stops and resumes reading, where the platform can. */
  setPaused?(paused: boolean): void;
}

export interface ChannelEvents {
  message(text: string): void;
  close(reason: string): void;
}

/** Opens a channel to a URL, or rejects. */
export type Dial = (url: URL, events: ChannelEvents) => Promise<Channel>;

export type ClientState = "open" | "reconnecting" | "closed";

/** Receives a reply, with the envelope as the binder wrote it. */
export type ReplyHandler = (reply: Reply, envelope: string) => void;

type Handler = (data: Value, name: string, envelope: string) => void;

const HANG_UP = Reply.error("disconnected", "server hung up");
const HANG_UP_ENVELOPE =
  '{"jtype":"afb-reply","request":{"status":"disconnected","code":-15,"info":"server hung up"}}';

export class Client {
  state: ClientState = "reconnecting";
  /** The token for the next calls. It follows the binder's refreshes. */
  token: string | undefined;
  private uuid: string | undefined;
  private sentToken: string | undefined;
  private channel?: Channel;
  private lastId = 0;
  private readonly pending = new Map<string, ReplyHandler>();
  private readonly handlers = new Set<{ matches(name: string): boolean; handler: Handler }>();
  private readonly stateHandlers = new Set<(state: ClientState, reason: string) => void>();
  /** The calls to repeat after a reconnection, in order, by their text. */
  private readonly repeated = new Map<string, [api: string, verb: string, json: string]>();
  private readonly backoff = new Backoff();
  private retry?: ReturnType<typeof setTimeout>;

  constructor(
    private readonly url: URL,
    private readonly dial: Dial,
    private readonly options: ClientOptions = {},
  ) {
    this.token = options.token;
    this.uuid = options.uuid;
  }

  /** Connects for the first time. */
  async open(): Promise<this> {
    const url = new URL(this.url);
    if (this.uuid !== undefined) url.searchParams.set("uuid", this.uuid);
    if (this.token !== undefined) url.searchParams.set("token", this.token);
    this.sentToken = this.token;
    const events = {
      message: (text: string) => this.receive(text),
      close: (reason: string) => this.lost(reason),
    };
    const channel = await this.dial(url, events);
    if (this.state === "closed") channel.close();
    else {
      this.channel = channel;
      this.backoff.reset();
      for (const [api, verb, json] of this.repeated.values()) this.repeatNow(api, verb, json);
      this.setState("open", "connected");
    }
    return this;
  }

  /** Calls a verb. Gives its value, or throws a `VerbError`. */
  async call(api: string, verb: string, args?: unknown): Promise<Value> {
    return (await this.invoke(api, verb, args)).unwrap();
  }

  /** Like `call`, but gives the whole reply, failed or not. */
  invoke(api: string, verb: string, args?: unknown): Promise<Reply> {
    return new Promise((resolve) => this.send(api, verb, stringifyJson(args), resolve));
  }

  /** Like `call`, for a verb that subscribes or unsubscribes: it is repeated after each reconnection. */
  async subscribe(api: string, verb: string, args?: unknown): Promise<Value> {
    const value = await this.call(api, verb, args);
    this.repeat(api, verb, stringifyJson(args));
    return value;
  }

  /** Handles the events whose name matches a glob. Returns the way to stop. */
  on(pattern: string, handler: Handler): () => void {
    const entry = { matches: compileGlob(pattern), handler };
    this.handlers.add(entry);
    return () => void this.handlers.delete(entry);
  }

  /** Follows the state of the connection. Returns the way to stop. */
  onState(handler: (state: ClientState, reason: string) => void): () => void {
    this.stateHandlers.add(handler);
    return () => void this.stateHandlers.delete(handler);
  }

  /** Calls a verb with an argument that is JSON text already. `onReply` is called exactly once. */
  send(api: string, verb: string, json: string, onReply: ReplyHandler): void {
    if (!this.channel) {
      queueMicrotask(() => onReply(HANG_UP, HANG_UP_ENVELOPE));
      return;
    }
    const id = String(++this.lastId);
    const token = this.token === this.sentToken ? "" : `,${JSON.stringify(this.token ?? "")}`;
    this.sentToken = this.token;
    this.pending.set(id, onReply);
    this.channel.send(`[2,"${id}",${JSON.stringify(`${api}/${verb}`)},${json}${token}]`);
  }

  /** Sends an event to the binder, which the protocol allows and today's binders ignore. */
  sendEvent(name: string, json: string): void {
    this.channel?.send(`[5,${JSON.stringify(name)},${json}]`);
  }

  /** Makes a call part of what is repeated after each reconnection. */
  repeat(api: string, verb: string, json: string): void {
    const key = `${api}/${verb} ${json}`;
    this.repeated.delete(key);
    this.repeated.set(key, [api, verb, json]);
  }

  /** Stops reading, so that a slow consumer slows the stream down. Browsers cannot. */
  setPaused(paused: boolean): void {
    this.channel?.setPaused?.(paused);
  }

  /** Ends the connection. Pending calls fail with `disconnected`. */
  close(): void {
    if (this.state === "closed") return;
    clearTimeout(this.retry);
    this.channel?.close();
    this.disconnect();
    this.setState("closed", "closed by the client");
  }

  private receive(text: string): void {
    let message: Incoming | undefined;
    try {
      message = parseIncoming(text);
    } catch {
      this.channel?.close();
      this.lost("the server sent a message that is not of this protocol");
      return;
    }
    if (message?.kind === "event") {
      const { name, data, envelope } = message;
      for (const { matches, handler } of this.handlers) if (matches(name)) handler(data, name, envelope);
    } else if (message) {
      if (message.token !== undefined) this.token = this.sentToken = message.token;
      this.uuid = message.uuid ?? this.uuid;
      const onReply = this.pending.get(message.id);
      this.pending.delete(message.id);
      onReply?.(message.reply, message.envelope);
    }
  }

  /** A binder that has just started may refuse for a while, until its device or its link is back. */
  private repeatNow(api: string, verb: string, json: string, backoff: Backoff = new Backoff()): void {
    const { channel } = this;
    this.send(api, verb, json, (reply) => {
      if (reply.ok || this.channel !== channel) return;
      for (const handler of this.stateHandlers)
        handler("open", `${api}/${verb} failed with ${reply.status}; retrying`);
      const timer = setTimeout(
        () => this.channel === channel && this.repeatNow(api, verb, json, backoff),
        backoff.next(),
      );
      (timer as { unref?(): void }).unref?.();
    });
  }

  private lost(reason: string): void {
    if (!this.channel) return;
    this.disconnect();
    if (this.state === "closed") return;
    if (this.options.reconnect) this.reconnectLater();
    this.setState(this.options.reconnect ? "reconnecting" : "closed", reason);
  }

  private reconnectLater(): void {
    if (this.state === "closed") return;
    this.retry = setTimeout(() => this.open().catch(() => this.reconnectLater()), this.backoff.next());
  }

  private disconnect(): void {
    this.channel = undefined;
    const waiting = [...this.pending.values()];
    this.pending.clear();
    for (const onReply of waiting) onReply(HANG_UP, HANG_UP_ENVELOPE);
  }

  private setState(state: ClientState, reason: string): void {
    this.state = state;
    for (const handler of this.stateHandlers) handler(state, reason);
  }
}
