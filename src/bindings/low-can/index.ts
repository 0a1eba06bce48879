// low-can: CAN signals as events, with the names and shapes of AGL's low-level CAN service.
import { defineCanBinding } from "./api.js";
import type { Part, Sample, Source } from "./sources.js";

function prefixedName({ kind, name }: Source): string {
  return `${kind === "diagnostic" ? "diagnostic_messages" : "messages"}.${name}`;
}

function eventData(source: Source, { value, timestamp }: Sample): unknown {
  const name = prefixedName(source);
  if (source.kind !== "message")
    return source.unit ? { name, value, unit: source.unit, timestamp } : { name, value, timestamp };
  const values = Object.fromEntries((value as Part[]).map((part) => [part.name, part.value]));
  return { name, id: source.number, value: values, timestamp };
}

export default defineCanBinding({
  api: "low-can",
  info: "CAN signals and OBD-II values",
  failure: "error",
  permission: "urn:AGL:permission::platform:can:write",
  listedName: prefixedName,
  eventName: prefixedName,
  eventData,
  lastValue: (source) => ({ event: prefixedName(source), value: source.last?.value ?? null }),
  member: () => "value",
});
