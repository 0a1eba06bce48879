// The `Request` of a binding that runs in a guest process.
import { isPromise } from "../../binder/jobs.js";
import { Reply, VerbError } from "../../binder/reply.js";
import type { ApiEvent, Request, SubcallOptions, UploadedFile, Value } from "../../binder/types.js";
import type { DeclaredVerb } from "../../binder/verbs.js";
import { reasonOf } from "../../io/errors.js";
import type { Credentials } from "../../io/native.js";
import { GuestEvent } from "../guest/events.js";
import { GuestSession } from "../guest/sessions.js";
import { type CallMessage, decodeItems, decodeReply, encodeReply } from "../protocol.js";
import type { IsolatedApi } from "./api.js";

export class IsolatedRequest implements Request {
  readonly params: readonly unknown[];
  readonly args: Value;
  private answered = false;
  private started = false;
  private running = false;
  private deferred = false;
  /** Whether the binding has shown that it may keep the request beyond the verb and its reply. */
  private mayLinger = false;
  private abortReason?: VerbError;
  private controller?: AbortController;

  constructor(
    readonly api: IsolatedApi,
    private readonly declared: DeclaredVerb,
    private readonly message: CallMessage,
  ) {
    this.params = decodeItems(message);
    const first = this.params[0] ?? null;
    this.args = declared.args && !(first instanceof Uint8Array) ? message.args : first;
    api.binding.requests.set(message.id, this);
  }

  get verb(): string {
    return this.message.calledVerb ?? this.declared.name;
  }

  get files(): readonly UploadedFile[] {
    return this.message.files ?? [];
  }

  get session(): GuestSession {
    return new GuestSession(this.api.guest.sessions, this.api, this.message.session);
  }

  get token(): string | undefined {
    return this.message.token;
  }

  get credentials(): Credentials | undefined {
    return this.message.credentials;
  }

  get subscriber(): object | undefined {
    const { subscriber } = this.message;
    this.mayLinger = true;
    return subscriber === undefined ? undefined : this.api.binding.subscriberOf(subscriber);
  }

  get signal(): AbortSignal {
    if (!this.controller) {
      this.controller = new AbortController();
      if (this.abortReason) this.controller.abort(this.abortReason);
    }
    return this.controller.signal;
  }

  hasPermission(permission: string): boolean {
    const answer = this.api.guest.link.askNow({ op: "permission", request: this.message.id, permission });
    return decodeReply(answer).value === true;
  }

  subscribe(event: ApiEvent | string): void {
    this.changeSubscription("subscribe", event);
  }

  unsubscribe(event: ApiEvent | string): void {
    this.changeSubscription("unsubscribe", event);
  }

  async subcall(api: string, verb: string, args?: unknown, options?: SubcallOptions): Promise<Value> {
    return (await this.invoke(api, verb, args, options)).unwrap();
  }

  invoke(api: string, verb: string, args: unknown = null, options: SubcallOptions = {}): Promise<Reply> {
    const { params = [args], ...flags } = options;
    const { id: request, session } = this.message;
    return this.api.callOut({ ...flags, request, session, api, verb }, params);
  }

  defer(): void {
    this.deferred = true;
  }

  reply(value?: unknown): void {
    if (this.answered) return;
    const reply = Reply.from(value);
    this.answered = true;
    this.api.binding.requests.delete(this.message.id);
    if (this.declared.close && this.started) this.session.close();
    try {
      this.send(reply);
    } catch (error) {
      this.api.log.error(`a reply has no JSON form: ${reasonOf(error).split("\n")[0]}`);
      this.send(Reply.error("internal-error", "the reply has no JSON form"));
    }
  }

  abort(status: string, info?: string): void {
    this.abortReason = new VerbError(status, info);
    // As inside the binder, a verb whose client has gone still runs when its turn comes.
    if (!this.started && status === "disconnected") return;
    this.mayLinger ||= this.deferred;
    this.reply(this.abortReason.reply);
    this.controller?.abort(this.abortReason);
  }

  /** Gives a promise only if the verb did. */
  run(): PromiseLike<void> | undefined {
    if (this.answered) return undefined;
    if (!this.session.meets(this.message.rule)) {
      this.reply(Reply.error("insufficient-scope"));
      return undefined;
    }
    this.started = this.running = true;
    try {
      const result = this.declared.run(this);
      if (isPromise(result))
        return Promise.resolve(result).then(this.succeed.bind(this), this.fail.bind(this));
      this.succeed(result);
    } catch (error) {
      this.fail(error);
    }
    return undefined;
  }

  /** Like `run`, but a verb that never ends does not hold up the next for good. */
  runUntilTimeout(): Promise<void> | undefined {
    const running = this.run();
    if (!running) return undefined;
    return new Promise((resolve) => {
      const timer = this.api.binding.afterTimeout(this.declared.timeout, resolve);
      running.then(() => clearTimeout(timer)).then(resolve);
    });
  }

  private succeed(value: unknown): void {
    this.leaveVerb();
    if (!this.deferred || value !== undefined) this.reply(value);
  }

  private fail(error: unknown): void {
    this.leaveVerb();
    const expected =
      error instanceof VerbError || (this.abortReason && (error as Error)?.name === "AbortError");
    this.reply(error instanceof VerbError ? error.reply : Reply.error("internal-error"));
    if (!expected) this.api.binding.fault(this.api.name, `verb ${this.verb}`, error);
  }

  private leaveVerb(): void {
    this.running = false;
    if (this.answered && !this.letLinger()) this.api.guest.link.release(this.message.id);
  }

  /** The binder keeps its side of the request while the binding may still use it. */
  private send(reply: Reply): void {
    const keep = this.running || this.mayLinger || undefined;
    this.api.guest.link.send({ op: "reply", id: this.message.id, ...encodeReply(reply), keep });
    if (!this.running) this.letLinger();
  }

  private letLinger(): boolean {
    if (this.mayLinger) this.api.binding.lingering.register(this, this.message.id);
    return this.mayLinger;
  }

  private changeSubscription(op: "subscribe" | "unsubscribe", event: ApiEvent | string): void {
    const resolved = typeof event === "string" ? this.api.event(event) : event;
    if (!(resolved instanceof GuestEvent)) throw new TypeError(`cannot ${op}: expected an event or its name`);
    this.mayLinger = true;
    resolved.change(op, this.message.id);
  }
}
