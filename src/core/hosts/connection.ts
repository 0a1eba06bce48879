// One process of a guest, as the binder sees it.
import type { Duplex } from "node:stream";
import type { BinderEvent } from "../binder/events.js";
import { isPromise } from "../binder/jobs.js";
import { Reply, VerbError } from "../binder/reply.js";
import type { BinderRequest } from "../binder/request.js";
import { Failure, reasonOf } from "../io/errors.js";
import { preview } from "../io/json.js";
import { didYouMean } from "../io/suggest.js";
import { OpenCalls } from "./calls.js";
import { Channel } from "./channel.js";
import type { Host } from "./host.js";
import type { HostedApi } from "./hosted-api.js";
import { OPERATIONS } from "./operations.js";
import { encodeItems, encodeReply, type ReplyMessage, type ToBinder, type VerbOptions } from "./protocol.js";

/** Serves a message. What it returns or throws is the reply, if the message has an id. */
export type Operation<Message> = (connection: Connection, message: Message) => unknown;

export class Connection {
  readonly channel: Channel;
  readonly calls: OpenCalls;
  /** By the guest's number for each. */
  readonly events = new Map<number, { event: BinderEvent; survives: boolean }>();
  /** Whether the guest is loading, or one of its APIs starting. */
  private setUps = 0;
  private lostEvents = 0;
  private isClosed = false;
  private readonly operations: Record<string, Operation<never>>;

  constructor(
    readonly host: Host,
    socket: Duplex,
    /** Operations beside those that every guest has. */
    more: Record<string, Operation<never>> = {},
  ) {
    this.operations = { ...OPERATIONS, ...more };
    this.channel = new Channel(socket, {
      receive: (message) => this.receive(message),
      refuse: (problem) => host.log.error(`a message was refused: ${problem}`),
    });
    this.calls = new OpenCalls(this.channel, (request) => host.hasCaused(request));
  }

  get isLoading(): boolean {
    return this.setUps > 0;
  }

  /** Asks the guest for a step of its life, and throws if that fails. */
  async setUp(message: Parameters<Channel["ask"]>[0]): Promise<unknown> {
    this.setUps++;
    const { ok, status, info, value } = await this.channel.ask(message);
    this.setUps--;
    if (!ok) throw new Failure(info ?? status);
    return value;
  }

  async runHook(op: "init" | "exit", { api }: HostedApi): Promise<void> {
    await this.setUp({ op, api: api.name });
  }

  /** Gives a reply only when the call cannot be passed on. */
  forward(
    hosted: HostedApi,
    request: BinderRequest,
    verb: string | undefined,
    options: VerbOptions,
  ): Reply | undefined {
    if (this.isOverrun) return Reply.error("not-available", "the binding does not keep up with its calls");
    this.tellLevels(hosted);
    this.calls.forward(hosted, request, verb, options);
    return undefined;
  }

  deliver(hosted: HostedApi, name: string, items: readonly unknown[]): void {
    if (!this.isOverrun) this.channel.send({ op: "event", api: hosted.name, name, ...encodeItems(items) });
    else if (Number.isInteger(Math.log10(++this.lostEvents))) {
      this.host.log.warning(`it does not keep up with its events; ${this.lostEvents} lost so far`);
    }
  }

  tellAllLevels(): void {
    for (const hosted of this.host.list()) this.tellLevels(hosted);
  }

  /** Passes on a change that `monitor/set` has made. */
  private tellLevels(hosted: HostedApi): void {
    const { levels } = hosted.name === undefined ? this.host.log : hosted.api.log;
    if (levels === hosted.toldLevels) return;
    hosted.toldLevels = levels;
    this.channel.send({ op: "levels", api: hosted.name, levels: [...levels] });
  }

  close(reason: string): void {
    this.isClosed = true;
    this.channel.close(reason);
    this.calls.failAll(reason);
    for (const { event, survives } of this.events.values()) if (!survives) event.drop();
    this.events.clear();
  }

  private get isOverrun(): boolean {
    return this.channel.unsent > this.host.options.maxUnsent;
  }

  private receive(message: ToBinder): void {
    if (this.isClosed && message.op !== "log") return;
    if (message.op === "reply") {
      this.takeReply(message);
      return;
    }
    try {
      const result = this.operationOf(message.op)(this, message as never);
      if (!isPromise(result)) this.respond(message, result);
      else {
        result.then(
          (value) => this.respond(message, value),
          (error) => this.fail(message, error),
        );
      }
    } catch (error) {
      this.fail(message, error);
    }
  }

  private operationOf(op: string): Operation<never> {
    if (Object.hasOwn(this.operations, op)) return this.operations[op];
    throw new Failure(`there is no such op${didYouMean(op, Object.keys(this.operations))}`);
  }

  private takeReply(message: ReplyMessage): void {
    if (this.calls.answer(message, this.invalidReply) || this.channel.answer(message)) return;
    throw new Failure(`a reply has the id ${preview(message.id)}, which no open message has`);
  }

  private readonly invalidReply = (error: unknown): Reply => {
    this.host.log.error(`a reply was refused: ${reasonOf(error)}`);
    return Reply.error("internal-error", "the binding's reply is not valid");
  };

  private respond({ id }: ToBinder, value: unknown): void {
    if (id === undefined) return;
    try {
      this.channel.send({ op: "reply", id, ...encodeReply(Reply.from(value)) });
    } catch (error) {
      const info = `the reply has no JSON form: ${reasonOf(error).split("\n")[0]}`;
      this.channel.send({ op: "reply", id, ...encodeReply(Reply.error("internal-error", info)) });
    }
  }

  private fail(message: ToBinder, error: unknown): void {
    if (message.id === undefined) this.host.log.error(`${preview(message.op)} failed: ${reasonOf(error)}`);
    else if (error instanceof VerbError) this.respond(message, error.reply);
    else this.respond(message, Reply.error("invalid-request", reasonOf(error)));
  }
}
