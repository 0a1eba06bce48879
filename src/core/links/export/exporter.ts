// Serves the calls of one connection.
import type { PendingCall } from "../../binder/call.js";
import type { BinderEvent, Subscriber } from "../../binder/events.js";
import { Reply } from "../../binder/reply.js";
import { MAX_SESSION_ID_LENGTH, type Session } from "../../binder/sessions.js";
import { reasonOf } from "../../io/errors.js";
import type { Log } from "../../io/log.js";
import type { Credentials } from "../../io/native.js";
import { ProtocolError } from "../bytes.js";
import type { Connection } from "../connection.js";
import type { LinkContext } from "../context.js";
import { parseClaim } from "../credentials.js";
import { callKey, lateChange, type SubscriptionChange } from "../late.js";
import type { CallMessage, Outgoing } from "../messages.js";
import { type ApiItem, localNameOf } from "../names.js";
import { type Author, ExportedEvents } from "./events.js";

/** Who is at the other end, as far as this side can tell. */
export interface PeerIdentity {
  /** From the kernel. */
  credentials?: Credentials;
  /** Through the HTTP port: what the upgrade named, which stands for the ids 0, and no private API. */
  session?: Session;
  token?: string;
  publicOnly?: boolean;
}

/** Twice the protocols' window, since a peer stops counting the calls that it has given up. */
const MOST_PENDING = 8192;
const MOST_TOKEN_CHARACTERS = 16 * 1024 * 1024;

export class Exporter {
  private readonly events: ExportedEvents;
  /** By the id of its session. */
  private readonly clients = new Map<number, RemoteClient>();
  private readonly tokens = new Map<number, string>();
  private readonly pending = new Set<PendingCall>();
  private readonly believesClaims: boolean;
  private tokenCharacters = 0;

  constructor(
    private readonly connection: Connection,
    private readonly context: LinkContext,
    private readonly log: Log,
    private readonly apis: ApiItem[],
    private readonly peer: PeerIdentity,
  ) {
    const { binder } = context;
    const exports = (api: string): boolean =>
      apis.some(({ local }) => local === "*" || binder.apis.find(local)?.name === api);
    this.events = new ExportedEvents(connection, context, log, {
      publicOnly: peer.publicOnly ?? false,
      exports,
    });
    this.believesClaims = !!peer.credentials && !!binder.authority.policy?.trust.has(peer.credentials.uid);
    if (peer.session) this.clients.set(0, new RemoteClient(peer.session));
  }

  start(): void {
    this.context.binder.connections.add(this.events);
  }

  call(message: CallMessage): void {
    const { id, verb, params, credentials: claim } = message;
    const api = localNameOf(this.apis, message.api);
    const client = this.clientOf(message.session);
    if (api === undefined) this.reply(id, Reply.error("unknown-api"));
    else if (!client) this.reply(id, Reply.error("invalid-request", "the session was not declared"));
    else if (this.lacksToken(message))
      this.reply(id, Reply.error("invalid-request", "the token was not declared"));
    else if (this.pending.size >= MOST_PENDING)
      this.reply(id, Reply.error("not-available", "too many calls are pending"));
    else {
      const subscriber = new CallSubscriber(this.events, message, client);
      const caller = {
        session: client.session,
        token: this.tokens.get(message.token) ?? this.peer.token,
        credentials: this.believesClaims && claim !== undefined ? parseClaim(claim) : this.peer.credentials,
        publicOnly: this.peer.publicOnly,
        subscriber,
      };
      let pending: PendingCall | undefined;
      const respond = (reply: Reply): void => {
        subscriber.isPending = false;
        if (pending) this.pending.delete(pending);
        this.reply(id, reply);
      };
      const textual = message.form === "textual";
      pending = this.context.binder.dispatch({ api, verb, params, caller, textual, respond });
      if (pending) this.pending.add(pending);
      if (this.connection.isClosed) this.abortPending();
    }
  }

  /** A reply that the link cannot carry becomes an error, so that the caller is never left waiting. */
  reply(id: number, reply: Reply): void {
    if (this.connection.isClosed) return;
    try {
      this.connection.send({ op: "reply", id, reply });
    } catch (error) {
      const info = `the reply cannot be sent: ${reasonOf(error).split("\n")[0]}`;
      this.log.error(info);
      this.connection.send({ op: "reply", id, reply: Reply.error("internal-error", info) });
    }
  }

  /** Without a name, the id is forgotten. */
  setSession(id: number, uuid?: string): void {
    if (id === 0) return;
    const previous = this.clients.get(id);
    this.clients.delete(id);
    if (uuid !== undefined && uuid.length <= MAX_SESSION_ID_LENGTH)
      this.clients.set(id, new RemoteClient(this.context.binder.sessions.acquire(uuid)));
    previous?.close();
  }

  setToken(id: number, token?: string): void {
    if (id === 0) return;
    this.tokenCharacters += (token?.length ?? 0) - (this.tokens.get(id)?.length ?? 0);
    if (this.tokenCharacters > MOST_TOKEN_CHARACTERS)
      throw new ProtocolError("the peer declared too many tokens");
    if (token === undefined) this.tokens.delete(id);
    else this.tokens.set(id, token);
  }

  unexpected(event: number): void {
    this.events.unexpected(event);
  }

  close(): void {
    this.context.binder.connections.delete(this.events);
    this.events.close();
    this.abortPending();
    for (const client of this.clients.values()) client.close();
    this.clients.clear();
  }

  private abortPending(): void {
    for (const call of this.pending) call.abort("disconnected", "the client hung up");
  }

  /** The id 0 is one anonymous session for the whole connection. */
  private clientOf(id: number): RemoteClient | undefined {
    if (id === 0 && !this.clients.has(0))
      this.clients.set(0, new RemoteClient(this.context.binder.sessions.acquire()));
    return this.clients.get(id);
  }

  /** WSAPI takes an undeclared token for none. */
  private lacksToken({ token }: CallMessage): boolean {
    return token !== 0 && !this.tokens.has(token) && this.connection.protocol === "rpc";
  }
}

/** One client behind the connection. Bindings see it as `request.subscriber`. */
class RemoteClient {
  isClosed = false;

  constructor(readonly session: Session) {}

  close(): void {
    this.isClosed = true;
    this.session.release();
  }
}

class CallSubscriber implements Subscriber, Author {
  isPending = true;

  constructor(
    private readonly events: ExportedEvents,
    private readonly message: CallMessage,
    readonly identity: RemoteClient,
  ) {}

  subscribe(event: BinderEvent): void {
    if (this.isReachable) this.events.add(event, this);
  }

  unsubscribe(event: BinderEvent): void {
    if (this.isReachable) this.events.remove(event, this);
  }

  notice(change: SubscriptionChange, event: number): Outgoing {
    const { id, session } = this.message;
    return this.isPending ? { op: change, call: id, event } : lateChange(change, callKey(session, id), event);
  }

  private get isReachable(): boolean {
    return !this.events.isClosed && (this.isPending || !this.identity.isClosed);
  }
}
