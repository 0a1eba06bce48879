// How low-can and canbus differ: in names and shapes only.
import type { Feed } from "../../index.js";
import type { Sample, Source, ValueSource } from "./sources.js";

export interface Dialect {
  api: string;
  info: string;
  /** The status of a failed call. */
  failure: string;
  /** What `auth` needs. */
  permission: string;
  /** The name in `list`, and the one that patterns are tried on besides the bare name. */
  listedName(source: ValueSource): string;
  /** Without the API. Diagnostic messages share one event, unless a client asks for this one. */
  eventName(source: Source): string;
  eventData(source: Source, sample: Sample): unknown;
  /** An item of the reply to `get`. */
  lastValue(source: ValueSource): unknown;
  /** The member of `eventData` that holds the value. */
  member(source: ValueSource): Feed["member"];
}
