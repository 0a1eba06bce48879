import { Failure } from "../io/errors.js";
import { preview } from "../io/json.js";

/** Each rule that a call can break: our words for it, and those of RedisTimeSeries where it has the rule. */
const RULES = {
  exists: ["the series exists already", "key already exists"],
  missing: ["no such series", "the key does not exist"],
  "not-a-series": ["Redis holds something else under this key", "the key is not a TSDB key"],
  duplicate: [
    "there is already a sample at this time",
    "Error at upsert, update is not supported in BLOCK mode",
  ],
  "too-old": ["the sample is older than the retention", "Timestamp is older than retention"],
  "not-newest": [
    "an increment cannot be older than the newest sample",
    "for incrby/decrby, timestamp should be newer than the lastest one",
  ],
  "rule-to-itself": [
    "a series cannot be compacted into itself",
    "the source key and destination key should be different",
  ],
  "source-is-compacted": ["a compaction cannot be compacted", "the source key already has a source rule"],
  "destination-has-source": [
    "the destination has a source already",
    "the destination key already has a src rule",
  ],
  "destination-has-rules": [
    "the destination is itself a source",
    "the destination key already has a dst rule",
  ],
  "no-rule": ["no such compaction rule", "compaction rule does not exist"],
  "bad-time": ["the time is out of range", "invalid timestamp"],
  "bad-value": ["the value is not a finite number", "invalid value"],
  "bad-labels": ["bad labels", "Couldn't parse LABELS"],
  "bad-filter": ["bad filter", "failed parsing labels"],
  "no-matcher": ["one filter must be LABEL=VALUE or LABEL=(A,B)", "please provide at least one matcher"],
  "bad-aggregation": ["unknown aggregation", "Unknown aggregation type"],
  "bad-bucket": ["a bucket must be longer than 0", "bucketDuration must be greater than zero"],
  "numbers-only": ["Redis can compact only a series of numbers or of booleans"],
  invalid: ["invalid request"],
} as const satisfies Record<string, readonly [string, string?]>;

export type Rule = keyof typeof RULES;

/** A call that broke a rule of the store, and changed nothing. */
export class SeriesError extends Failure {
  override name = "SeriesError";

  constructor(
    readonly rule: Rule,
    key?: string,
    detail?: string,
  ) {
    super(describeRule(rule, key, detail));
  }
}

/** The store could not be reached or written, for now. The call may succeed when it is repeated. */
export class StoreUnavailable extends Failure {
  override name = "StoreUnavailable";
}

/** A sample that `add` did not store. */
export interface Refusal {
  /** Its place among the samples given. */
  index: number;
  rule: Rule;
  message: string;
}

export function refusal(index: number, rule: Rule, key: string, detail?: string): Refusal {
  return { index, rule, message: describeRule(rule, key, detail) };
}

function describeRule(rule: Rule, key: string | undefined, detail: string = RULES[rule][0]): string {
  return key === undefined ? detail : `${preview(key)}: ${detail}`;
}

/** How RedisTimeSeries words a broken rule. */
export function redisTextOf(rule: Rule): string | undefined {
  const texts: readonly string[] = RULES[rule];
  return texts[1];
}

/** The rule that an error reply of Redis stands for. Releases differ in some wordings. */
export function ruleOfRedisText(text: string): Rule | undefined {
  if (text.includes("Error at upsert")) return "duplicate";
  if (text.includes("WRONGTYPE")) return "not-a-series";
  if (/timestamp must be equal to or higher/.test(text)) return "not-newest";
  return (Object.keys(RULES) as Rule[]).find((rule) => text.includes(redisTextOf(rule) ?? "\0"));
}
