// How replies and events are shown.
import type { Reply } from "../../core/binder/reply.js";
import { formatRecord, now } from "../../core/io/records.js";
import { type Colour, paint, printable } from "../../core/io/terminal.js";
import { report } from "../cli/report.js";
import type { ClientCommandOptions } from "./spec.js";

export interface Printer {
  sent(line: string): void;
  reply(number: number, name: string, reply: Reply, envelope: string): void;
  event(name: string, data: unknown, envelope: string): void;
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
    hangUp: report,
  };
}

function envelopePrinter(
  { echo, quiet, human }: ClientCommandOptions,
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
  return {
    sent: (line) => echo && write(heading(line, "dim")),
    reply: (number, name, { ok }, envelope) =>
      show(`ON-REPLY ${number}:${name}: ${ok ? "OK" : "ERROR"}`, ok ? "green" : "red", envelope),
    event: (name, _data, envelope) => show(`ON-EVENT ${name}:`, "cyan", envelope),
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
