// The verb `info`, in the shape that redpesk's developer tools read.
import type { Request, VerbDefinition } from "../../core/binder/types.js";
import { isObject, type JsonObject } from "../../core/io/json.js";
import type { ModbusConfig, Sensor } from "../../core/modbus/config/model.js";
import { failure, hasOnly, hinted, quote } from "./query.js";
import type { Station } from "./station.js";

export function infoVerb(config: ModbusConfig, stations: Station[]): VerbDefinition {
  return {
    info: "Lists the devices, whether they answer, and their sensors",
    args: { properties: { verbose: hinted({ type: "integer" }) } },
    sample: { verbose: 2 },
    async run(request) {
      const verbose = verbosityOf(request);
      if (verbose !== 0) return Promise.all(stations.map((station) => summarise(station, verbose === 2)));
      const { uid, info, version, author } = config.metadata;
      const groups = await Promise.all(stations.map(describeGroup));
      return { groups, metadata: defined({ uid, info, version, author }) };
    },
  };
}

export function describeVerb(sensor: Sensor): JsonObject {
  const { uid, name, info, table, format, sample, count, unit } = sensor;
  const action = [...(table.write ? ["write"] : []), "read", "subscribe", "unsubscribe"];
  return defined({
    uid,
    verb: name,
    info,
    type: `${table.bits ? "Boolean" : "INT16"} ${table.write ? "ReadWrite" : "ReadOnly"} register`,
    format: format.name,
    usage: sensor.usage ?? defined({ action, data: format.dataType }),
    sample,
    count,
    unit,
  });
}

function verbosityOf({ args }: Request): number {
  if (!isObject(args)) return 0;
  const { verbose = 0 } = args;
  if (Number.isInteger(verbose) && hasOnly(args, ["verbose"])) return verbose as number;
  throw failure(`ModbusRtuAdmin, ListRtu: invalid 'json query' query=${quote(args)}`);
}

async function summarise({ config, device }: Station, withStatus: boolean): Promise<JsonObject> {
  const status = withStatus ? await device.ping() : undefined;
  return defined({ uid: config.uid, uri: device.address.uri, info: config.info, status });
}

async function describeGroup({ config, device, adminName }: Station): Promise<JsonObject> {
  const usage = { action: ["info", "connect", "disconnect"], verbose: 3 };
  return defined({
    uid: config.uid,
    info: config.info,
    status: { uri: device.address.uri, slaveid: config.slaveId, status: await device.ping() },
    verbs: [
      { uid: "admin", info: "RTU admin cmd", verb: adminName, usage },
      ...config.sensors.map(describeVerb),
    ],
  });
}

function defined(object: JsonObject): JsonObject {
  return Object.fromEntries(Object.entries(object).filter(([, value]) => value !== undefined));
}
