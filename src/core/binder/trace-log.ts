// The --tracereq family: traces as HOOK lines on stderr.
import { stringifyJson } from "../io/json.js";
import { printable } from "../io/terminal.js";
import { levelSelects, type TraceEntry, type Tracer, type TraceType } from "./trace.js";

export function logTraces(tracer: Tracer, levels: Partial<Record<TraceType, string>>): void {
  if (Object.values(levels).every((level) => !level || level === "no" || level === "none")) return;
  tracer.observe((entry) => {
    if (levelSelects(levels[entry.type] ?? "none", entry)) {
      process.stderr.write(`HOOK: ${printable(`[${subjectOf(entry)}] ${actionOf(entry)}`)}\n`);
    }
  });
}

function subjectOf({ type, subject }: TraceEntry): string {
  if (type === "request")
    return `req-${String(subject.index).padStart(6, "0")}:${subject.api}/${subject.verb}`;
  if (type === "event") return `evt-${subject.name}`;
  if (type === "session") return `session-${subject.uuid}`;
  return type === "api" ? `api-${subject.api}` : "global";
}

function actionOf({ action, data }: TraceEntry): string {
  const label = action === "begin" || action === "end" ? action.toUpperCase() : action;
  if (action === "reply") {
    const { status, text, reply } = data as { status: number; text: string; reply: unknown[] };
    return `reply[${text}: ${status}] ${reply.map((item) => stringifyJson(item)).join(" ")}`.trimEnd();
  }
  return data === undefined ? label : `${label} ${stringifyJson(data)}`;
}
