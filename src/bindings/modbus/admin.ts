// The verb `PREFIX/admin` of one device.
import type { Request, VerbDefinition } from "../../core/binder/types.js";
import { reasonOf } from "../../core/io/errors.js";
import type { JsonObject } from "../../core/io/json.js";
import { parseAddress } from "../../core/modbus/address.js";
import type { Sensor } from "../../core/modbus/config/model.js";
import { MergingReader } from "../../core/modbus/polling/reader.js";
import { describeVerb } from "./info.js";
import { failure, hasOnly, hinted, quote } from "./query.js";
import type { Station } from "./station.js";

const ARGS: JsonObject = {
  properties: {
    action: hinted({ enum: ["info", "connect", "disconnect", "subscribe", "unsubscribe"] }),
    uri: hinted({ type: "string" }),
    verbose: hinted({ type: "integer" }),
  },
};

export function adminVerb(station: Station): VerbDefinition {
  const { info, uid, privilege } = station.config;
  return {
    info: info ?? `The link and the state of ${uid}`,
    glob: false,
    auth: privilege === undefined ? undefined : { permission: privilege },
    args: ARGS,
    sample: { action: "info", verbose: 2 },
    run: (request) => administer(station, request),
  };
}

function administer(station: Station, request: Request): unknown {
  const {
    action,
    uri,
    verbose = 0,
  } = hasOnly(request.args, ["action", "uri", "verbose"]) ? request.args : ({} as JsonObject);
  const isValid = typeof action === "string" && Number.isInteger(verbose) && typeof (uri ?? "") === "string";
  switch (isValid && action.toLowerCase()) {
    case "info":
      return listSensors(station, request, verbose as number);
    case "connect":
      return connect(station, request, uri as string | undefined);
    case "disconnect":
      return station.device.detach();
    case "subscribe":
      return subscribe(station, request);
    case "unsubscribe":
      return request.unsubscribe(station.stateEvent);
    default:
      throw refuse(station, request, "invalid query");
  }
}

function refuse({ config }: Station, request: Request, text: string): Error {
  return failure(`ModbusRtuAdmin, ${text} rtu=${config.uid} query=${quote(request.args)}`);
}

/** After a failure the device is where it was before. */
async function connect(station: Station, request: Request, uri: string | undefined): Promise<void> {
  const { device } = station;
  if (device.link?.isOpen) throw refuse(station, request, "cannot connect twice");
  if (!uri) throw refuse(station, request, "cannot connect URI missing");
  const previous = device.link && device.address;
  try {
    await device.moveTo(parseAddress(uri));
    await device.connect();
  } catch (error) {
    await (previous ? device.moveTo(previous) : device.detach());
    const query = quote(request.args);
    throw failure(
      `ModbusRtuAdmin, fail to connect: uri=${quote(uri)} query=${query} error=${reasonOf(error)}`,
    );
  }
}

async function subscribe(station: Station, request: Request): Promise<JsonObject> {
  request.subscribe(station.stateEvent);
  await station.device.ping();
  return station.state;
}

async function listSensors(station: Station, request: Request, verbose: number): Promise<JsonObject[]> {
  const { sensors } = station.config;
  if (verbose === 3) return sensors.map(describeVerb);
  const readings = new Map<Sensor, JsonObject>();
  if (verbose === 2) {
    await new MergingReader(station.device).read({
      // This verb must not be a way round a sensor's own permission.
      sensors: sensors.filter(({ privilege }) => privilege === undefined || request.hasPermission(privilege)),
      onReading: (sensor, reading) =>
        readings.set(
          sensor,
          reading.error ? { error: reading.error.message } : { data: reading.value ?? null },
        ),
    });
  }
  return sensors.map((sensor) => {
    const { uid, table, format, count, span, unit } = sensor;
    const entry = { uid, type: table.type, format: format.name, count, nbreg: span, ...(unit && { unit }) };
    return { ...entry, ...readings.get(sensor) };
  });
}
