// The main form of the command: a device's frames as records, and records back to the device.
import { once } from "node:events";
import { existsSync, readFileSync } from "node:fs";
import { setTimeout as delay } from "node:timers/promises";
import { isatty } from "node:tty";
import { UsageError } from "../../core/io/errors.js";
import { openInput } from "../../core/io/lines.js";
import type { Message } from "../../core/proto/model.js";
import { connections } from "../../core/serial/device.js";
import { listPorts } from "../../core/serial/list.js";
import type { LoadedPlugin } from "../../core/serial/plugin.js";
import { Port } from "../../core/serial/port.js";
import { createProtocol } from "../../core/serial/protocol.js";
import { chunksOf } from "../../core/serial/streams.js";
import { report } from "../cli/report.js";
import type { Invocation } from "../cli/spec.js";
import { stopSignal, untilStopped } from "../cli/stop.js";
import { connectionOptions, expectOperands } from "./arguments.js";
import { Receiver } from "./receiver.js";
import { chooseMessage, protocolOptions } from "./schema.js";
import { Sender } from "./sender.js";
import type { DecodeOptions } from "./spec.js";

const STM32_PROXY_PORT = "/dev/cu.usbmodemfd123";
/** Bytes that come sooner after opening a real port than this, or than three characters, were already flowing. */
const MID_STREAM_MS = 30;
const BITS_OF_THREE_CHARACTERS = 30;
/** How long a plug-in or a slow reader may keep us after a signal. */
const STOP_GRACE_MS = 1000;

export async function decode({ options, operands }: Invocation<DecodeOptions>): Promise<number> {
  const [proto] = expectOperands(operands, "[PROTO]");
  if (proto === "-") throw new UsageError("PROTO must be a file, since stdin carries frames or records");
  const settings = protocolOptions(proto, options);
  const type = settings.schema && chooseMessage(settings.schema, options.message);
  const protocol = createProtocol(settings);
  const port = options.port ?? (await defaultPort());
  const plugin = await loadPlugin(options, options.framing === "lines" ? undefined : type);
  const receiver = new Receiver(protocol, plugin, options);
  const sender = new Sender(protocol);
  const overdue = once(stopSignal(), "abort").then(() => delay(STOP_GRACE_MS, undefined, { ref: false }));
  const work =
    port === "-" ? receiver.receive("stdin", stdinBytes(options)) : converse(port, receiver, sender, options);
  await Promise.race([work, overdue]);
  return Math.max(sender.finish(), await receiver.finish());
}

async function loadPlugin(
  { plugin }: DecodeOptions,
  type: Message | undefined,
): Promise<LoadedPlugin | undefined> {
  return plugin === undefined
    ? undefined
    : (await import("../../core/serial/plugin.js")).startPlugin(plugin, type);
}

async function converse(
  port: string,
  receiver: Receiver,
  sender: Sender,
  options: DecodeOptions,
): Promise<void> {
  if (mayReadStdin()) sender.start();
  const midStreamMs = MID_STREAM_MS + (1000 * BITS_OF_THREE_CHARACTERS) / options.baud;
  for await (const device of connections(port, connectionOptions(options))) {
    const openedAt = performance.now();
    const isReal = device instanceof Port && !device.isPseudo;
    sender.use(device);
    await receiver.receive(
      port,
      chunksOf(device),
      () => isReal && performance.now() - openedAt < midStreamMs,
    );
    if (receiver.isDone) await sender.flush();
    if (receiver.isDone || options.once) break;
  }
}

async function* stdinBytes({ framing }: DecodeOptions): AsyncGenerator<Buffer> {
  let isEmpty = true;
  try {
    for await (const chunk of untilStopped(openInput("-"), stopSignal())) {
      isEmpty = false;
      yield chunk;
    }
  } finally {
    process.stdin.destroy();
  }
  // The last line of a file is whole without a line end, unlike that of an unplugged device.
  if (framing === "lines" && !isEmpty && !stopSignal().aborted) yield Buffer.from("\n");
}

async function defaultPort(): Promise<string> {
  if (existsSync(STM32_PROXY_PORT)) return STM32_PROXY_PORT;
  const paths = (await listPorts()).filter(({ vendorId }) => vendorId).map(({ path }) => path);
  if (paths.length === 1) {
    report(`using ${paths[0]}`);
    return paths[0];
  }
  const found = paths.length === 0 ? "there is no USB serial port" : `there are ${paths.join(", ")}`;
  throw new UsageError(`missing --port, since ${found}`);
}

/** A background job that reads its terminal is stopped by the shell. */
function mayReadStdin(): boolean {
  if (!isatty(0)) return true;
  if (!existsSync("/proc/self/stat")) return false;
  const status = readFileSync("/proc/self/stat", "latin1");
  const [, , group, , , foregroundGroup] = status.slice(status.lastIndexOf(")") + 2).split(" ");
  return group === foregroundGroup;
}
