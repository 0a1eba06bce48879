// serve and attach: a device on another machine.
import { once } from "node:events";
import { Bridge, type BridgeOptions } from "../../core/serial/bridge.js";
import { type ConnectionOptions, connections, parseAddress } from "../../core/serial/device.js";
import { createPseudoTerminal } from "../../core/serial/pseudo-terminal.js";
import { DeviceServer } from "../../core/serial/server.js";
import { report } from "../cli/report.js";
import type { Invocation } from "../cli/spec.js";
import { connectionOptions, expectOperands } from "./arguments.js";
import type { LineOptions, ServeOptions } from "./spec.js";

const LOOPBACK = "127.0.0.1";

export async function serve({ options, operands }: Invocation<ServeOptions>): Promise<number> {
  const [address] = expectOperands(operands, "DEVICE");
  const listen = parseAddress(options.listen, LOOPBACK);
  const settings = connectionOptions(options);
  const server = new DeviceServer(report);
  settings.signal.addEventListener("abort", () => server.close());
  let bound: string | undefined;
  for await (const device of connections(address, settings)) {
    if (bound === undefined) {
      bound = await server.listen(listen);
      report(`serving ${address} on ${bound}`);
    }
    await server.serve(device);
  }
  return 0;
}

export async function attach({ options, operands }: Invocation<Partial<LineOptions>>): Promise<number> {
  const [server, link] = expectOperands(operands, "HOST:PORT", "LINK");
  parseAddress(server);
  await bridge(server.replace(/^(tcp:)?/, "tcp:"), link, connectionOptions(options));
  return 0;
}

/** Puts a pseudo-terminal in front of a device, until a signal. The link appears once the device is open. */
export async function bridge(
  address: string,
  link: string,
  settings: ConnectionOptions,
  onBytes?: BridgeOptions["onBytes"],
): Promise<void> {
  const devices = connections(address, settings);
  const first = await devices.next();
  if (first.done) return;
  const terminal = createPseudoTerminal({ ...settings, link });
  settings.signal.addEventListener("abort", () => terminal.destroy());
  const joined = new Bridge(terminal, { onBytes, onNotice: report });
  const serveDevices = async (): Promise<void> => {
    await joined.serveDevice(first.value);
    for await (const device of devices) await joined.serveDevice(device);
  };
  report(`${link} now stands for ${address}`);
  try {
    await Promise.race([
      Promise.all([serveDevices(), joined.serveApplication()]),
      once(settings.signal, "abort"),
    ]);
  } finally {
    terminal.destroy();
  }
}
