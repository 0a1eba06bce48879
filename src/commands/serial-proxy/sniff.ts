import { appendFileSync, openSync } from "node:fs";
import { Failure, reasonOf, UsageError } from "../../core/io/errors.js";
import { Output } from "../../core/io/output.js";
import type { Invocation } from "../cli/spec.js";
import { connectionOptions, expectOperands } from "./arguments.js";
import { bridge } from "./remote.js";
import type { SniffOptions } from "./spec.js";
import { frameView, hexView, modbusView, recordView, type View } from "./views.js";

const INTERCEPTTY_LINK = "/tmp/interceptty";

export async function sniff({ options, operands }: Invocation<SniffOptions>): Promise<number> {
  const [address, link = INTERCEPTTY_LINK] = expectOperands(operands, "DEVICE", "[LINK]");
  const output = new Output();
  const view = await chooseView(options, output);
  const logs = {
    "to-device": openLog(options["log-to-device"]),
    "from-device": openLog(options["log-from-device"]),
  };
  await bridge(address, link, connectionOptions(options), (direction, bytes) => {
    logs[direction]?.(bytes);
    view?.show(direction, bytes);
    return output.drained();
  });
  await view?.end?.();
  output.flush();
  return 0;
}

async function chooseView(options: SniffOptions, output: Output): Promise<View | undefined> {
  const { format, proto, framing, crc, message } = options;
  if ([proto, framing, crc, message, options["send-as"]].some((value) => value !== undefined)) {
    if ((format ?? "records") === "records") return decodingView(options, output);
    throw new UsageError(`--format ${format} does not go with --proto or the options for frames`);
  }
  if (format === "modbus" || format === "modbus-records") return modbusView(output, format !== "modbus");
  if (format === "records") return recordView(output);
  return format === "none" ? undefined : hexView(output);
}

async function decodingView(options: SniffOptions, output: Output): Promise<View> {
  if (!options.proto && options.framing !== "lines") throw new UsageError("missing --proto");
  const { chooseMessage, protocolOptions } = await import("./schema.js");
  const { createProtocol } = await import("../../core/serial/protocol.js");
  const settings = protocolOptions(options.proto, options);
  if (settings.schema) chooseMessage(settings.schema, settings.message);
  return frameView(output, {
    "from-device": createProtocol(settings),
    "to-device": createProtocol({ ...settings, message: settings.sendAs ?? settings.message }),
  });
}

/** Gives the function that appends to a raw log. */
function openLog(path: string | undefined): ((bytes: Buffer) => void) | undefined {
  if (path === undefined) return undefined;
  const attempt = <Result>(action: () => Result): Result => {
    try {
      return action();
    } catch (cause) {
      throw new Failure(`cannot write ${path}: ${reasonOf(cause)}`, { cause });
    }
  };
  const fd = attempt(() => openSync(path, "a"));
  return (bytes) => attempt(() => appendFileSync(fd, bytes));
}
