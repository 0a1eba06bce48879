// What --config prints.
import { resolve } from "node:path";
import { commissioningSettings } from "../../core/canopen/commissioning.js";
import { type Device, entriesOf, isWritable } from "../../core/canopen/eds/model.js";
import { numberReader } from "../../core/canopen/eds/values.js";
import { unsignedOf } from "../../core/canopen/formats.js";
import {
  DEFAULT_NODE_ID,
  formatRegister,
  HEARTBEAT_TIME,
  hex,
  MAX_NODE_ID,
} from "../../core/canopen/register.js";
import { warn } from "../cli/report.js";
import type { Dcf2afbOptions } from "./spec.js";

const HEARTBEAT_MS = 1000;

/** It holds all that the binding needs of the file, and so can move to another machine alone. */
export function binderConfig(
  device: Device,
  path: string,
  sensors: object[],
  options: Dcf2afbOptions,
): unknown {
  const { simulate, bus = simulate ? "virtual:canopen" : "can0" } = options;
  const nodId = options["node-id"] ?? device.nodeId ?? guessNodeId(device, simulate);
  const onconf = commissioningSettings(device, nodId).map(({ register, data, info }) => ({
    info,
    register: formatRegister(register),
    size: data.length,
    data: hex(unsignedOf(data), data.length * 2),
  }));
  const slave = {
    uid: options.uid ?? `slave${nodId}`,
    info: device.nodeName ?? device.productName,
    nodId,
    heartbeat: needsHeartbeat(device, nodId) ? HEARTBEAT_MS : undefined,
    ...(simulate && { eds: resolve(path), simulate: { vary: true } }),
    onconf: onconf.length > 0 ? onconf : undefined,
    sensors,
  };
  const master = { uid: "master", uri: bus, nodId: nodId === 1 ? MAX_NODE_ID : 1, slaves: [slave] };
  const settings = { metadata: { uid: "canopen", api: "canopen" }, canopen: master };
  return escapeDollars({ binding: ["canopen"], set: { canopen: settings } });
}

function guessNodeId(device: Device, simulate: boolean | undefined): number {
  if (!simulate) warn(`${device.file} gives no node id; taking ${DEFAULT_NODE_ID}, which --node-id changes`);
  return DEFAULT_NODE_ID;
}

/** Whether the device can send a heartbeat, and would not by itself. */
function needsHeartbeat(device: Device, nodeId: number): boolean {
  const entries = entriesOf(device);
  const entry = entries.get(HEARTBEAT_TIME);
  return entry !== undefined && isWritable(entry) && !numberReader(entries, nodeId)(HEARTBEAT_TIME);
}

/** The binder would take `$NAME` in a text for a variable. */
function escapeDollars(config: object): unknown {
  return JSON.parse(JSON.stringify(config).replaceAll("$", () => "\\\\$"));
}
