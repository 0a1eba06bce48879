// What the verbs share: the store, and the way in which its errors reach a client.
import { VerbError } from "../../core/binder/reply.js";
import type { Request, VerbDefinition } from "../../core/binder/types.js";
import { Failure } from "../../core/io/errors.js";
import {
  type Refusal,
  type Rule,
  redisTextOf,
  SeriesError,
  StoreUnavailable,
} from "../../core/series/errors.js";
import type { SeriesStore } from "../../core/series/types.js";
import type { Clock } from "./clock.js";

/** The most samples in one reply, which would otherwise be more than a client is allowed to leave unread. */
export const MAX_REPLY_SAMPLES = 500_000;

export interface Service {
  store: SeriesStore;
  clock: Clock;
  /** Of the series that are created without one. */
  retention: number | undefined;
}

export interface StoreVerb extends Omit<VerbDefinition, "run"> {
  run(service: Service, request: Request): Promise<unknown>;
}

/** `service` is asked at each call, because the store opens after the verbs are declared. */
export function bindVerbs(
  verbs: Record<string, StoreVerb>,
  service: () => Service,
): Record<string, VerbDefinition> {
  const bind = (verb: StoreVerb): VerbDefinition => ({
    ...verb,
    run: (request) => verb.run(service(), request).catch(rethrowForClient),
  });
  return Object.fromEntries(Object.entries(verbs).map(([name, verb]) => [name, bind(verb)]));
}

function rethrowForClient(error: unknown): never {
  if (error instanceof SeriesError) throw new VerbError("error", describeBroken(error));
  if (error instanceof StoreUnavailable) {
    throw new VerbError("error", `redis-error: redis command failed: ${error.message}`);
  }
  throw error instanceof Failure ? new VerbError("error", error.message) : error;
}

/** In upstream's words where it has any, since clients look for them. */
function describeBroken({ rule, message }: { rule: Rule; message: string }): string {
  const text = redisTextOf(rule);
  return text ? `redis_command error ERR TSDB: ${text}` : message;
}

/** Fails the call if a sample was refused. With `withList`, the response tells which. */
export function checkStored(refusals: Refusal[], withList: boolean = false): void {
  if (refusals.length === 0) return;
  const refused = refusals.map(({ index, message }) => ({ index, error: message }));
  throw new VerbError("error", describeBroken(refusals[0]), withList ? { refused } : undefined);
}

/** Undefined for a series that does not exist, as when it was deleted since it was listed. */
export async function unlessMissing<Result>(work: Promise<Result>): Promise<Result | undefined> {
  try {
    return await work;
  } catch (error) {
    if (error instanceof SeriesError && error.rule === "missing") return undefined;
    throw error;
  }
}
