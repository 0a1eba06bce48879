// How replies and events are shown.
import type { Reply } from "../../core/binder/reply.js";
import { stringifyJson } from "../../core/io/json.js";
import { formatRecord, now } from "../../core/io/records.js";
import { type Colour, paint, printable } from "../../core/io/terminal.js";
import { report } from "../cli/report.js";
import type { ClientCommandOptions } from "./spec.js";

export interface Printer {
  sent(line: string): void;
  reply(number: number, name: string, reply: Reply, envelope: string): void;
  event(name: string, data: unknown, envelope: string): void;
  /** A line about the events of a direct connection. */
  note(line: string): void;
  hangUp(reason: string): void;
}

type Write = (text: string) => void;

export function createPrinter(options: ClientCommandOptions, write: Write, colour: boolean): Printer {
  return options.json ? recordPrinter(options, write) : envelopePrinter(options, write, colour);
}

function recordPrinter({ echo }: ClientCommandOptions, write: Write): Printer {
  return {
    sent: (line) => echo && report(line),
    reply(_number, name, { ok, status, code, info, data, value }) {
      const error = info === undefined ? status : `${status}: ${info}`;
      if (!ok) write(formatRecord({ time: now(), name, error, code, response: data[0] }));
      else if (value !== null) write(formatRecord({ time: now(), name, value }));
    },
    event: (name, value) => write(formatRecord({ time: now(), name, value })),
    note() {},
    hangUp: report,
  };
}

function envelopePrinter(
  { echo, quiet, human, direct }: ClientCommandOptions,
  write: Write,
  colour: boolean,
): Printer {
  const heading = (text: string, tint: Colour): string =>
    `${colour ? paint(tint, printable(text)) : printable(text)}\n`;
  const show = (text: string, tint: Colour, envelope: string): void => {
    const body = human ? indent(envelope) : envelope.replace(/[\r\n]+/g, " ");
    // JSON leaves these control characters unescaped, and a terminal would obey them.
    write(`${quiet ? "" : heading(text, tint)}${body.replace(/[\x7f-\x9f]/g, printable)}\n`);
  };
  // A direct connection has no envelopes: the heading has the status, and the body is the data.
  const bare: Pick<Printer, "reply" | "event"> = {
    reply(number, name, { ok, status, info = "", value }) {
      const verb = name.slice(name.indexOf("/") + 1);
      show(`ON-REPLY ${number}:${verb}: ${status} ${info}`, ok ? "green" : "red", stringifyJson(value));
    },
    event(name, data, envelope) {
      const id = /^\{"id":(\d+)/.exec(envelope)?.[1];
      show(id ? `ON-EVENT-PUSH: [${id}]` : `ON-EVENT-BROADCAST: [${name}]`, "cyan", stringifyJson(data));
    },
  };
  return {
    sent: (line) => echo && write(heading(line, "dim")),
    note: (line) => quiet || write(heading(line, "dim")),
    reply: (number, name, { ok }, envelope) =>
      show(`ON-REPLY ${number}:${name}: ${ok ? "OK" : "ERROR"}`, ok ? "green" : "red", envelope),
    event: (name, _data, envelope) => show(`ON-EVENT ${name}:`, "cyan", envelope),
    ...(direct && bare),
    hangUp(reason) {
      if (!quiet) write(heading("ON-HANGUP", "yellow"));
      if (quiet || reason !== "server hung up") report(reason);
    },
  };
}

/** Indents as upstream does. It works on the text, so that numbers stay exactly as they came. */
function indent(json: string): string {
  let depth = 0;
  const newLine = (): string => `\n${"  ".repeat(depth)}`;
  return json.replace(/"[^"\\]*(?:\\.[^"\\]*)*"|\{\s*\}|\[\s*\]|[{}[\],]|\s+/g, (token) => {
    if (token[0] === '"') return token;
    if (token === ",") return `,${newLine()}`;
    if (token === "{" || token === "[") depth++;
    else if (token === "}" || token === "]") depth--;
    else return token.trim() && `${token[0]}${newLine()}${token.at(-1)}`;
    return token === "{" || token === "[" ? token + newLine() : newLine() + token;
  });
}
