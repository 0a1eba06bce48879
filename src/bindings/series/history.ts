// The earlier values of a recorded event, for a plot.
import { MAX_TIME } from "../../core/series/checks.js";
import { formatStep } from "../../core/series/leaves.js";
import { readPeaks } from "../../core/series/peaks.js";
import { fromSeconds, toSeconds } from "../../core/series/time.js";
import { type StoreVerb, unlessMissing } from "./service.js";

const ARGUMENT = {
  type: "object",
  properties: {
    event: { type: "string", minLength: 1, description: "The event's full name" },
    path: {
      type: "array",
      items: { type: ["string", "integer"] },
      description: "The members and indexes down to the leaf",
    },
    from: { type: "number", description: "Seconds since the epoch" },
    to: { type: "number", description: "Seconds since the epoch" },
    points: { type: "integer", minimum: 1, maximum: 100_000, default: 1000 },
  },
  required: ["event"],
  additionalProperties: false,
};

function timeOf(seconds: number | bigint | undefined): number | undefined {
  return seconds === undefined ? undefined : Math.min(Math.max(fromSeconds(Number(seconds)), 0), MAX_TIME);
}

/** `commit` stores the events that are still waiting, so that a plot has no hole before its live part. */
export function historyVerb(commit: () => Promise<void>): StoreVerb {
  return {
    info: "Gives the recorded values of an event, reduced for a plot",
    args: ARGUMENT,
    sample: { event: "modbus/sin", points: 500 },
    async run({ store }, { args: { event, path = [], from, to, points } }) {
      await commit();
      const key = event + path.map(formatStep).join("");
      const range = { from: timeOf(from), to: timeOf(to) };
      const samples = (await unlessMissing(readPeaks(store, key, range, points))) ?? [];
      return { time: samples.map(({ time }) => toSeconds(time)), value: samples.map(({ value }) => value) };
    },
  };
}
