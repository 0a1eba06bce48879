import { statSync } from "node:fs";
import { readEds } from "../../core/canopen/eds/read.js";
import { describeSensors, type SensorOptions } from "../../core/canopen/sensors.js";
import { UsageError } from "../../core/io/errors.js";
import { preview } from "../../core/io/json.js";
import { writeWhole } from "../../core/io/output.js";
import { printable } from "../../core/io/terminal.js";
import { inputName } from "../../core/io/text.js";
import { warn } from "../cli/report.js";
import type { Invocation } from "../cli/spec.js";
import { binderConfig } from "./binder-config.js";
import { formatJson } from "./json.js";
import type { Dcf2afbOptions } from "./spec.js";

export function run({ options, operands }: Invocation<Dcf2afbOptions>): undefined {
  const path = checkUsage(options, operands);
  const selection = sensorOptions(options);
  const progress = (text: string): void => {
    if (options.debug || !options.quiet) process.stderr.write(`${printable(text)}\n`);
  };
  progress(`reading ${inputName(path)} ...`);
  const device = readEds(path, warn);
  if (options.debug) process.stderr.write(formatJson(device, false));

  progress("processing ...");
  const unlisted = device.objects.filter(({ origin }) => origin === "unlisted").length;
  if (unlisted > 0 && !options.all)
    warn(`${device.file}: --all takes the objects that are in no list (${unlisted})`);
  const described = describeSensors(device, selection);
  const sensors = options.minimal ? described.map(({ info: _, ...sensor }) => sensor) : described;
  const result = options.config ? binderConfig(device, path, sensors, options) : sensors;

  progress(`writing to ${options.output === "-" ? "stdout" : options.output}`);
  writeWhole(options.output, formatJson(result, Boolean(options.compact || options.com || options.comp)));
}

/** Gives the input's path. */
function checkUsage(options: Dcf2afbOptions, operands: string[]): string {
  if (operands.length !== 1) throw new UsageError(`expected one EDS or DCF file, found ${operands.length}`);
  const [path] = operands;
  const stray = (["bus", "node-id", "uid", "simulate"] as const).find((name) => options[name] !== undefined);
  if (stray && !options.config) throw new UsageError(`--${stray} needs --config`);
  if (options.simulate && path === "-")
    throw new UsageError("--simulate needs a file that the binder can read");
  if (options.simulate && options.bus?.startsWith("virtual:") === false) {
    throw new UsageError(`--bus: expected virtual:NAME with --simulate, found ${preview(options.bus)}`);
  }
  if (isSameFile(path, options.output)) throw new UsageError(`--output would overwrite ${path}`);
  return path;
}

function isSameFile(...paths: [string, string]): boolean {
  if (paths.includes("-")) return false;
  const [a, b] = paths.map((path) => statSync(path, { throwIfNoEntry: false }));
  return a?.isFile() === true && a.ino === b?.ino && a.dev === b.dev;
}

function sensorOptions(options: Dcf2afbOptions): SensorOptions {
  const { separator, capitalize, count, truncate, limit, all } = options;
  const view = options.swap ? "swapped" : "device";
  return {
    ...{ separator, capitalize, count, truncate, limit, all },
    indexSeparator: options.separidx,
    indexOnly: options.index,
    ranges: options.range.map(parseRange),
    view: options.config ? "master" : view,
  };
}

function parseRange(text: string): [number, number] {
  const ends = text.split("-").map((end) => end.trim());
  const [first, last] = [ends[0] || "0", ends.at(-1) || "ffff"].map((end) =>
    /^(0x)?0*[\da-f]{1,4}$/i.test(end) ? Number.parseInt(end, 16) : Number.NaN,
  );
  if (text.trim() !== "" && ends.length <= 2 && first <= last) return [first, last];
  const expected = "a hexadecimal index or a rising range, such as 4000, 5600-5fff, 2000- or -1018";
  throw new UsageError(`--range: expected ${expected}, found ${preview(text)}`);
}
