// What a verb `SLAVE/NAME` offers: a sensor, a node's state, or its emergencies.
import type { ApiEvent, Request, VerbDefinition } from "../../core/binder/types.js";
import { explain, verbError } from "./errors.js";

export interface Source {
  uid: string;
  /** `SLAVE/NAME`. */
  verb: string;
  /** The name of its format. */
  format: string;
  info?: string;
  unit?: string;
  privilege?: string;
  sample?: unknown;
  /** Absent, as is `read`, when it can only be written. */
  event?: ApiEvent;
  read?(): unknown;
  write?(value: unknown): Promise<unknown>;
}

const ARGUMENT = {
  type: "object",
  required: ["action"],
  properties: {
    action: { enum: ["read", "write", "subscribe", "unsubscribe"] },
    data: { description: "The value to write" },
  },
};

export function actionsOf({ read, write }: Source): string[] {
  return [...(write ? ["write"] : []), ...(read ? ["read", "subscribe", "unsubscribe"] : [])];
}

export function verbOf(source: Source): VerbDefinition {
  const { info, privilege, sample, read } = source;
  return {
    info,
    glob: false,
    auth: privilege === undefined ? undefined : { permission: privilege },
    args: ARGUMENT,
    sample: [sample].flat()[0] ?? (read ? { action: "read" } : { action: "write", data: 0 }),
    async run(request) {
      try {
        return await perform(source, request);
      } catch (error) {
        throw explain(error, source.verb);
      }
    },
  };
}

function perform(source: Source, request: Request): unknown {
  const { action, data } = request.args;
  if (action === "read" && source.read) return source.read();
  if (action === "write" && source.write) return source.write(data);
  if (action === "subscribe" && source.event) return request.subscribe(source.event);
  if (action === "unsubscribe" && source.event) return request.unsubscribe(source.event);
  const offered = actionsOf(source).join(", ");
  throw verbError("not-available", `${source.verb} cannot ${action}; it offers ${offered}`);
}
