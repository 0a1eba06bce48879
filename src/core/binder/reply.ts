// The outcome of a call. It imports nothing of Node, because the browser client uses it too.

/** The binder's own error codes. A binding's codes are -1000 and below. */
export const ERROR_CODES = {
  "internal-error": -1,
  "out-of-memory": -2,
  "unknown-api": -3,
  "unknown-verb": -4,
  "not-available": -5,
  unauthorized: -6,
  "invalid-token": -7,
  forbidden: -8,
  "insufficient-scope": -9,
  "bad-api-state": -10,
  "no-reply": -11,
  "invalid-request": -12,
  "no-item": -13,
  "bad-state": -14,
  disconnected: -15,
  timeout: -16,
} as const;

/** One of the binder's error texts, or any text of the binding's own, which has the code -1000. */
export type Status = keyof typeof ERROR_CODES | (string & {});

export const USER_ERROR = -1000;

const STATUSES = Object.keys(ERROR_CODES);
const NO_DATA: readonly unknown[] = Object.freeze([]);

export function codeOfStatus(status: string): number {
  if (status === "success") return 0;
  return Object.hasOwn(ERROR_CODES, status) ? ERROR_CODES[status as keyof typeof ERROR_CODES] : USER_ERROR;
}

export function statusOfCode(code: number): string {
  if (code >= 0) return "success";
  return code <= USER_ERROR ? "error" : (STATUSES[-code - 1] ?? "internal-error");
}

/** Several data items as one value: nothing is null, one item is itself, and more are an array. */
export function valueOfItems(items: readonly unknown[]): unknown {
  return items.length > 1 ? items : (items[0] ?? null);
}

export interface ReplyInit {
  /** 0 or more for a success. By default it follows from `status`, else it is 0. */
  code?: number;
  /** By default it follows from `code`. */
  status?: Status;
  /** A text for people. */
  info?: string;
  /** The data items: JSON values, which may hold bigints, or bytes. */
  data?: readonly unknown[];
}

/** A whole reply. A verb returns one when a plain value is not enough. */
export class Reply {
  readonly code: number;
  readonly status: string;
  readonly info: string | undefined;
  readonly data: readonly unknown[];

  constructor(init: ReplyInit = {}) {
    this.code = init.code ?? (init.status === undefined ? 0 : codeOfStatus(init.status));
    if (!Number.isInteger(this.code))
      throw new TypeError(`a reply's code must be an integer, not ${init.code}`);
    this.status = init.status ?? statusOfCode(this.code);
    this.info = init.info;
    this.data = init.data ?? NO_DATA;
  }

  /** The reply that a verb's return value stands for. */
  static from(value: unknown): Reply {
    if (value instanceof Reply) return value;
    return new Reply({ data: value === undefined ? NO_DATA : [value] });
  }

  static error(status: Status, info?: string): Reply {
    return new Reply({ status, info });
  }

  get ok(): boolean {
    return this.code >= 0;
  }

  /** The data as one value. */
  get value(): unknown {
    return valueOfItems(this.data);
  }

  /** The value of a success; a failure is thrown as a `VerbError`. */
  unwrap(): unknown {
    if (this.ok) return this.value;
    throw new VerbError(this);
  }
}

/** Thrown by a verb to fail its call, and by `call` and `subcall` when the callee fails. */
export class VerbError extends Error {
  override name = "VerbError";
  readonly reply: Reply;

  /** `status` is an error text or a negative code; `data` goes with the error as its response. */
  constructor(status: Status | number | Reply, info?: string, data?: unknown) {
    const reply = status instanceof Reply ? status : failedReply(status, info, data);
    super(reply.info === undefined ? reply.status : `${reply.status}: ${reply.info}`);
    this.reply = reply;
  }

  get code(): number {
    return this.reply.code;
  }

  get status(): string {
    return this.reply.status;
  }

  get info(): string | undefined {
    return this.reply.info;
  }

  get data(): unknown {
    return this.reply.value;
  }
}

function failedReply(status: Status | number, info: string | undefined, data: unknown): Reply {
  const outcome = typeof status === "number" ? { code: status } : { status };
  const reply = new Reply({ ...outcome, info, data: data === undefined ? NO_DATA : [data] });
  if (reply.ok) throw new TypeError(`a VerbError needs an error text or a negative code, not ${status}`);
  return reply;
}
