// The verb of one sensor.
import { VerbError } from "../../core/binder/reply.js";
import type { Request, VerbDefinition } from "../../core/binder/types.js";
import type { JsonObject } from "../../core/io/json.js";
import type { Sensor } from "../../core/modbus/config/model.js";
import type { StillWanted } from "../../core/modbus/device.js";
import { ModbusError } from "../../core/modbus/errors.js";
import { failure, hasOnly, hinted, quote } from "./query.js";
import type { Station } from "./station.js";

const TIMEOUT_CODE = -1001;

const ACTION = hinted({ enum: ["read", "write", "subscribe", "unsubscribe"] });
const ARGS: JsonObject = {
  properties: { action: ACTION, data: hinted({ type: ["number", "boolean", "array", "object", "null"] }) },
};
const TEXT_ARGS: JsonObject = { properties: { action: ACTION, data: hinted({ type: "string" }) } };

export function sensorVerb(station: Station, sensor: Sensor): VerbDefinition {
  const { info, privilege, format, count } = sensor;
  return {
    info: info ?? `${format.name} at ${sensor.table.name} ${sensor.address}`,
    glob: false,
    auth: privilege === undefined ? undefined : { permission: privilege },
    args: format.dataType === "json_string" && count === 1 ? TEXT_ARGS : ARGS,
    sample: { action: "read" },
    run: (request) => new SensorCall(station, sensor, request).run(),
  };
}

class SensorCall {
  private readonly where: string;

  constructor(
    private readonly station: Station,
    private readonly sensor: Sensor,
    private readonly request: Request,
  ) {
    this.where = `rtu=${station.config.uid} sensor=${sensor.uid}`;
  }

  run(): unknown {
    const { args } = this.request;
    if (!hasOnly(args, ["action", "data"]) || typeof args.action !== "string") {
      throw this.wrong("querry-error", "invalid 'json'");
    }
    const action = args.action.toLowerCase();
    if (action === "unsubscribe") return this.request.unsubscribe(this.station.eventOf(this.sensor));
    if (!this.station.device.slave) throw this.wrong("not-connected", "RTU not connected");
    if (action === "read") return this.read();
    if (action === "write") return this.write(args.data);
    if (action === "subscribe") return this.subscribe();
    throw this.wrong("syntax-error", `action='${quote(args.action)}' UNKNOWN`);
  }

  private async read(): Promise<unknown> {
    try {
      return await this.station.device.read(this.sensor, () => !this.request.signal.aborted);
    } catch (error) {
      throw this.failed(error, "read-error", "fail to read");
    }
  }

  private async write(data: unknown): Promise<void> {
    // A client may leave without waiting, but one that was told "timeout" must not be surprised later.
    const { signal } = this.request;
    const isWanted: StillWanted = () => !signal.aborted || signal.reason?.status === "disconnected";
    try {
      await this.station.device.write(this.sensor, data, isWanted);
    } catch (error) {
      throw this.failed(error, "write-error", `fail to write data=${quote(data)}`);
    }
  }

  /** The subscription stands even when the device is down, and the reply then has no value. */
  private async subscribe(): Promise<unknown> {
    this.request.subscribe(this.station.eventOf(this.sensor));
    try {
      return await this.station.device.read(this.sensor);
    } catch (error) {
      if (error instanceof ModbusError) return undefined;
      throw error;
    }
  }

  private wrong(label: string, text: string, detail: string = ""): VerbError {
    return failure(
      `${label}, ModbusSensorRequest: ${text} ${this.where} query=${quote(this.request.args)}${detail}`,
    );
  }

  private failed(error: unknown, label: string, text: string): unknown {
    if (!(error instanceof ModbusError)) return error;
    const { kind, message } = error;
    if (kind === "not-connected") return this.wrong(kind, "RTU not connected", ` error=${message}`);
    const start = `${label}, ModbusSensorRequest: ${text} ${this.where} error=`;
    if (kind !== "timeout") return failure(start + message);
    // Under a binding's own code, upstream carries the text as the response.
    return new VerbError(
      TIMEOUT_CODE,
      undefined,
      start + message.replace(/^timeout after \d+ ms/, "Connection timed out"),
    );
  }
}
