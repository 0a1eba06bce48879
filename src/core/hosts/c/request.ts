// A request to a C binding, in what versions 3 and 4 have in common.
import { VerbError } from "../../binder/reply.js";
import { reasonOf } from "../../io/errors.js";
import type { JsonObject } from "../../io/json.js";
import type { Credentials } from "../../io/native.js";
import { GuestSession } from "../guest/sessions.js";
import type { CallMessage, Outcome, OutgoingCall } from "../protocol.js";
import type { CApi } from "./api.js";
import type { Cookie } from "./cookies.js";
import type { EntryKind, Invocation } from "./engine.js";
import { eventHandles } from "./events.js";
import { Handles } from "./handles.js";
import { callerOf, ERRNO, libcFunction, type Pointer, readTextField } from "./native.js";
import { type CVerb, SESSION } from "./verbs.js";

const HIGHEST_LOA = 7;
const ANONYMOUS: Credentials = { uid: 99, gid: 99, pid: 0 };
const APPLICATION_PREFIX = /^User::App::/;

const checkedAt = callerOf("void checked(ptr, int, ptr)");
const getpwuid = libcFunction("ptr getpwuid(uint)");

export const requestHandles = new Handles<CRequest>("request");

export abstract class CRequest {
  abstract readonly handle: Pointer;
  private references = 1;
  private hasReplied = false;
  private closesSession = false;
  private cookies?: Set<Cookie>;

  constructor(
    readonly api: CApi,
    readonly verb: CVerb,
    readonly message: CallMessage,
  ) {}

  get session(): GuestSession {
    return new GuestSession(this.api.runtime.guest.sessions, this.api, this.message.session);
  }

  /** What the API keeps in the session. */
  get cookie(): Cookie | undefined {
    const cookie: Cookie | undefined = this.session.data;
    if (cookie) this.use(cookie);
    return cookie;
  }

  /** Bindings count on a connected client having some, so one that the kernel does not name gets these. */
  get credentials(): Credentials | undefined {
    const { credentials, subscriber, via } = this.message;
    return credentials ?? (subscriber === undefined || via ? undefined : ANONYMOUS);
  }

  get applicationId(): string | undefined {
    const { credentials } = this;
    return credentials && (credentials.label ?? "NoLabel").replace(APPLICATION_PREFIX, "");
  }

  get clientInfo(): JsonObject {
    const { credentials } = this;
    const known = { uuid: this.message.session, LOA: this.session.loa };
    if (!credentials) return known;
    const account = getpwuid(credentials.uid);
    const user = account ? readTextField(account) : String(credentials.uid);
    return { label: "NoLabel", ...credentials, user, id: this.applicationId, ...known };
  }

  /** The call of its verb. */
  protected abstract invocation(): Invocation;

  /** Frees what the binding could see of it. */
  protected abstract free(): void;

  /** Queues its verb. */
  enter(): void {
    const { runtime, group, name } = this.api;
    const { id, via } = this.message;
    if (via) runtime.engine.openInnerCalls++;
    runtime.queuedRequests.set(id, this);
    runtime.engine.enter({
      kind: this.kind,
      what: `verb ${name}/${this.verb.name}`,
      // A call that this API is itself waiting for must not queue behind its caller.
      group: via?.includes(name) ? undefined : group,
      limitMs: runtime.limitMs,
      start: () => this.start(),
      done: () => this.unref(),
    });
  }

  addref(): Pointer {
    this.references++;
    return this.handle;
  }

  unref(): void {
    if (--this.references > 0) return;
    if (this.hasReplied) this.api.runtime.guest.link.release(this.message.id);
    else this.send({ status: "no-reply" }, false);
    requestHandles.delete(this.handle);
    for (const cookie of this.cookies ?? []) cookie.endUse();
    this.free();
  }

  /** `outcome` takes over the binding's data, and throws when that has no valid form. */
  reply(outcome: () => Outcome): void {
    try {
      const taken = outcome();
      if (this.hasReplied) this.api.log.error(`verb ${this.verb.name} replied more than once`);
      else this.send(taken, true);
    } catch (error) {
      this.api.log.error(`the reply of verb ${this.verb.name} is not valid: ${reasonOf(error)}`);
      if (!this.hasReplied) this.send({ status: "internal-error", info: "the reply is not valid" }, true);
    }
  }

