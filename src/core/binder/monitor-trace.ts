// The verb `monitor/trace`, which sends traces to its caller as events.
import { compileGlob } from "../io/glob.js";
import { isObject, type JsonObject } from "../io/json.js";
import { now } from "../io/records.js";
import type { Binder } from "./binder.js";
import { VerbError } from "./reply.js";
import type { BinderRequest } from "./request.js";
import { levelSelects, shortSessionId, TRACE_TYPES, type TraceEntry } from "./trace.js";
import type { ApiEvent, VerbDefinition } from "./types.js";

const TRACE_PERMISSION = "urn:AGL:permission:monitor:platform:trace";

const MOST_TRACES_OF_A_CLIENT = 100;

interface Trace {
  tag: string;
  event: ApiEvent;
}

export function traceVerb(binder: Binder, openToAll: boolean): VerbDefinition {
  const tracesByClient = new WeakMap<object, Set<Trace>>();
  return {
    info: `Sends traces as events; needs --monitoring or ${TRACE_PERMISSION}`,
    sample: { add: { tag: "calls", request: "common" } },
    run(publicRequest) {
      const request = publicRequest as BinderRequest;
      if (!openToAll && !binder.authority.isGranted(request.caller, TRACE_PERMISSION)) {
        throw new VerbError("insufficient-scope", `tracing needs --monitoring or ${TRACE_PERMISSION}`);
      }
      const client = request.subscriber ?? request;
      const traces = tracesByClient.get(client) ?? new Set();
      tracesByClient.set(client, traces);
      const { add = [], drop } = request.args ?? {};
      for (const trace of traces) if (isDropped(trace, drop)) trace.event.drop();
      for (const wanted of [add].flat()) {
        addTrace(binder, request, traces, isObject(wanted) ? wanted : { request: wanted });
      }
    },
  };
}

function isDropped({ tag, event }: Trace, drop: unknown): boolean {
  if (!isObject(drop)) return drop === true || [drop].flat().includes(tag);
  return (
    [drop.tag].flat().includes(tag) || [drop.event].flat().some((name) => event.name === `monitor/${name}`)
  );
}

function addTrace(binder: Binder, request: BinderRequest, traces: Set<Trace>, wanted: JsonObject): void {
  if (traces.size >= MOST_TRACES_OF_A_CLIENT) throw new VerbError("bad-state", "too many traces; drop some");
  const trace = {
    tag: String(wanted.tag ?? "trace"),
    event: request.api.createEvent(String(wanted.name ?? "trace")),
  };
  request.subscribe(trace.event);
  if (trace.event.subscriberCount === 0) return;
  const selects = compileFilter(wanted);
  const { publicOnly } = request.caller;
  let id = 0;
  const stop = binder.tracer.observe((entry) => {
    const { type, action, subject, data } = entry;
    const hidden = publicOnly && typeof subject.api === "string" && !binder.apis.find(subject.api, true);
    if (hidden || !selects(entry)) return;
    trace.event.push({ time: now(), tag: trace.tag, type, id: ++id, [type]: { ...subject, action }, data });
  });
  traces.add(trace);
  trace.event.watch(() => {
    stop();
    traces.delete(trace);
  });
}

function compileFilter(wanted: JsonObject): (entry: TraceEntry) => boolean {
  const text = (key: string): string | undefined =>
    typeof wanted[key] === "string" ? wanted[key] : undefined;
  const session = text("uuid");
  const patterns = { api: text("apiname"), verb: text("verbname"), name: text("pattern") };
  const tests = Object.entries({ ...patterns, session: session && shortSessionId(session) }).flatMap(
    ([key, pattern]) => (pattern === undefined ? [] : [{ key, matches: compileGlob(pattern) }]),
  );
  const levels = new Map(TRACE_TYPES.map((type) => [type, [wanted[type] ?? []].flat().map(String)]));
  return (entry) =>
    (levels.get(entry.type) ?? []).some((level) => levelSelects(level, entry)) &&
    tests.every(
      ({ key, matches }) => entry.subject[key] === undefined || matches(String(entry.subject[key])),
    );
}
