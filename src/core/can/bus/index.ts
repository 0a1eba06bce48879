import { Failure } from "../../io/errors.js";
import { preview } from "../../io/json.js";
import type { Bus, BusOptions } from "./bus.js";
import { VirtualBus } from "./virtual.js";

export type { CanFrame, ReceivedFrame } from "../frame.js";
export type { Bus, BusOptions, FrameListener } from "./bus.js";

/** Opens the bus that a text such as `virtual:NAME` names. */
export async function openBus(spec: string, options: BusOptions = {}): Promise<Bus> {
  if (/^virtual:./.test(spec)) return new VirtualBus(spec.slice("virtual:".length), options);
  throw new Failure(`expected a bus such as virtual:NAME, found ${preview(spec)}`);
}
