// The master's own DCF, as lely's dcfgen writes it.
import { Failure } from "../../io/errors.js";
import { readBytes } from "../../io/text.js";
import type { Setting } from "../commissioning.js";
import { type Device, type Entry, entriesOf } from "../eds/model.js";
import { numberReader } from "../eds/values.js";
import { MAPPING_OFFSET, MAX_PDOS, PDO_OBJECTS, type PdoDirection, readLayout } from "../pdo/layout.js";
import { DEVICE_TYPE, HEARTBEAT_TIME, MAX_NODE_ID, registerOf, SYNC_ID, VENDOR_ID } from "../register.js";
import type { MasterOptions, NodeOptions, PlannedPdo } from "./options.js";

type Read = (register: number) => number | undefined;

/** Gives the path of a file that the DCF names, if it is there. */
type Locate = (name: string) => string | undefined;

const SYNC_PRODUCER = 0x40000000;
const NO_START_BY_MASTER = 0x08;
/** For the master's PDO n: which node's PDO is its other end, and 0x200 further on that PDO's mapping. */
const REMOTE_OBJECTS = { rpdo: 0x5800, tpdo: 0x5c00 };
/** The array of the master's dictionary that holds the expected value of each register, by node. */
const IDENTITY_OBJECTS = [
  [0x1f84, DEVICE_TYPE],
  [0x1f85, VENDOR_ID],
  [0x1f86, VENDOR_ID + 1],
  [0x1f87, VENDOR_ID + 2],
  [0x1f88, VENDOR_ID + 3],
];

export interface NetworkPlan {
  master: MasterOptions;
  /** For each node that the file mentions. */
  nodes: Map<number, NodeOptions>;
}

export function planNetwork(dcf: Device, masterId: number, locate: Locate): NetworkPlan {
  const entries = entriesOf(dcf);
  const read = numberReader(entries, masterId);
  const pdos = [...remotePdos("rpdo", read), ...remotePdos("tpdo", read)];
  const nodes = new Map<number, NodeOptions>();
  for (let nodeId = 1; nodeId <= MAX_NODE_ID; nodeId++) {
    const options: NodeOptions = {
      settings: conciseSettings(entries.get(registerOf(0x1f22, nodeId)), locate),
      heartbeatTimeout: heartbeatTimeout(nodeId, read),
      start: !((read(registerOf(0x1f80)) ?? 0) & NO_START_BY_MASTER),
      identity: identityOf(nodeId, read),
      pdos: pdos.filter(([node]) => node === nodeId).map(([, pdo]) => pdo),
    };
    const isSlave = (read(registerOf(0x1f81, nodeId)) ?? 0) & 1;
    const isMentioned =
      isSlave || options.pdos?.length || options.settings?.length || options.heartbeatTimeout;
    if (isMentioned && nodeId !== masterId) nodes.set(nodeId, options);
  }
  return { master: masterOptions(read), nodes };
}

function masterOptions(read: Read): MasterOptions {
  const syncId = read(SYNC_ID);
  const microseconds = read(registerOf(0x1006));
  const isProducer = syncId === undefined || (syncId & SYNC_PRODUCER) !== 0;
  const period = microseconds ? Math.max(microseconds / 1000, 1) : undefined;
  return {
    heartbeat: read(HEARTBEAT_TIME),
    sync: isProducer ? period : 0,
    syncId: syncId || undefined,
    syncCounter: read(registerOf(0x1019)),
  };
}

function heartbeatTimeout(nodeId: number, read: Read): number | undefined {
  for (let subIndex = 1; subIndex <= MAX_NODE_ID; subIndex++) {
    const consumer = read(registerOf(0x1016, subIndex)) ?? 0;
    if (((consumer >> 16) & 0xff) === nodeId && consumer & 0xffff) return consumer & 0xffff;
  }
  return undefined;
}

function identityOf(nodeId: number, read: Read): Map<number, number> {
  const pairs = IDENTITY_OBJECTS.map(
    ([index, register]) => [register, read(registerOf(index, nodeId)) ?? 0] as const,
  );
  return new Map(pairs.filter(([, value]) => value !== 0));
}

/** The master's PDOs of one direction, each with its node, as that node sees them. */
function remotePdos(own: PdoDirection, read: Read): [nodeId: number, pdo: PlannedPdo][] {
  const found: [number, PlannedPdo][] = [];
  const toRemote = registerOf(REMOTE_OBJECTS[own] - PDO_OBJECTS[own]);
  const isMapping = (register: number): boolean => register >> 8 >= PDO_OBJECTS[own] + MAPPING_OFFSET;
  for (let number = 0; number < MAX_PDOS; number++) {
    const remote = read(registerOf(REMOTE_OBJECTS[own] + number));
    const layout = remote && readLayout(own, number, (at) => read(isMapping(at) ? at + toRemote : at));
    if (!layout) continue;
    const repeat = own === "tpdo" ? read(registerOf(PDO_OBJECTS.tpdo + number, 5)) : undefined;
    const direction = own === "rpdo" ? "tpdo" : "rpdo";
    found.push([remote & 0xff, { ...layout, direction, number: (remote >> 8 || number + 1) - 1, repeat }]);
  }
  return found;
}

function conciseSettings(entry: Entry | undefined, locate: Locate): Setting[] {
  const path = entry?.uploadFile && locate(entry.uploadFile);
  return path ? parseConciseDcf(readBytes(path), path) : [];
}

/** A count, and for each write its index, sub-index, length and data. */
export function parseConciseDcf(bytes: Buffer, file: string): Setting[] {
  const settings: Setting[] = [];
  let at = 0;
  const take = (length: number): Buffer => {
    if (at + length > bytes.length)
      throw new Failure(`${file}: the concise DCF ends within entry ${settings.length + 1}`);
    at += length;
    return bytes.subarray(at - length, at);
  };
  for (let count = take(4).readUInt32LE(); count > 0; count--) {
    const head = take(7);
    settings.push({ register: registerOf(head.readUInt16LE(), head[2]), data: take(head.readUInt32LE(3)) });
  }
  return settings;
}
