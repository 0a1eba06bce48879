// What a C API keeps in a session: a pointer, and the way to free it.
import { callerOf, disposerAt, ERRNO, type Pointer } from "./native.js";
import type { CRequest } from "./request.js";
import type { Runtime } from "./runtime.js";
import type { Finish } from "./table.js";

const creatorAt = callerOf("ptr create(ptr)");

export class Cookie {
  /** The requests that have seen it. */
  private users = 0;
  private isAbandoned = false;

  constructor(
    private readonly runtime: Runtime,
    readonly value: Pointer,
    private disposer: Pointer,
    private readonly closure: Pointer,
  ) {}

  use(): void {
    this.users++;
  }

  endUse(): void {
    if (--this.users === 0 && this.isAbandoned) this.abandon();
  }

  /** Its session has closed. It is freed once no request can still be looking at it. */
  abandon(): void {
    this.isAbandoned = true;
    if (this.users > 0 || !this.disposer) return;
    const { runtime, disposer, closure } = this;
    this.disposer = 0;
    const start = (): [ReturnType<typeof disposerAt>, Pointer] => [disposerAt(disposer), closure];
    runtime.alarms.set(0, () => runtime.engine.enter({ kind: "task", what: "a session's clean-up", start }));
  }

  /** The binding itself has replaced or dropped it. */
  freeNow(): void {
    const { disposer } = this;
    this.disposer = 0;
    if (disposer) disposerAt(disposer)(this.closure);
  }
}

/** Gives 0, or a negative errno when the binder has no room for the session. Undefined drops the cookie. */
export function setCookie(request: CRequest, cookie: Cookie | undefined): number {
  const earlier: Cookie | undefined = request.session.data;
  const result = request.changeSession((session) => {
    session.data = cookie;
  });
  if (result < 0) return result;
  if (cookie) request.use(cookie);
  // Setting the same pointer again must not free it.
  if (!cookie || earlier?.value !== cookie.value) earlier?.freeNow();
  return 0;
}

/** Keeps a cookie that a callback has just made, unless another request was faster. */
export function offerCookie(request: CRequest, cookie: Cookie, replace: boolean): Cookie | number {
  const winner = replace ? undefined : request.cookie;
  const result = winner ? ERRNO.EEXIST : setCookie(request, cookie);
  if (result === 0) return cookie;
  cookie.freeNow();
  return winner ?? result;
}

/** The slot that version 3 calls `context_make`. With no `create`, the closure is the value. */
export function makeContext(
  request: CRequest,
  [replace, create, disposer, closure]: [number, Pointer, Pointer, Pointer],
  finish: Finish,
): void {
  const { runtime } = request.api;
  const keep = (value: Pointer): void => {
    if (!value && replace) setCookie(request, undefined);
    const kept = value ? offerCookie(request, new Cookie(runtime, value, disposer, value), replace !== 0) : 0;
    finish(kept instanceof Cookie ? kept.value : 0);
  };
  const known = replace ? undefined : request.cookie;
  if (known) finish(known.value);
  else if (!create) keep(closure);
  else {
    const what = "the creation of a context";
    runtime.engine.enter({ kind: "own", what, start: () => [creatorAt(create), closure], done: keep });
  }
}
