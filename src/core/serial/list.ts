// The serial ports of this machine. Linux describes them in /sys, so udev need not be installed.
import { existsSync, readdirSync, readFileSync, realpathSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import type * as Serialport from "serialport";
import { loadDependency } from "../io/package.js";

export interface PortInfo {
  path: string;
  driver?: string;
  /** Four hexadecimal digits, for a USB device. */
  vendorId?: string;
  productId?: string;
  manufacturer?: string;
  product?: string;
  serialNumber?: string;
  /** A path that stays the same when the device is plugged in again. */
  stablePath?: string;
}

/** The `type` of a UART that the kernel has reserved and not found. */
const NO_UART = "0";

export async function listPorts(): Promise<PortInfo[]> {
  if (process.platform === "linux") return listLinuxPorts("/");
  const ports = await loadDependency<typeof Serialport>("serialport").SerialPort.list();
  return ports.map(({ path, vendorId, productId, manufacturer, serialNumber }) => {
    return { path, vendorId, productId, manufacturer, serialNumber };
  });
}

export function listLinuxPorts(root: string): PortInfo[] {
  const terminals = join(root, "sys/class/tty");
  const stablePaths = stablePathsByName(root);
  return entriesOf(terminals)
    .filter((name) => isPort(join(terminals, name)))
    .sort((a, b) => a.localeCompare(b, "en", { numeric: true }))
    .map((name) => ({
      path: `/dev/${name}`,
      ...describeDevice(resolved(join(terminals, name, "device"))),
      stablePath: stablePaths.get(name),
    }));
}

/** Consoles have no device behind them. Bluetooth and USB gadget ports have none either, but are serial. */
function isPort(folder: string): boolean {
  if (/^(rfcomm|ttyGS)\d+$/.test(basename(folder))) return true;
  return existsSync(join(folder, "device")) && attribute(folder, "type") !== NO_UART;
}

function describeDevice(device: string | undefined): Omit<PortInfo, "path"> {
  const folders: string[] = [];
  for (let folder = device; folder && folder !== dirname(folder); folder = dirname(folder))
    folders.push(folder);
  // Recent kernels put generic "port" and "ctrl" devices between a terminal and its hardware.
  const drivers = folders.map((folder) => basename(resolved(join(folder, "driver")) ?? ""));
  const driver = drivers.find((name) => !["", "port", "ctrl"].includes(name));
  const usb = folders.find((folder) => existsSync(join(folder, "idVendor")));
  if (!usb) return { driver };
  const names = ["idVendor", "idProduct", "manufacturer", "product", "serial"];
  const [vendorId, productId, manufacturer, product, serialNumber] = names.map((name) =>
    attribute(usb, name),
  );
  return { driver, vendorId, productId, manufacturer, product, serialNumber };
}

function stablePathsByName(root: string): Map<string, string> {
  const folder = "/dev/serial/by-id";
  const targetOf = (link: string): string => basename(resolved(join(root, folder, link)) ?? "");
  return new Map(entriesOf(join(root, folder)).map((link) => [targetOf(link), join(folder, link)]));
}

const entriesOf = (folder: string): string[] => ifPresent(() => readdirSync(folder)) ?? [];

const resolved = (path: string): string | undefined => ifPresent(() => realpathSync(path));

function attribute(folder: string, name: string): string | undefined {
  return ifPresent(() => readFileSync(join(folder, name), "utf8").trim());
}

/** Devices come and go while they are being listed, and most lack most attributes. */
function ifPresent<Result>(read: () => Result): Result | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}
