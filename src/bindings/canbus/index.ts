// canbus: CAN signals as events, with the names and shapes of redpesk's canbus-binding.
import { VerbError } from "../../core/binder/reply.js";
import { Failure } from "../../core/io/errors.js";
import { isObject, preview } from "../../core/io/json.js";
import type { Api, Request } from "../../index.js";
import { defineCanBinding, verbOf, WRITE_LOA } from "../low-can/api.js";
import { wishesFor } from "../low-can/finder.js";
import type { CanService } from "../low-can/service.js";
import type { Part, Sample, Source, ValueSource } from "../low-can/sources.js";
import { writeSignal } from "../low-can/write.js";

function qualifiedName({ kind, database, name }: Source): string {
  return `${kind === "diagnostic" ? "diagnostic_messages" : database.name}/${name}`;
}

function withUnit(name: string, value: unknown, unit: string): object {
  return unit ? { [name]: value, unit } : { [name]: value };
}

function eventData(source: Source, { value, timestamp }: Sample): unknown {
  if (source.kind === "diagnostic") return { [source.name]: value, timestamp };
  const name = qualifiedName(source);
  if (source.kind === "signal")
    return { id: source.parent.number, ...withUnit(name, value, source.unit), timestamp };
  return {
    id: source.number,
    [name]: (value as Part[]).map((part) => withUnit(part.name, part.value, part.unit)),
    timestamp,
  };
}

function lastValue({ name, last }: ValueSource): unknown {
  return last ? { [name]: last.value, timestamp: last.timestamp } : null;
}

/** A signal's verb wins over that of a diagnostic message of the same name. */
function addSignalVerbs(api: Api, { sources }: CanService): void {
  const byVerb = new Map<string, ValueSource[]>();
  for (const source of sources.values) {
    const verb = `${source.database.name}/${source.name}`;
    const earlier = byVerb.get(verb) ?? [];
    if (earlier.every(({ kind }) => kind === source.kind)) byVerb.set(verb, [...earlier, source]);
  }
  for (const [verb, named] of byVerb) {
    const info = `Gets, subscribes to or writes ${named[0].name}`;
    api.addVerb(verb, {
      info,
      sample: "get",
      glob: false,
      run: verbOf((service, request) => act(service, request, named)),
    });
  }
}

function act(service: CanService, request: Request, sources: ValueSource[]): unknown {
  const { args } = request;
  const [action, detail] = isObject(args) ? (Object.entries(args)[0] ?? []) : [args];
  const wishes = () => wishesFor(sources, isObject(detail) ? detail : {});
  if (action === "get") return sources.map(lastValue);
  if (action === "subscribe") return service.subscribe(request, wishes());
  if (action === "unsubscribe") return service.unsubscribe(request, wishes());
  if (action !== "write" || detail === undefined) {
    throw new VerbError(
      "invalid-request",
      `expected "get", "subscribe", "unsubscribe" or {"write":VALUE}, found ${preview(args)}`,
    );
  }
  if (request.session.loa < WRITE_LOA) throw new VerbError("bad-api-state", "call auth before writing");
  const [source] = sources;
  if (source.kind !== "signal") throw new Failure(`${source.name} is not writable`);
  if (sources.length > 1) throw new Failure(`${sources.length} signals are named ${source.name}`);
  return writeSignal(service, source, detail);
}

export default defineCanBinding(
  {
    api: "canbus",
    info: "CAN signals and OBD-II values",
    failure: "internal-error",
    permission: "urn:redpesk:permission::platform:can:write",
    listedName: ({ name }) => name,
    eventName: qualifiedName,
    eventData,
    lastValue,
    member: (source) => (source.kind === "diagnostic" ? source.name : qualifiedName(source)),
  },
  addSignalVerbs,
);
