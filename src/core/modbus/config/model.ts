// A configuration once it is checked, with every default filled in.
import type { JsonObject } from "../../io/json.js";
import type { LinkAddress } from "../address.js";
import type { Table } from "../protocol.js";
import type { Format } from "../values/format.js";
import type { Order } from "../values/order.js";

export interface ModbusConfig {
  metadata: { uid: string; api: string; info?: string; version?: string; author?: string; require: string[] };
  devices: DeviceConfig[];
  /** The settings as they were given. */
  settings: JsonObject;
}

/** In milliseconds. */
export interface Timing {
  /** The wait for a reply. */
  timeout: number;
  /** How long an RTU line stays quiet after a request that went unanswered. */
  guard: number;
  /** The least silence before a request. */
  pause: number;
}

export interface DeviceConfig {
  uid: string;
  info?: string;
  prefix: string;
  address: LinkAddress;
  slaveId: number;
  timing: Timing;
  /** 0 connects on first use and 1 at start; with 2 a failure at start is fatal. */
  autostart: number;
  privilege?: string;
  debug: boolean;
  merge: boolean;
  /** The most unused addresses that a merged read may span. */
  maxGap: number;
  /** The most registers in one request. */
  maxRegisters: number;
  sensors: Sensor[];
}

/** `auto` uses the single-write function for one value of one address, and else the multiple-write one. */
export type WriteFunction = "auto" | "single" | "multiple";

export interface Sensor {
  uid: string;
  /** `PREFIX/UID`. */
  name: string;
  info?: string;
  unit?: string;
  table: Table;
  /** The first address, from 0. */
  address: number;
  /** The number of addresses. */
  span: number;
  /** The number of values. */
  count: number;
  format: Format;
  order: Order;
  writeFunction: WriteFunction;
  /** In milliseconds. */
  period: number;
  /** After so many polls without a change the value is sent again; never when 0. */
  idle: number;
  deadband: number;
  privilege?: string;
  usage?: unknown;
  sample?: unknown;
  /** What the simulator plays. */
  simulate?: unknown;
}
