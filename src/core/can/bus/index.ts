import { UsageError } from "../../io/errors.js";
import { preview } from "../../io/json.js";
import type { Bus, BusOptions } from "./bus.js";
import { type Device, DeviceBus } from "./device.js";
import { VirtualBus } from "./virtual.js";

export type { CanFrame, ReceivedFrame } from "../frame.js";
export type { Bus, BusOptions, FrameListener } from "./bus.js";

const INTERFACE_NAME = /^[\w.-]{1,15}$/;

/** Opens `can0`, `slcan:DEVICE`, `socketcand://HOST:PORT/NAME`, `replay:FILE` or `virtual:NAME`. */
export async function openBus(spec: string, options: BusOptions = {}): Promise<Bus> {
  const [, kind, rest] = /^(\w+):(.+)$/s.exec(spec) ?? [];
  if (kind === "virtual") return new VirtualBus(rest, options);
  if (kind === "replay") return new (await import("./replay.js")).ReplayBus(rest, options);
  return new DeviceBus(spec, await findDevice(spec, kind, rest), options).open();
}

async function findDevice(spec: string, kind: string | undefined, rest: string): Promise<Device> {
  if (kind === "slcan") return (await import("./slcan.js")).slcanDevice(rest);
  if (kind === "socketcand") return (await import("./socketcand.js")).socketcandDevice(spec);
  if (INTERFACE_NAME.test(spec)) return (await import("./socketcan.js")).socketCanDevice(spec);
  const forms = "can0, slcan:DEVICE, socketcand://HOST:PORT/NAME, replay:FILE or virtual:NAME";
  throw new UsageError(`expected a bus such as ${forms}, found ${preview(spec)}`);
}
