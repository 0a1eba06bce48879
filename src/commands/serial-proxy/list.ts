import { Output } from "../../core/io/output.js";
import { now } from "../../core/io/records.js";
import { printable } from "../../core/io/terminal.js";
import { listPorts, type PortInfo } from "../../core/serial/list.js";
import { report } from "../cli/report.js";
import type { Invocation } from "../cli/spec.js";
import { expectOperands } from "./arguments.js";

export async function list({ options, operands }: Invocation<{ json?: boolean }>): Promise<number> {
  expectOperands(operands);
  const ports = await listPorts();
  const output = new Output();
  if (ports.length === 0) report("there is no serial port");
  for (const port of ports) {
    if (options.json) output.record({ time: now(), name: port.path, value: port });
    else output.write(`${printable(describePort(port))}\n`);
  }
  output.flush();
  return 0;
}

function describePort(port: PortInfo): string {
  const { path, driver, vendorId, productId, manufacturer, product, stablePath } = port;
  const name = [manufacturer, product].filter(Boolean).join(" ");
  return [path, driver, vendorId && `${vendorId}:${productId}`, name, stablePath].filter(Boolean).join("\t");
}
