// What a master is told of its bus and its nodes. All times are in milliseconds.
import type { Setting } from "../commissioning.js";
import type { Device } from "../eds/model.js";
import type { PdoLayout } from "../pdo/layout.js";

export interface MasterOptions {
  /** The master's own node id, which only its boot-up and heartbeat frames need. */
  nodeId?: number;
  /** The period of its own heartbeat; none by default. */
  heartbeat?: number;
  /** The period of SYNC: 100 by default, and 0 when another node sends it or none is needed. */
  sync?: number;
  syncId?: number;
  /** When above 1, SYNC carries a counter from 1 to this. */
  syncCounter?: number;
  /** Whether to reset the communication of every node at the start; yes by default. */
  reset?: boolean;
}

/** A PDO as the master's own DCF has it. */
export interface PlannedPdo extends PdoLayout {
  /** For one that the master sends: repeat it this often. */
  repeat?: number;
}

export interface NodeOptions {
  /** Its EDS or DCF file. */
  device?: Device;
  /** Written at each boot, in order. */
  settings?: Setting[];
  /** Written to the node as its heartbeat time. By default the node keeps its own. */
  heartbeat?: number;
  /** How long its heartbeat may be missing; three periods by default. */
  heartbeatTimeout?: number;
  /** How long an SDO answer may take; 1000 by default. */
  timeout?: number;
  /** Whether to make it operational after its boot; yes by default. */
  start?: boolean;
  /** Values by register that tell the right device. Another one is not configured. */
  identity?: Map<number, number>;
  pdos?: PlannedPdo[];
  /** `device` (default) asks the node for its PDO mapping, `file` trusts `pdos` or `device`, `none` uses no PDO. */
  mapping?: "device" | "file" | "none";
}
