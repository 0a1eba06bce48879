// The verbs `subscribe` and `unsubscribe`, which choose sources by regular expressions.
import { runInNewContext } from "node:vm";
import type { Request, VerbDefinition } from "../../core/binder/types.js";
import { errorCode } from "../../core/io/errors.js";
import { isObject, preview } from "../../core/io/json.js";
import { verbError } from "./errors.js";
import type { Source } from "./source.js";

const LONGEST_MATCH_MS = 1000;

export function subscriptionVerb(action: "subscribe" | "unsubscribe", sources: Source[]): VerbDefinition {
  return {
    info: `${action === "subscribe" ? "Starts" : "Ends"} the events of all sensors, or of those whose uid matches`,
    sample: ".*",
    run(request) {
      const chosen = matching(patternsOf(request.args), sources);
      // A pattern must not reach what the sensor's own verb would refuse.
      const allowed = chosen.filter((source) => action === "unsubscribe" || mayRead(request, source));
      if (allowed.length === 0 && chosen.length > 0) {
        throw verbError(
          "insufficient-scope",
          `${chosen[0].verb} needs the permission ${chosen[0].privilege}`,
        );
      }
      for (const { event } of allowed) if (event) request[action](event);
    },
  };
}

function mayRead(request: Request, { privilege }: Source): boolean {
  return privilege === undefined || request.hasPermission(privilege);
}

function patternsOf(args: unknown): RegExp[] {
  const isNothing = args === null || (isObject(args) && Object.keys(args).length === 0);
  return (isNothing ? ["[^]*"] : [args].flat()).map((pattern) => {
    try {
      // Compiled alone first, since the brackets around it could balance a bad one.
      if (typeof pattern === "string") return new RegExp(`^(?:${new RegExp(pattern).source})$`);
    } catch {}
    throw verbError("error", `expected a regular expression, found ${preview(pattern)}`);
  });
}

/** A pattern with a slash is also held against `SLAVE/SENSOR`. A slow one must not stall the binder. */
function matching(patterns: RegExp[], sources: Source[]): Source[] {
  const matches = (pattern: RegExp, { uid, verb }: Source): boolean =>
    pattern.test(uid) || (pattern.source.includes("/") && pattern.test(verb));
  const choose = (): Source[] =>
    sources.filter((source) => source.event && patterns.some((pattern) => matches(pattern, source)));
  try {
    return runInNewContext("choose()", { choose }, { timeout: LONGEST_MATCH_MS });
  } catch (error) {
    if (errorCode(error) !== "ERR_SCRIPT_EXECUTION_TIMEOUT") throw error;
    throw verbError("error", `the pattern takes more than ${LONGEST_MATCH_MS} ms to match`);
  }
}
