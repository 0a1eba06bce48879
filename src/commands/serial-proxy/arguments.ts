// What the forms of the command share in reading their arguments.
import { UsageError } from "../../core/io/errors.js";
import { preview } from "../../core/io/json.js";
import type { ConnectionOptions } from "../../core/serial/device.js";
import type { LineSettings } from "../../core/serial/settings.js";
import { report } from "../cli/report.js";
import { stopSignal } from "../cli/stop.js";
import type { LineOptions } from "./spec.js";

/** Checks the operands against their names. A name in brackets may be left out. */
export function expectOperands(operands: string[], ...names: string[]): string[] {
  const missing = names[operands.length];
  if (missing && !missing.startsWith("[")) throw new UsageError(`missing ${missing}`);
  if (operands.length > names.length) {
    throw new UsageError(`unexpected argument ${preview(operands[names.length])}`);
  }
  return operands;
}

export function lineSettings(options: Partial<LineOptions>): Partial<LineSettings> {
  const { baud: baudRate, "data-bits": dataBits, parity, "stop-bits": stopBits } = options;
  return { baudRate, dataBits, parity, stopBits };
}

export function connectionOptions(options: Partial<LineOptions>): ConnectionOptions {
  return { ...lineSettings(options), wait: options.wait, signal: stopSignal(), onNotice: report };
}
