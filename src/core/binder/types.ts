// The interface between the binder and a binding. afb-binding(7) is its manual.
import type { JsonObject } from "../io/json.js";
import type { Log } from "../io/log.js";
import type { Credentials } from "../io/native.js";
import type { Reply } from "./reply.js";

/** A value from a client. Its shape is for the verb's schema to check, so the types do not get in the way. */
// biome-ignore lint/suspicious/noExplicitAny: see above
export type Value = any;

/** Who may call a verb. An object with several members needs them all. */
export type Rule =
  boolean | { token?: true; loa?: number; permission?: string; and?: Rule[]; or?: Rule[]; not?: Rule };

/** Returning replies, with a value or a `Reply`; throwing fails. */
export type VerbHandler = (request: Request) => unknown;

export interface VerbDefinition {
  run: VerbHandler;
  info?: string;
  auth?: Rule;
  /** A JSON Schema for the argument. A call that does not match gets `invalid-request`. */
  args?: JsonObject;
  /** A JSON Schema that documents the reply's value. */
  returns?: JsonObject;
  /** An argument to show as an example. */
  sample?: unknown;
  /** Whether the name is a pattern. By default it is one when it holds a `*`. */
  glob?: boolean;
  /** Clears the session's data and level of assurance for this API when the verb replies. */
  close?: boolean;
  /** In the afb-daemon dialect, gives the session a new token when the call succeeds. */
  refresh?: boolean;
  /** Seconds until the caller gets `timeout`, in place of `--apitimeout`. 0 is no limit. */
  timeout?: number;
}

export type Verb = VerbHandler | VerbDefinition;

/** Receives an event: its value, its full name, and its separate data items. */
export type EventHandler = (data: Value, name: string, items: readonly unknown[]) => unknown;

/** An event that carries a live value, with the calls that start and stop it. */
export interface Feed {
  /** The event's full name. */
  event: string;
  subscribe: { verb: string; args?: unknown };
  unsubscribe: { verb: string; args?: unknown };
  /** The member of the event's data that holds the value, when the data is more than the value. */
  member?: string;
  unit?: string;
  info?: string;
}

export interface ApiDefinition {
  /** The API's name. */
  api: string;
  info?: string;
  version?: string;
  aliases?: string[];
  /** What the `info` verb answers, in place of the generated description. */
  specification?: unknown;
  verbs?: Record<string, Verb>;
  /** Takes the calls that match no verb, `info` included. */
  otherwise?: Verb;
  /** Hides the API from web clients, however the binding was loaded. */
  private?: boolean;
  /** Runs one call at a time: the next starts when the previous verb's promise has settled. */
  noconcurrency?: boolean;
  /** APIs that must exist, and that start before this one. */
  requireApi?: string[];
  /** Classes whose providers start before this API. */
  requireClass?: string[];
  provideClass?: string[];
  /** Lists the live values that the console offers to watch. It is asked each time, so the list may change. */
  feeds?(api: Api): Feed[] | Promise<Feed[]>;
  /** Runs when the API is created; other APIs may not exist yet. */
  preinit?(api: Api): unknown;
  /** Runs once all bindings are loaded and the required APIs have started. */
  init?(api: Api): unknown;
  /** Runs when the binder stops or the API is deleted, in the reverse order of `init`. */
  exit?(api: Api): unknown;
}

/** The default export of a binding: an API, a list of them, or a `setup` that creates them. */
export interface Binding extends Partial<ApiDefinition> {
  apis?: ApiDefinition[];
  /** Runs once at load, for a binding whose APIs depend on its configuration. */
  setup?(binding: BindingContext): unknown;
}

/** A loaded binding, before it has an API. */
export interface BindingContext {
  /** The file or built-in name under which it was loaded. */
  readonly path: string;
  readonly uid: string | undefined;
  /** What `--set` gave for its file name or built-in name, over its configuration file. */
  readonly settings: Record<string, Value>;
  readonly log: Log;
  createApi(definition: ApiDefinition): Api;
}

export interface CallOptions {
  /** The data items to send, in place of the single argument. */
  params?: readonly unknown[];
}

export interface SubcallOptions extends CallOptions {
  /** Subscriptions that the callee makes go to this API's event handlers. */
  catchEvents?: boolean;
  /** They go to the original client. */
  passEvents?: boolean;
  /** The callee checks the client's token and credentials, rather than trusting this API. */
  onBehalf?: boolean;
  /** The callee runs in the binder's own session. */
  apiSession?: boolean;
}

export interface Timer {
  cancel(): void;
}

