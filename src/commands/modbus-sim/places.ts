// Where the simulator serves each link of the configuration.
import { UsageError } from "../../core/io/errors.js";
import { type LinkAddress, socketUri } from "../../core/modbus/address.js";
import type { SimulationOptions } from "../../core/modbus/simulator/simulation.js";
import type { SimOptions } from "./spec.js";

const LOOPBACK = "127.0.0.1";

export function placesOf({ port, listen, pty }: SimOptions): Pick<SimulationOptions, "listen" | "placeFor"> {
  if ([port, listen, pty].filter((given) => given !== undefined).length > 1) {
    throw new UsageError("give only one of --port, --listen and --pty");
  }
  if (port !== undefined) return { placeFor: (_, index) => socketUri("tcp", LOOPBACK, port && port + index) };
  return { listen: pty === undefined ? listen : `pty:${pty}`, placeFor: asConfigured };
}

/** As near to the configured link as is harmless: on loopback, and never in the place of a real port. */
function asConfigured(address: LinkAddress): string {
  if (address.kind === "serial") return address.path.startsWith("/dev/") ? "pty:" : `pty:${address.path}`;
  const isLoopback = /^(127\.\d+\.\d+\.\d+|::1|localhost)$/i.test(address.host);
  return socketUri(address.framing, isLoopback ? address.host : LOOPBACK, address.port);
}