  /** The binder has answered for it. One whose client has gone still runs, as inside the binder. */
  abort(status: string): void {
    if (status !== "disconnected" && !this.hasReplied) this.send({ status }, true);
  }

  use(cookie: Cookie): void {
    this.cookies ??= new Set();
    if (!this.cookies.has(cookie)) cookie.use();
    this.cookies.add(cookie);
  }

  /** Gives 0, or a negative errno when the binder has no room for another session. */
  changeSession(change: (session: GuestSession) => void): number {
    try {
      change(this.session);
      return 0;
    } catch (error) {
      if (!(error instanceof VerbError)) throw error;
      this.api.log.error(error.info ?? error.status);
      return ERRNO.ENOMEM;
    }
  }

  /** The verb still has its session until it replies. */
  closeSession(): void {
    if (this.hasReplied) this.session.close();
    else this.closesSession = true;
  }

  setLoa(loa: number): number {
    if (loa > HIGHEST_LOA) return ERRNO.EINVAL;
    return this.changeSession((session) => {
      session.loa = loa;
    });
  }

  changeSubscription(op: "subscribe" | "unsubscribe", event: Pointer): number {
    try {
      eventHandles.get(event).event.change(op, this.message.id);
      return 0;
    } catch (error) {
      if (!(error instanceof VerbError)) throw error;
      this.api.log.warning(`cannot ${op}: ${error.info}`);
      return ERRNO.ENOTSUP;
    }
  }

  hasPermission(permission: string | null): boolean {
    if (permission === null) return false;
    return this.api.runtime.guest.askNow({ op: "permission", request: this.message.id, permission }) === true;
  }

  checkPermission(permission: string | null, callback: Pointer, closure: Pointer): void {
    const { runtime } = this.api;
    const status = Number(this.hasPermission(permission));
    const start = (): Invocation => [checkedAt(callback), closure, status, this.handle];
    this.addref();
    runtime.alarms.set(0, () => this.callBack("the callback of a permission", start));
  }

  /** Runs a callback that belongs to this request, and then gives up one reference. */
  callBack(what: string, start: () => Invocation | undefined, done?: () => void): void {
    const { engine, limitMs } = this.api.runtime;
    const finish = (): void => {
      done?.();
      this.unref();
    };
    engine.enter({ kind: "task", what, limitMs, start, done: finish });
  }

  /** The part of a subcall's message that its flags decide. */
  subcallOptions(flags: number): Omit<OutgoingCall, "op" | "api" | "verb"> {
    const flag = (bit: number): true | undefined => (flags & bit) !== 0 || undefined;
    const { id: request, session } = this.message;
    const [catchEvents, passEvents, onBehalf, apiSession] = [flag(1), flag(2), flag(4), flag(8)];
    return { from: this.api.id, request, session, catchEvents, passEvents, onBehalf, apiSession };
  }

  private get kind(): EntryKind {
    const { via, own } = this.message;
    if (own) return "own";
    return via ? "inner" : "client";
  }

  private start(): Invocation | undefined {
    this.api.runtime.queuedRequests.delete(this.message.id);
    if (this.hasReplied) return undefined;
    // The binding may have freed the data of a verb that it has removed.
    const isGone = this.api.isDeleted || this.api.verbs.get(this.verb.name) !== this.verb;
    if (isGone || !this.session.meets(this.message.rule)) {
      this.send({ status: isGone ? "unknown-verb" : "insufficient-scope" }, true);
      return undefined;
    }
    this.closesSession = (this.verb.session & SESSION.close) !== 0;
    return this.invocation();
  }

  private send({ code, status, info, data, types }: Outcome, keep: boolean): void {
    const { runtime } = this.api;
    const { id, via } = this.message;
    if (this.closesSession) this.session.close();
    runtime.send({ op: "reply", id, code, status, info, data, types, keep });
    this.hasReplied = true;
    if (via) runtime.engine.openInnerCalls--;
  }
}