export interface Api {
  readonly name: string;
  readonly uid: string | undefined;
  readonly settings: Record<string, Value>;
  readonly log: Log;
  /** Aborts when the API ends. */
  readonly signal: AbortSignal;

  addVerb(name: string, verb: Verb): void;
  /** Whether there was such a verb. */
  removeVerb(name: string): boolean;
  addAlias(alias: string): void;
  /** Creates another API of the same binding. It starts by itself when the binder is already running. */
  createApi(definition: ApiDefinition): Api;
  /** Ends this API. */
  delete(): Promise<void>;
  /** Waits until another API has started, starting it now if need be. For use in `init` and later. */
  require(name: string): Promise<void>;

  /** The event `API/name`, created on first use. */
  event(name: string): ApiEvent;
  /** A further event with its own subscribers, even under a name in use: one for each filter, say. */
  createEvent(name: string): ApiEvent;
  /** Handles broadcasts, and events this API subscribed to, whose name matches. Returns the way to stop. */
  on(pattern: string, handler: EventHandler): () => void;

  /** Calls a verb in the binder's own session. Gives its value, or throws a `VerbError`. */
  call(api: string, verb: string, args?: unknown, options?: CallOptions): Promise<Value>;
  /** Like `call`, but gives the whole reply, failed or not. */
  invoke(api: string, verb: string, args?: unknown, options?: CallOptions): Promise<Reply>;

  /** Runs once after a delay, unless the API has ended. */
  after(milliseconds: number, job: () => unknown): Timer;
  /** Runs repeatedly until the API ends. A turn is skipped while the previous one's promise is pending. */
  every(milliseconds: number, job: () => unknown): Timer;
  /** Runs a job soon, after those queued before it have finished. */
  queue(job: () => unknown): void;
}

export interface ApiEvent {
  /** The full name, such as `pump/started`. */
  readonly name: string;
  readonly subscriberCount: number;
  /** Sends to the subscribers, and gives their count. */
  push(...data: unknown[]): number;
  /** Sends to every connected client and every API. */
  broadcast(...data: unknown[]): void;
  /** Calls back whenever the count of subscribers changes, to work only while someone listens. */
  watch(callback: (subscriberCount: number) => void): void;
  /** Ends all its subscriptions. */
  drop(): void;
}

/** What one API keeps for one session. */
export interface ApiSession {
  readonly id: string;
  /** The level of assurance, 0 at first. */
  loa: number;
  data: Value;
  /** Calls back once, when the session is closed or expires, or the API ends. */
  onClose(callback: (data: Value) => unknown): void;
  /** Clears the data and the level of assurance. */
  close(): void;
}

/** A file of a multipart request. It is deleted when the request ends. */
export interface UploadedFile {
  /** The form field. */
  field: string;
  /** The name that the client gave, without any folder. */
  file: string;
  path: string;
  type: string;
  size: number;
}

export interface Request {
  readonly api: Api;
  /** The verb as called, which a glob verb needs. */
  readonly verb: string;
  /** The argument: the first data item, or null. */
  readonly args: Value;
  /** All the data items. */
  readonly params: readonly unknown[];
  readonly files: readonly UploadedFile[];
  readonly session: ApiSession;
  readonly token: string | undefined;
  /** Known when the client came through a Unix socket. */
  readonly credentials: Credentials | undefined;
  /** The same object for all calls whose subscriptions go to the same place; undefined over HTTP. */
  readonly subscriber: object | undefined;
  /** Aborts when nobody waits any longer: a timeout, a lost client, or the end of the API. */
  readonly signal: AbortSignal;

  hasPermission(permission: string): boolean;
  /** Throws `bad-state` when the caller cannot receive events, as over HTTP. */
  subscribe(event: ApiEvent | string): void;
  unsubscribe(event: ApiEvent | string): void;

  /** Calls a verb in the client's session. Gives its value, or throws a `VerbError`. */
  subcall(api: string, verb: string, args?: unknown, options?: SubcallOptions): Promise<Value>;
  /** Like `subcall`, but gives the whole reply, failed or not. */
  invoke(api: string, verb: string, args?: unknown, options?: SubcallOptions): Promise<Reply>;

  /** Replies now, with a value or a `Reply`. What the verb returns afterwards is ignored. */
  reply(value?: unknown): void;
  /** Keeps the request open when the verb returns, for a later `reply`. */
  defer(): void;
}

/** Returns its argument. It exists only so that TypeScript infers the types inside. */
export function defineBinding<Definition extends Binding>(binding: Definition & Binding): Definition {
  return binding;
}
