import { checkDatabase } from "../../core/can/database/check.js";
import { loadDatabase } from "../../core/can/database/load.js";
import { generateCpp } from "../../core/can/generate/cpp.js";
import { generateDbc } from "../../core/can/generate/dbc.js";
import { generateJson } from "../../core/can/generate/json.js";
import { generateTypeScript } from "../../core/can/generate/typescript.js";
import { UsageError } from "../../core/io/errors.js";
import { preview } from "../../core/io/json.js";
import { writeWhole } from "../../core/io/output.js";
import { printable } from "../../core/io/terminal.js";
import { inputName, readText } from "../../core/io/text.js";
import { report, warn } from "../cli/report.js";
import type { Invocation } from "../cli/spec.js";
import type { GenerateOptions } from "./spec.js";

const CONVERTERS = { json: generateJson, dbc: generateDbc, ts: generateTypeScript };
const CPP_OPTIONS = ["header", "footer", "low-can", "canbus"];

export function run(invocation: Invocation<GenerateOptions>): number {
  const { options, operands } = invocation;
  const [path, extra] = [options["message-set"] ?? [], operands].flat();
  if (path === undefined) throw new UsageError("expected a database, as in -m FILE");
  if (extra !== undefined) throw new UsageError(`expected one database, found also ${preview(extra)}`);
  return options.check ? check(path, invocation) : generate(path, invocation);
}

function generate(path: string, { options, given }: Invocation<GenerateOptions>): number {
  const cppOption = given.find(({ name }) => CPP_OPTIONS.includes(name));
  const implied = cppOption
    ? undefined
    : (/\.(json|dbc|ts)$/.exec(options.output)?.[1] as GenerateOptions["to"]);
  const format = options.to ?? implied ?? "cpp";
  if (cppOption && format !== "cpp")
    throw new UsageError(`--${cppOption.name} is for C++, not for --to ${format}`);
  const database = loadDatabase(path, {
    bitNumbering: options["bit-numbering"],
    mapping: options.mapping,
    onWarning: warn,
  });
  const [header, footer] = [options.header, options.footer].map((file) =>
    file === undefined ? "" : readText(file),
  );
  const version =
    given.findLast(({ name }) => name === "low-can" || name === "canbus")?.name === "canbus" ? 4 : 3;
  const { text, warnings } =
    format === "cpp" ? generateCpp(database, { version, header, footer }) : CONVERTERS[format](database);
  for (const message of warnings) warn(message);
  writeWhole(options.output, text);
  return 0;
}

/** The findings are this mode's data, and so go to stdout. */
function check(path: string, { options, given }: Invocation<GenerateOptions>): number {
  const needless = given.find(({ name }) => [...CPP_OPTIONS, "output", "to"].includes(name));
  if (needless) throw new UsageError(`--check writes nothing, and so takes no --${needless.name}`);
  const duplicates: string[] = [];
  const onDuplicate = (message: string): void => void duplicates.push(message);
  const database = loadDatabase(path, {
    bitNumbering: options["bit-numbering"],
    mapping: options.mapping,
    onWarning: warn,
    onDuplicate,
  });
  const findings = [...duplicates, ...checkDatabase(database)];
  process.stdout.write(findings.map((finding) => `${printable(finding)}\n`).join(""));
  const signals = database.messages.flatMap((message) => message.signals);
  const counts = [
    [database.messages.length, "message"],
    [signals.length, "signal"],
    [findings.length, "fault"],
  ];
  report(
    `${inputName(path)}: ${counts.map(([count, noun]) => `${count} ${noun}${count === 1 ? "" : "s"}`).join(", ")}`,
  );
  return findings.length > 0 ? 1 : 0;
}
