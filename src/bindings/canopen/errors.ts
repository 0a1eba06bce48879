// From what went wrong on the bus to the status of a reply.
import { type Status, VerbError } from "../../core/binder/reply.js";
import { BadValue } from "../../core/canopen/formats.js";
import { NodeUnavailable } from "../../core/canopen/master/node.js";
import { SdoTimeout } from "../../core/canopen/sdo/aborts.js";
import { Failure } from "../../core/io/errors.js";

/** Upstream's clients find the text in the response, and ours in the info. */
export function verbError(status: Status, text: string): VerbError {
  return new VerbError(status, text, text);
}

/** `status` is for a transfer that failed; by default it is `timeout` or `error`. */
export function explain(error: unknown, subject: string, status?: Status): unknown {
  if (!(error instanceof Failure)) return error;
  const text = `${subject}: ${error.message}`;
  if (error instanceof BadValue) return verbError("invalid-request", text);
  if (error instanceof NodeUnavailable) return verbError("bad-api-state", text);
  return verbError(status ?? (error instanceof SdoTimeout ? "timeout" : "error"), text);
}
