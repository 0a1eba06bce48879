// The calls that the binder has passed to one process of a guest.
import type { Reply } from "../binder/reply.js";
import type { BinderRequest } from "../binder/request.js";
import { levelsOf, loaRule } from "../binder/rules.js";
import type { Channel } from "./channel.js";
import type { HostedApi } from "./hosted-api.js";
import {
  type CallMessage,
  decodeReply,
  encodeItems,
  type ReplyMessage,
  type VerbOptions,
} from "./protocol.js";

export class OpenCalls {
  private readonly requests = new Map<number, BinderRequest>();
  private readonly subscriberIds = new WeakMap<object, number>();
  private readonly subscribers = new FinalizationRegistry<number>((subscriber) =>
    this.channel.send({ op: "gone", subscriber }),
  );

  constructor(
    private readonly channel: Channel,
    private readonly isOwn: (request: BinderRequest) => boolean,
  ) {}

  get isBusy(): boolean {
    return this.requests.size > 0;
  }

  /** The longest that one of them may take, in milliseconds. */
  get longestTimeoutMs(): number {
    let longest = 0;
    for (const { answered, timeoutMs } of this.requests.values()) {
      if (!answered) longest = Math.max(longest, timeoutMs || Number.POSITIVE_INFINITY);
    }
    return longest;
  }

  find(id: number | undefined): BinderRequest | undefined {
    return id === undefined ? undefined : this.requests.get(id);
  }

  forward(hosted: HostedApi, request: BinderRequest, verb: string | undefined, options: VerbOptions): void {
    const id = this.channel.nextId();
    const { auth, args } = options;
    const { session, token, credentials, subscriber } = request.caller;
    const { data, types } = encodeItems(request.params);
    const api = hosted.api.name;
    const message: CallMessage = { op: "call", id, api, verb, data, types, session: session.id };
    if (request.calledApi !== api) message.calledApi = request.calledApi;
    if (request.verb !== verb) message.calledVerb = request.verb;
    if (args) message.args = request.args;
    if (!hosted.checksLoa) message.loa = request.session.loa;
    else if (auth !== undefined && levelsOf(auth).length > 0) message.rule = loaRule(auth, request);
    if (token !== undefined) message.token = token;
    if (credentials) message.credentials = credentials;
    if (subscriber) message.subscriber = this.idOf(subscriber.identity);
    if (request.files.length > 0) message.files = request.files;
    if (request.via) message.via = request.via;
    if (this.isOwn(request)) message.own = true;
    this.channel.send(message);
    this.requests.set(id, request);
    request.defer();
    request.whenAborted(({ status, info }) => {
      if (this.requests.has(id)) this.channel.send({ op: "abort", request: id, status, info });
    });
  }

  /** False when no such call is open. */
  answer(message: ReplyMessage, invalid: (error: unknown) => Reply): boolean {
    const request = this.requests.get(message.id);
    if (!request) return false;
    if (!message.keep) this.requests.delete(message.id);
    let reply: Reply;
    try {
      reply = decodeReply(message);
    } catch (error) {
      reply = invalid(error);
    }
    request.reply(reply);
    return true;
  }

  release(id: number): void {
    this.requests.get(id)?.abort("no-reply");
    this.requests.delete(id);
  }

  failAll(reason: string): void {
    const requests = [...this.requests.values()];
    this.requests.clear();
    for (const request of requests) request.abort("disconnected", reason);
  }

  private idOf(identity: object): number {
    let id = this.subscriberIds.get(identity);
    if (id === undefined) {
      id = this.channel.nextId();
      this.subscriberIds.set(identity, id);
      this.subscribers.register(identity, id);
    }
    return id;
  }
}
