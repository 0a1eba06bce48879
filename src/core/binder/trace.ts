// Traces of what the binder does, for the log and for the monitor API. They never show a token.
import { isObject, type JsonObject } from "../io/json.js";
import { MAX_DEPTH } from "../io/limits.js";
import { TOKEN_PARAMETERS } from "./arguments.js";
import type { Caller } from "./call.js";

export const TRACE_TYPES = ["request", "event", "session", "api", "global"] as const;

export type TraceType = (typeof TRACE_TYPES)[number];

export interface TraceEntry {
  type: TraceType;
  action: string;
  /** What it happened to: `index`, `api` and `verb` for a request, `name` for an event, and so on. */
  subject: JsonObject;
  data?: unknown;
}

const HIDDEN = "(hidden)";
/** A shorter secret is hidden only where it is a whole value, or else any text would be full of holes. */
const SHORTEST_EMBEDDED_SECRET = 6;

/** The actions that the level `common` leaves out. */
const EXTRA_ACTIONS = ["create", "drop", "subscribe", "unsubscribe", "subcall"];

/** Whether a level such as `common` or `all`, or the name of one action, selects an entry. */
export function levelSelects(level: string, { type, action }: TraceEntry): boolean {
  if (level === "common") return type === "session" || !EXTRA_ACTIONS.includes(action);
  if (level === "event" || level === "api") return action.startsWith("event") === (level === "event");
  return level === "all" || level === "extra" || level === action;
}

/** Enough of a session id to tell sessions apart, and too little to take one over. */
export function shortSessionId(id: string): string {
  return id.slice(0, Math.min(8, id.length >> 2));
}

export class Tracer {
  /** Test it before building an entry, so that a binder that nobody traces pays nothing. */
  active = false;
  private readonly observers = new Set<(entry: TraceEntry) => void>();
  private emitting = false;

  constructor(private readonly knownTokens: string[]) {}

  /** Returns the way to stop. */
  observe(observer: (entry: TraceEntry) => void): () => void {
    this.observers.add(observer);
    this.active = true;
    return () => {
      this.observers.delete(observer);
      this.active = this.observers.size > 0;
    };
  }

  emit(entry: TraceEntry, caller?: Caller): void {
    // Sending a trace is itself an event, which must not be traced.
    if (!this.active || this.emitting) return;
    this.emitting = true;
    try {
      const ofCaller = caller ? [caller.token, caller.session.token, caller.session.id] : [];
      const secrets = [...this.knownTokens, ...ofCaller].filter((secret): secret is string => !!secret);
      const safe = { ...entry, data: hideSecrets(entry.data, secrets, new Set()) };
      for (const observer of this.observers) observer(safe);
    } finally {
      this.emitting = false;
    }
  }
}

function hideSecrets(value: unknown, secrets: string[], enclosing: Set<unknown>): unknown {
  if (typeof value === "string") return hideInText(value, secrets);
  if (value instanceof Uint8Array) return `(${value.length} bytes)`;
  if (!Array.isArray(value) && !isObject(value)) return value;
  if (enclosing.has(value) || enclosing.size >= MAX_DEPTH) return "(circular)";
  enclosing.add(value);
  const hide = (item: unknown): unknown => hideSecrets(item, secrets, enclosing);
  const hideMember = ([key, item]: [string, unknown]): [string, unknown] => [
    key,
    TOKEN_PARAMETERS.includes(key.toLowerCase()) || key === "password" ? HIDDEN : hide(item),
  ];
  const copy = Array.isArray(value)
    ? value.map(hide)
    : Object.fromEntries(Object.entries(value).map(hideMember));
  enclosing.delete(value);
  return copy;
}

function hideInText(text: string, secrets: string[]): string {
  if (secrets.includes(text)) return HIDDEN;
  const embedded = secrets.filter(({ length }) => length >= SHORTEST_EMBEDDED_SECRET);
  return embedded.reduce((result, secret) => result.replaceAll(secret, HIDDEN), text);
}
