// The binder's figures in the Prometheus text format.
import { LATENCY_BOUNDS } from "../binder/metrics.js";
import type { Figures } from "../binder/monitor-console.js";

type Labels = Record<string, unknown>;
type Sample = [value: number, labels?: Labels, suffix?: string];

export function formatMetrics({ uptime, memory, clients, sessions, pending, verbs, links }: Figures): string {
  const ofVerbs = (key: "calls" | "errors"): Sample[] =>
    verbs.map((row) => [row[key], { api: row.api, verb: row.verb }]);
  const ofLinks = links.map(
    ({ api, role, uri, state }): Sample => [
      Number(state === "connected" || state === "listening"),
      { api, role, uri },
    ],
  );
  return [
    family("afb_uptime_seconds", "gauge", "Time since the start", [[uptime]]),
    family("process_resident_memory_bytes", "gauge", "Resident memory", [[memory]]),
    family("afb_clients", "gauge", "Web clients on a WebSocket", [[clients]]),
    family("afb_sessions", "gauge", "Sessions that hold data", [[sessions]]),
    family("afb_pending_calls", "gauge", "Calls that have no reply yet", [[pending]]),
    family("afb_calls_total", "counter", "Answered calls", ofVerbs("calls")),
    family("afb_call_errors_total", "counter", "Calls answered with an error", ofVerbs("errors")),
    family(
      "afb_call_duration_seconds",
      "histogram",
      "Time from a call to its reply",
      verbs.flatMap(histogram),
    ),
    family("afb_link_up", "gauge", "Whether a link is connected or listening", ofLinks),
  ].join("");
}

function histogram({ api, verb, calls, seconds, buckets }: Figures["verbs"][number]): Sample[] {
  let count = 0;
  const samples = LATENCY_BOUNDS.map((le, index): Sample => {
    count += buckets[index];
    return [count, { api, verb, le }, "_bucket"];
  });
  return [
    ...samples,
    [calls, { api, verb, le: "+Inf" }, "_bucket"],
    [seconds, { api, verb }, "_sum"],
    [calls, { api, verb }, "_count"],
  ];
}

function family(name: string, type: string, help: string, samples: Sample[]): string {
  const lines = samples.map(
    ([value, labels, suffix = ""]) => `${name}${suffix}${formatLabels(labels)} ${value}\n`,
  );
  return `# HELP ${name} ${help}.\n# TYPE ${name} ${type}\n${lines.join("")}`;
}

function formatLabels(labels: Labels | undefined): string {
  if (!labels) return "";
  const quote = (value: unknown): string =>
    `"${String(value).replace(/["\\]/g, "\\$&").replaceAll("\n", "\\n")}"`;
  const pairs = Object.entries(labels).map(([name, value]) => `${name}=${quote(value)}`);
  return `{${pairs.join(",")}}`;
}
