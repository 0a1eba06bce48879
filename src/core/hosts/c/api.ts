// An API of a C binding, in what versions 3 and 4 have in common.
import { basename } from "node:path";
import { Failure, reasonOf } from "../../io/errors.js";
import { compileGlob, isGlob } from "../../io/glob.js";
import { type JsonObject, parseJson } from "../../io/json.js";
import type { Log } from "../../io/log.js";
import type { CallMessage, EventMessage, Needs } from "../protocol.js";
import type { Cookie } from "./cookies.js";
import type { Entry, Invocation } from "./engine.js";
import { Handles } from "./handles.js";
import { objectOf } from "./json-c.js";
import { allocateText, ERRNO, type Pointer, readPointer, readTextField } from "./native.js";
import type { CRequest } from "./request.js";
import type { Runtime } from "./runtime.js";
import type { Finish } from "./table.js";
import { type CVerb, optionsOfVerb } from "./verbs.js";

export interface Declaration {
  /** Undefined for the binding itself. */
  name: string | undefined;
  info?: string;
  noconcurrency?: boolean;
  /** Whether another API creates it. */
  secondary?: boolean;
}

export interface EventHandler {
  callback: Pointer;
  closure: Pointer;
  matches(name: string): boolean;
  /** The handler with the most fixed characters takes an event. */
  weight: number;
}

/** A call into the binding, with what to free after it. */
export interface Delivery {
  start(): Invocation | undefined;
  done(): void;
}

/** With more events than this waiting for their handler, further ones are lost. */
const MOST_QUEUED_EVENTS = 100_000;

export const apiHandles = new Handles<CApi>("API");

export abstract class CApi {
  abstract readonly handle: Pointer;
  /** Its name in messages. */
  readonly id: string | undefined;
  readonly name: string;
  readonly namePointer: Pointer;
  readonly log: Log;
  readonly verbs = new Map<string, CVerb>();
  isSealed = false;
  isDeleted = false;
  private isPrepared = false;
  private isListening = false;
  private readonly noconcurrency: boolean;
  private readonly settings: JsonObject;
  private specification: unknown;
  private settingsObject: Pointer = 0;
  private readonly needs: Required<Needs> = { requireApi: [], requireClass: [], provideClass: [] };
  private readonly handlers = new Map<string, EventHandler>();
  private readonly events = { queued: 0, lost: 0 };

  /** Throws when the binder refuses the name. */
  constructor(
    readonly runtime: Runtime,
    { name, info, noconcurrency = false, secondary }: Declaration,
  ) {
    const { guest, load } = runtime;
    const facts = name === undefined ? load : guest.declareApi({ api: name, info, secondary, preinit: true });
    this.id = name;
    this.name = name ?? basename(load.path);
    this.namePointer = allocateText(name ?? load.path);
    this.log = name === undefined ? runtime.log : guest.openLog(name, facts.levels);
    this.settings = facts.settings;
    this.noconcurrency = noconcurrency;
    runtime.apis.set(name, this);
  }

  /** The group of its verbs and handlers, if they must not run side by side. */
  get group(): Pointer | undefined {
    return this.noconcurrency ? this.handle : undefined;
  }

  /** A json-c object that the API keeps. */
  get settingsPointer(): Pointer {
    this.settingsObject ||= objectOf(this.settings);
    return this.settingsObject;
  }

  abstract createRequest(verb: CVerb, message: CallMessage): CRequest;

  /** The function that starts or ends the API, if it has one. */
  abstract hook(step: "init" | "exit"): Invocation | undefined;

  /** `handler` is undefined for an event that none matches. */
  protected abstract deliveryOf(message: EventMessage, handler: () => EventHandler | undefined): Delivery;

  /** Called when the log levels have changed. */
  refreshLogMask(): void {}

  addVerb(verb: CVerb): number {
    if (this.isSealed || this.id === undefined) return ERRNO.EPERM;
    if (!verb.name || !verb.callback)
      throw new Error(`the verb "${verb.name ?? ""}" needs a name and a callback`);
    const earlier = this.verbs.get(verb.name);
    if (earlier && (verb.isStatic || !earlier.isStatic)) return ERRNO.EEXIST;
    const options = optionsOfVerb(verb);
    if (earlier) this.removeVerb(verb.name);
    this.verbs.set(verb.name, verb);
    this.runtime.guest.link.send({ op: "verb", api: this.id, name: verb.name, ...options });
    return 0;
  }

  /** Replaces the verbs of an earlier array. Of two with one name, the first counts. */
  setVerbs(verbs: CVerb[]): number {
    if (this.isSealed) return ERRNO.EPERM;
    for (const { name, isStatic } of this.verbs.values()) if (isStatic) this.removeVerb(name);
    for (const verb of verbs) this.addVerb(verb);
    return 0;
  }

  removeVerb(name: string): number {
    if (this.isSealed) return ERRNO.EPERM;
    if (!this.verbs.delete(name)) return ERRNO.ENOENT;
    this.runtime.guest.link.send({ op: "unverb", api: this.name, name });
    return 0;
  }

  /** `names` are separated by spaces. */
  addNeeds(kind: keyof Needs, names: string | null | undefined): void {
    this.needs[kind].push(...splitNames(names));
    if (this.isPrepared) this.markPrepared();
  }

  /** What its `info` verb answers, as JSON if it is that. */
  setSpecification(text: string | null | undefined): void {
    this.specification = text ? jsonOrPlain(text) : undefined;
    if (this.isPrepared) this.markPrepared();
  }

