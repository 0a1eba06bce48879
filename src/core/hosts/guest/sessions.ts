// What a guest's APIs keep in sessions. The data stays here; the binder hears of each level of assurance,
// counts the session against its limit, and tells when it closes.
import { allows } from "../../binder/rules.js";
import type { ApiSession, Rule, Value } from "../../binder/types.js";
import type { Guest } from "./guest.js";

export interface GuestSessionOwner {
  readonly name: string;
  guard(what: string, job: () => unknown): void;
  /** Told of the data of a session that has closed. */
  dispose?(data: Value): void;
}

interface State {
  readonly number: number;
  readonly owner: GuestSessionOwner;
  readonly session: string;
  loa: number;
  data: unknown;
  cleanUps: ((data: unknown) => unknown)[];
}

type Content = Pick<State, "loa" | "data" | "cleanUps">;

export class GuestSessions {
  private lastNumber = 0;
  private readonly byNumber = new Map<number, State>();
  private readonly byKey = new Map<string, State>();

  constructor(private readonly guest: Guest) {}

  peek(owner: GuestSessionOwner, session: string): State | undefined {
    return this.byKey.get(keyOf(owner, session));
  }

  /** A state that ends up empty is not kept. Throws when the binder has no room for another session. */
  update(owner: GuestSessionOwner, session: string, change: Partial<Content>): void {
    const state = this.peek(owner, session);
    const next = { loa: 0, data: undefined, cleanUps: [], ...state, ...change };
    const message = { op: "session", api: owner.name, session, loa: next.loa } as const;
    if (next.loa === 0 && next.data === undefined && next.cleanUps.length === 0) {
      if (state) this.close(Object.assign(state, change));
    } else if (state) {
      if (next.loa !== state.loa) this.guest.link.send({ ...message, state: state.number });
      Object.assign(state, change);
    } else {
      const created = { ...next, number: ++this.lastNumber, owner, session };
      this.guest.askNow({ ...message, state: created.number, opens: true });
      this.byNumber.set(created.number, created);
      this.byKey.set(keyOf(owner, session), created);
    }
  }

  close(state: State): void {
    this.guest.link.send({ op: "close", api: state.owner.name, session: state.session });
    this.onClosed(state.number);
  }

  /** Forgets what an API that has ended kept. */
  closeAll(owner: GuestSessionOwner): void {
    for (const state of this.byNumber.values()) if (state.owner === owner) this.onClosed(state.number);
  }

  /** The number tells a state from a later one of the same session. */
  onClosed(number: number): void {
    const state = this.byNumber.get(number);
    if (!state) return;
    const { owner, session, data, cleanUps } = state;
    this.byNumber.delete(number);
    this.byKey.delete(keyOf(owner, session));
    for (const cleanUp of cleanUps) owner.guard("a session's clean-up", () => cleanUp(data));
    if (data !== undefined) owner.dispose?.(data);
  }
}

/** A session as one API of a guest sees it. */
export class GuestSession implements ApiSession {
  constructor(
    private readonly sessions: GuestSessions,
    private readonly owner: GuestSessionOwner,
    readonly id: string,
  ) {}

  get loa(): number {
    return this.state?.loa ?? 0;
  }

  set loa(loa: number) {
    if (!Number.isInteger(loa) || loa < 0) throw new RangeError(`a level of assurance cannot be ${loa}`);
    this.sessions.update(this.owner, this.id, { loa });
  }

  get data(): Value {
    return this.state?.data;
  }

  set data(data: Value) {
    this.sessions.update(this.owner, this.id, { data });
  }

  onClose(callback: (data: Value) => unknown): void {
    this.sessions.update(this.owner, this.id, { cleanUps: [...(this.state?.cleanUps ?? []), callback] });
  }

  close(): void {
    const { state } = this;
    if (state) this.sessions.close(state);
  }

  /** Checks the part of a verb's rule that the binder left to the guest. */
  meets(rule: Rule | undefined): boolean {
    const never = (): boolean => false;
    return rule === undefined || allows(rule, { loa: this.loa, hasValidToken: never, hasPermission: never });
  }

  private get state(): State | undefined {
    return this.sessions.peek(this.owner, this.id);
  }
}

/** An API's name has no space. */
function keyOf({ name }: GuestSessionOwner, session: string): string {
  return `${name} ${session}`;
}
