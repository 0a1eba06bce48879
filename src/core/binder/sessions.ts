import { randomUUID } from "node:crypto";
import { MAX_TIMER_MS } from "../io/limits.js";
import { VerbError } from "./reply.js";
import type { ApiSession, Value } from "./types.js";

export const MAX_SESSION_ID_LENGTH = 36;

/** What a session needs from an API that keeps data in it. */
export interface SessionOwner {
  guard(what: string, job: () => unknown): void;
}

export interface SessionSettings {
  timeoutSeconds: number;
  max: number;
  trace(session: Session, action: string): void;
}

/** The sessions that a connection holds or that hold data. Only the latter count against the limit. */
export class SessionStore {
  private readonly byId = new Map<string, Session>();
  private readonly kept = new Set<Session>();

  constructor(readonly settings: SessionSettings) {}

  /** The count of sessions that hold data. */
  get size(): number {
    return this.kept.size;
  }

  /** The session of that id, new if unknown; without an id, one with a random id. Call `release` on it. */
  acquire(id?: string): Session {
    if (id !== undefined && id.length > MAX_SESSION_ID_LENGTH) {
      throw new VerbError("invalid-request", `a session id has at most ${MAX_SESSION_ID_LENGTH} characters`);
    }
    let session = id ? this.byId.get(id) : undefined;
    if (!session) {
      session = new Session(id || randomUUID(), this);
      this.byId.set(session.id, session);
      this.settings.trace(session, "create");
    }
    session.holders++;
    session.touch();
    return session;
  }

  /** Closes what one API keeps in every session. */
  closeAll(owner: SessionOwner): void {
    for (const session of this.kept) session.closeState(owner);
  }

  /** For `Session` only: it is about to hold data. */
  keep(session: Session): void {
    if (this.kept.size >= this.settings.max && !session.permanent) {
      throw new VerbError("not-available", `all ${this.settings.max} sessions are in use; see --session-max`);
    }
    this.kept.add(session);
    if (!this.byId.has(session.id)) this.byId.set(session.id, session);
  }

  /** For `Session` only: it holds no data. */
  forget(session: Session): void {
    this.kept.delete(session);
    if (session.holders > 0 || this.byId.get(session.id) !== session) return;
    this.byId.delete(session.id);
    this.settings.trace(session, "destroy");
  }
}

export class Session {
  holders = 0;
  /** The binder's own session, which never expires. */
  permanent = false;
  private states?: Map<SessionOwner, SessionState>;
  private tokens?: { current: string; first: string | undefined };
  private lastUse = 0;
  private kept = false;
  private timer?: NodeJS.Timeout;

  constructor(
    readonly id: string,
    private readonly store: SessionStore,
  ) {}

  /** In the afb-daemon dialect, the token that replaced the initial one. */
  get token(): string | undefined {
    return this.tokens?.current;
  }

  /** The token that the client gave before any refresh, which is the one that a policy knows. */
  get firstToken(): string | undefined {
    return this.tokens?.first;
  }

  /** Seconds until it expires. */
  get remaining(): number {
    return this.store.settings.timeoutSeconds - (performance.now() - this.lastUse) / 1000;
  }

  touch(): void {
    this.lastUse = performance.now();
  }

  release(): void {
    this.holders--;
    this.settle();
  }

  refreshToken(presented: string | undefined): string {
    this.keep();
    this.tokens = { current: randomUUID(), first: this.tokens ? this.tokens.first : presented };
    return this.tokens.current;
  }

  peek(owner: SessionOwner): SessionState | undefined {
    return this.states?.get(owner);
  }

  /** Changes what an API keeps here. A state that ends up empty is not kept. */
  update(owner: SessionOwner, change: (state: SessionState) => void): void {
    const state = this.peek(owner) ?? { loa: 0, data: undefined, cleanUps: [] };
    change(state);
    if (state.loa === 0 && state.data === undefined && state.cleanUps.length === 0) {
      this.closeState(owner);
      return;
    }
    this.keep();
    this.states ??= new Map();
    this.states.set(owner, state);
  }

  closeState(owner: SessionOwner): void {
    const state = this.peek(owner);
    if (!state) return;
    this.states?.delete(owner);
    for (const cleanUp of state.cleanUps) owner.guard("a session's clean-up", () => cleanUp(state.data));
    this.settle();
  }

  /** Clears everything. A connection that holds the session goes on with it, empty. */
  close(): void {
    this.store.settings.trace(this, "close");
    this.tokens = undefined;
    for (const owner of [...(this.states?.keys() ?? [])]) this.closeState(owner);
    this.settle();
  }

  private keep(): void {
    if (this.kept) return;
    this.store.keep(this);
    this.kept = true;
    if (!this.permanent && this.store.settings.timeoutSeconds > 0) this.watchExpiry();
  }

  private watchExpiry(): void {
    const check = (): void => (this.remaining > 0 ? this.watchExpiry() : this.close());
    this.timer = setTimeout(check, Math.max(1, Math.min(this.remaining * 1000, MAX_TIMER_MS))).unref();
  }

  private settle(): void {
    if (this.states?.size || this.tokens) return;
    this.kept = false;
    clearTimeout(this.timer);
    this.store.forget(this);
  }
}

interface SessionState {
  loa: number;
  data: unknown;
  cleanUps: ((data: unknown) => unknown)[];
}

/** A session as one API sees it. */
export class SessionView implements ApiSession {
  constructor(
    private readonly session: Session,
    private readonly owner: SessionOwner,
  ) {}

  get id(): string {
    return this.session.id;
  }

  get loa(): number {
    return this.session.peek(this.owner)?.loa ?? 0;
  }

  set loa(loa: number) {
    if (!Number.isInteger(loa) || loa < 0) throw new RangeError(`a level of assurance cannot be ${loa}`);
    this.session.update(this.owner, (state) => {
      state.loa = loa;
    });
  }

  get data(): Value {
    return this.session.peek(this.owner)?.data;
  }

  set data(data: Value) {
    this.session.update(this.owner, (state) => {
      state.data = data;
    });
  }

  onClose(callback: (data: Value) => unknown): void {
    this.session.update(this.owner, (state) => state.cleanUps.push(callback));
  }

  close(): void {
    this.session.closeState(this.owner);
  }
}
