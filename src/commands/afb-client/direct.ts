// `afb-client --direct`: talks WSAPI to the socket of one API. It translates at the edge, so that numbering,
// pacing and reconnection are those of the ordinary client.
import { itemsToJson } from "../../core/binder/events.js";
import { Reply } from "../../core/binder/reply.js";
import { type Channel, type ChannelEvents, Client } from "../../core/client/client.js";
import { Failure, reasonOf } from "../../core/io/errors.js";
import { parseJson } from "../../core/io/json.js";
import { MAX_DEPTH, MAX_LINE_BYTES } from "../../core/io/limits.js";
import type { ConnectionHandler } from "../../core/links/connection.js";
import { IdPool } from "../../core/links/ids.js";
import type { Incoming } from "../../core/links/messages.js";
import { createDialer } from "../../core/links/sockets/dial.js";
import { type LinkSpec, parseLinkSpec } from "../../core/links/spec.js";
import { WsapiConnection } from "../../core/links/wsapi/connection.js";
import type { ClientCommandOptions } from "./spec.js";

/** The id of the only session, and of the only token. */
const ONLY = 1;

export class DirectTarget {
  /** Receives the lines that tell of events being created, subscribed to and removed. */
  onNote: (line: string) => void = () => {};
  readonly api: string;
  private readonly spec?: LinkSpec;
  private readonly mistake?: TypeError;

  constructor(
    private readonly uri: string,
    private readonly options: ClientCommandOptions,
  ) {
    // The socket implies its API, so a name is needed only for the records.
    for (const text of [uri, `${uri.split("?")[0]}?as-api=api`]) {
      try {
        this.spec ??= parseLinkSpec("ws-client", text);
      } catch (error) {
        this.mistake ??= new TypeError(reasonOf((error as Error).cause));
      }
    }
    this.api = this.spec?.imports[0].local ?? "api";
  }

  async connect(): Promise<Client> {
    if (!this.spec) throw this.failure(this.mistake);
    const dial = await createDialer(this.spec);
    const maxMessage = this.options["ws-maxlen"] ?? MAX_LINE_BYTES;
    const open = async (_url: URL, events: ChannelEvents): Promise<Channel> => {
      const connection = new WsapiConnection(await dial(), {
        isClient: true,
        maxMessage,
        maxUnsent: Infinity,
      });
      return new DirectChannel(connection, events, this.options, (line) => this.onNote(line));
    };
    try {
      return await new Client(new URL("ws://direct"), open, { reconnect: this.options.reconnect }).open();
    } catch (cause) {
      throw this.failure(cause);
    }
  }

  private failure(cause: unknown): Failure {
    return new Failure(`connection to ${this.uri} failed: ${reasonOf(cause)}`, { cause });
  }
}

class DirectChannel implements Channel, ConnectionHandler {
  private readonly ids = new IdPool();
  private readonly calls = new Map<number, { number: string; verb: string }>();
  private readonly names = new Map<number, string>();

  constructor(
    private readonly connection: WsapiConnection,
    private readonly events: ChannelEvents,
    private readonly options: ClientCommandOptions,
    private readonly note: (line: string) => void,
  ) {
    connection.start(this);
  }

  ready(): void {
    const { uuid, token } = this.options;
    if (uuid !== undefined) this.connection.send({ op: "declare", kind: "session", id: ONLY, name: uuid });
    if (token !== undefined) this.connection.send({ op: "declare", kind: "token", id: ONLY, name: token });
  }

  send(text: string): void {
    const [, number, name, args] = parseJson(text, MAX_DEPTH + 1) as [number, string, string, unknown];
    const verb = name.slice(name.indexOf("/") + 1);
    const [session, token] = [this.options.uuid, this.options.token].map((given) =>
      given === undefined ? 0 : ONLY,
    );
    const id = this.ids.take();
    this.calls.set(id, { number, verb });
    try {
      if (id === 0) throw new Failure("too many calls are pending");
      const anonymous = { api: undefined, credentials: undefined, form: undefined };
      this.connection.send({ op: "call", id, verb, session, token, params: [args], ...anonymous });
    } catch (error) {
      this.reply(id, Reply.error("invalid-request", reasonOf(error)));
    }
  }

  close(): void {
    this.connection.close("closed by the client");
  }

  setPaused(paused: boolean): void {
    if (paused) this.connection.stream.pause();
    else this.connection.stream.resume();
  }

  closed(reason: string): void {
    this.events.close(reason === "the peer hung up" ? "server hung up" : reason);
  }

  receive(message: Incoming): void {
    if (message.op === "reply") this.reply(message.id, message.reply);
    else if (message.op === "push") this.event(this.names.get(message.event), message.data, message.event);
    else if (message.op === "broadcast") this.event(message.name, message.data);
    else if (message.op === "malformed" && message.reply !== undefined)
      this.reply(message.reply, Reply.error("internal-error", `the reply cannot be read: ${message.reason}`));
    else if (message.op === "subscribe" || message.op === "unsubscribe") {
      const call = this.calls.get(message.call);
      if (call)
        this.note(`ON-EVENT-${message.op.toUpperCase()} ${call.number}:${call.verb}: [${message.event}]`);
    } else if (message.op === "declare" && message.kind === "event") {
      this.names.set(message.id, message.name);
      this.note(`ON-EVENT-CREATE: [${message.id}:${message.name}]`);
    } else if (message.op === "forget" && message.kind === "event")
      this.note(`ON-EVENT-REMOVE: [${message.id}]`);
  }

  private reply(id: number, { ok, status, code, info, data }: Reply): void {
    const call = this.calls.get(id);
    this.calls.delete(id);
    this.ids.release(id);
    const response = data.length === 0 ? "" : `,"response":${itemsToJson(data)}`;
    const envelope = `{"request":${JSON.stringify({ status, code, info })}${response}}`;
    if (call) this.events.message(`[${ok ? 3 : 4},"${call.number}",${envelope}]`);
  }

  /** The envelope of a push starts with the id of its event, which the printer shows. */
  private event(name: string | undefined, data: readonly unknown[], id?: number): void {
    const envelope = `{${id === undefined ? "" : `"id":${id},`}"data":${itemsToJson(data)}}`;
    if (name !== undefined) this.events.message(`[5,${JSON.stringify(name)},${envelope}]`);
  }
}
