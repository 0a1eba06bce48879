// The verb named after a slave: any register, NMT commands, and what the master knows of the node.
import type { Status } from "../../core/binder/reply.js";
import type { Request, VerbDefinition } from "../../core/binder/types.js";
import { type Format, refuse } from "../../core/canopen/formats.js";
import type { RemoteNode } from "../../core/canopen/master/node.js";
import { pdoName } from "../../core/canopen/pdo/layout.js";
import { formatRegister, hex } from "../../core/canopen/register.js";
import { NMT_COMMANDS, type NmtCommand } from "../../core/canopen/services.js";
import { Failure } from "../../core/io/errors.js";
import { isObject } from "../../core/io/json.js";
import { codingOf, encodeSetting, registerFrom } from "./config/sensor.js";
import { explain } from "./errors.js";
import type { Slave } from "./slave.js";

interface Access {
  reg: unknown;
  val?: unknown;
  size?: number;
  format?: string;
}

export const ADMIN_RULE = { permission: "urn:redpesk:permission:canopen:partner:admin" };

/** The statuses that upstream gives a failed transfer. */
const FAILURES: Record<string, Status> = { read: "invalid-request", write: "error" };

const ARGUMENT = {
  type: "object",
  required: ["action"],
  properties: {
    action: { enum: ["read", "write", "nmt", "status", "subscribe", "unsubscribe"] },
    data: {
      anyOf: [
        {
          type: "object",
          additionalProperties: false,
          properties: {
            reg: {},
            val: {},
            size: { type: "integer", minimum: 0, maximum: 8 },
            format: { type: "string" },
          },
        },
        { enum: Object.keys(NMT_COMMANDS) },
      ],
    },
  },
};

export function adminVerb(slave: Slave, formats: Map<string, Format>): VerbDefinition {
  return {
    info: slave.config.info ?? `Any register of node ${slave.node.nodeId}, and its NMT commands`,
    glob: false,
    auth: ADMIN_RULE,
    args: ARGUMENT,
    sample: { action: "read", data: { reg: "0x100000" } },
    async run(request) {
      try {
        return await perform(slave, request, formats);
      } catch (error) {
        throw explain(error, slave.uid, FAILURES[request.args.action]);
      }
    },
  };
}

function perform({ node, ownSources }: Slave, request: Request, formats: Map<string, Format>): unknown {
  const { action, data } = request.args;
  if (action === "status") return describeNode(node);
  if (action === "nmt") {
    if (typeof data !== "string") refuse(`one of ${Object.keys(NMT_COMMANDS).join(", ")} in "data"`, data);
    return node.command(data as NmtCommand);
  }
  if (action === "subscribe" || action === "unsubscribe") {
    for (const { event } of ownSources) if (event) request[action as "subscribe" | "unsubscribe"](event);
    return undefined;
  }
  if (!isObject(data)) refuse('an object with "reg" in "data"', data);
  const access = data as unknown as Access;
  const register = registerFrom(access.reg);
  if (action === "read") return read(node, register, access, formats);
  return node.write(register, encodeSetting(access.val, access, formats));
}

/** Without a size, the device's answer gives it. */
async function read(
  node: RemoteNode,
  register: number,
  access: Access,
  formats: Map<string, Format>,
): Promise<unknown> {
  const { size, format = "uint" } = access;
  const bytes = await node.read(register, size);
  if (access.format === undefined && (bytes.length === 0 || bytes.length > 8)) {
    throw new Failure(`the value has ${bytes.length} bytes; give a "format" such as string or bytes`);
  }
  return codingOf(format, size ?? bytes.length, formats).decode(bytes);
}

function describeNode({ nodeId, state, reason, processData }: RemoteNode): unknown {
  const pdos = processData.list().map((pdo) => ({
    name: pdoName(pdo),
    id: hex(pdo.id, pdo.extended ? 8 : 3),
    transmission: pdo.transmission,
    values: pdo.values.map(({ register, offset, bits }) => ({
      register: formatRegister(register),
      offset,
      bits,
    })),
  }));
  return { nodId: nodeId, state, reason, pdos };
}
