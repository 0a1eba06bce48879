// The verb `get`: many values in one call, as the C structures of upstream's CANopenXchg.h.
import type { Request, VerbDefinition } from "../../core/binder/types.js";
import { Coding } from "../../core/canopen/coding.js";
import { BadValue, FORMATS, type Format, refuse } from "../../core/canopen/formats.js";
import { formatRegister, registerOf } from "../../core/canopen/register.js";
import { explain, verbError } from "./errors.js";
import type { Network } from "./network.js";

/** A request is the bus, the node, the index in two bytes, the sub-index, the type, `tpdo` and one spare byte. */
const ITEM_BYTES = 8;
const MOST_ITEMS = 4096;

export function getVerb(networks: Network[]): VerbDefinition {
  return {
    info: "Reads many values at once, as binary structures",
    sample: Buffer.of(0, 2, 0x00, 0x60, 1, 0, 0, 0).toString("base64"),
    async run(request) {
      try {
        const items = requestBytes(request.args);
        const values = Buffer.alloc(items.length);
        for (let at = 0; at < items.length; at += ITEM_BYTES) {
          values.set(await readItem(networks, items.subarray(at, at + ITEM_BYTES), request), at);
        }
        return values;
      } catch (error) {
        throw explain(error, "get");
      }
    },
  };
}

/** JSON has no bytes, so they come as base64 there. */
function requestBytes(args: unknown): Buffer {
  const isBase64 = typeof args === "string" && /^[\w+/-]+={0,2}$/.test(args);
  const bytes = isBase64 ? Buffer.from(args, "base64") : Buffer.from(args instanceof Uint8Array ? args : []);
  const count = bytes.length / ITEM_BYTES;
  if (Number.isInteger(count) && count >= 1 && count <= MOST_ITEMS) return bytes;
  return refuse(`1 to ${MOST_ITEMS} requests of ${ITEM_BYTES} bytes`, args);
}

async function readItem(networks: Network[], item: Buffer, request: Request): Promise<Buffer> {
  const [bus, nodeId, , , subIndex, type, isOutput] = item;
  const register = registerOf(item.readUInt16LE(2), subIndex);
  const network = networks.find(({ config }) => config.index === bus);
  const node = network?.nodes.get(nodeId);
  if (!network || !node) throw new BadValue(`bus ${bus} has no node ${nodeId}`);
  if (type > 7) refuse("a type from 0 to 7", type);
  checkPrivileges(network, nodeId, register, request);
  await node.ready();
  const { processData } = node;
  // Other registers are for the slave's own verb, which needs a permission.
  if (!(isOutput ? processData.outputFor(register) : processData.delivers(register))) {
    throw new BadValue(`no PDO of node ${nodeId} carries ${formatRegister(register)} in that direction`);
  }
  const name = type % 2 ? "int" : "uint";
  const coding = new Coding(name, FORMATS.get(name) as Format, 1 << (type >> 1));
  const sample = isOutput || node.state !== "operational" ? undefined : processData.lastReceived(register);
  if (sample) return coding.encode(coding.decodeMapped(sample.bytes, sample.bits));
  const written = isOutput ? processData.outputFor(register)?.pdo.lastWritten(register) : undefined;
  const bytes = written ?? (await node.read(register, coding.size));
  return coding.encode(coding.decodeMapped(bytes, bytes.length * 8));
}

function checkPrivileges({ config }: Network, nodeId: number, register: number, request: Request): void {
  for (const sensor of config.slaves.find((slave) => slave.nodeId === nodeId)?.sensors ?? []) {
    if (sensor.register !== register || !sensor.privilege || request.hasPermission(sensor.privilege))
      continue;
    throw verbError("insufficient-scope", `${sensor.uid} needs the permission ${sensor.privilege}`);
  }
}