  /** Reads the three lists of names that both kinds of description have in a row. */
  readNeeds(at: Pointer): void {
    this.addNeeds("provideClass", readTextField(at));
    this.addNeeds("requireClass", readTextField(at + 8));
    this.addNeeds("requireApi", readTextField(at + 16));
  }

  /** Before the API is prepared, others may not be loaded yet, so that only orders the start. */
  require(names: string | null, started: boolean, finish: Finish): void {
    const [name, ...rest] = splitNames(names);
    if (!this.isPrepared) this.addNeeds("requireApi", names);
    if (!this.isPrepared || name === undefined) {
      finish(0);
      return;
    }
    this.runtime.guest.link.ask({ op: "require", api: this.id, name, started }, ({ code = 0, info }) => {
      if (code >= 0) return this.require(rest.join(" "), started, finish);
      this.log.error(`cannot require ${name}: ${info}`);
      finish(ERRNO.ENOENT);
    });
  }

  /** Runs its first function, and then lets the binder start it; or deletes it, if that function fails. */
  prepare(start: Entry["start"], finish: Finish): void {
    const done = (result: number): void => {
      if (result < 0) this.end();
      else this.markPrepared();
      finish(result);
    };
    this.runtime.engine.enter({ kind: "own", what: `the pre-init of ${this.name}`, start, done });
  }

  delete(): number {
    if (this.isSealed || this.id === undefined) return ERRNO.EPERM;
    this.end();
    return 0;
  }

  addAlias(name: string, alias: string): number {
    try {
      this.runtime.guest.declareNow({ op: "alias", api: name, name: alias });
      return 0;
    } catch (error) {
      this.log.error(`cannot add the alias ${alias}: ${reasonOf(error)}`);
      return /taken/.test(reasonOf(error)) ? ERRNO.EEXIST : ERRNO.EINVAL;
    }
  }

  addHandler(pattern: string, callback: Pointer, closure: Pointer): number {
    if (pattern === null || !callback) return ERRNO.EINVAL;
    if (this.handlers.has(pattern)) return ERRNO.EEXIST;
    const weight = isGlob(pattern) ? pattern.replaceAll("*", "").length : Number.POSITIVE_INFINITY;
    this.handlers.set(pattern, {
      callback,
      closure,
      weight,
      matches: compileGlob(pattern, { ignoreCase: true }),
    });
    this.listen();
    return 0;
  }

  /** Gives the handler that it removed. */
  removeHandler(pattern: string): EventHandler | undefined {
    const handler = this.handlers.get(pattern);
    this.handlers.delete(pattern);
    return handler;
  }

  /** Asks the binder for the events that reach this API. */
  listen(): void {
    if (!this.isListening) this.runtime.guest.link.send({ op: "listen", api: this.id });
    this.isListening = true;
  }

  handleEvent(message: EventMessage): void {
    const { events, runtime } = this;
    if (events.queued >= MOST_QUEUED_EVENTS) {
      if (Number.isInteger(Math.log10(++events.lost))) {
        this.log.warning(`it does not keep up with its events; ${events.lost} lost so far`);
      }
      return;
    }
    // The handler is chosen late, because the binding may free the closure of one that it has removed.
    const { start, done } = this.deliveryOf(message, () => this.handlerOf(message.name));
    events.queued++;
    runtime.engine.enter({
      kind: "task",
      what: `the handler of ${message.name}`,
      group: this.group ?? events,
      limitMs: runtime.limitMs,
      start: () => (this.isDeleted ? undefined : start()),
      done() {
        events.queued--;
        done();
      },
    });
  }

  /** For sessions and events, whose callbacks here are not the binding's. */
  guard(_what: string, job: () => unknown): void {
    job();
  }

  /** A session that held this has closed. */
  dispose(cookie: Cookie): void {
    cookie.abandon();
  }

  private handlerOf(name: string): EventHandler | undefined {
    let best: EventHandler | undefined;
    for (const handler of this.handlers.values()) {
      if (handler.weight > (best?.weight ?? -1) && handler.matches(name)) best = handler;
    }
    return best;
  }

  private markPrepared(): void {
    this.isPrepared = true;
    if (this.id !== undefined && !this.isDeleted) {
      const { needs, specification } = this;
      this.runtime.guest.link.send({ op: "prepared", api: this.id, ...needs, specification });
    }
  }

  /** Its handle stays valid, since requests and events that the binding holds still lead to it. */
  private end(): void {
    if (this.isDeleted || this.id === undefined) return;
    this.isDeleted = true;
    this.runtime.apis.delete(this.id);
    this.runtime.guest.link.send({ op: "delete", api: this.id });
  }
}

/** Creates an API for a slot. Gives a negative errno when the binder refuses its name. */
export function tryToCreate<Api extends CApi>(parent: CApi, create: () => Api): Api | number {
  try {
    return create();
  } catch (error) {
    if (!(error instanceof Failure)) throw error;
    parent.log.error(`cannot create an API: ${error.message}`);
    return /taken/.test(error.message) ? ERRNO.EEXIST : ERRNO.EINVAL;
  }
}

/** Reads the start of a description, which is the same in both versions. */
export function readDeclaration(description: Pointer, flagsOffset: number): Declaration {
  const name = readTextField(description);
  if (!name) throw new Failure("its description has no API name");
  const flags = BigInt(readPointer(description + flagsOffset));
  return { name, info: readTextField(description + 16), noconcurrency: (flags & 1n) === 1n };
}

function jsonOrPlain(text: string): unknown {
  try {
    return parseJson(text);
  } catch {
    return text;
  }
}

function splitNames(names: string | null | undefined): string[] {
  return names?.split(/\s+/).filter(Boolean) ?? [];
}
