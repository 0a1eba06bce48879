// One simulated slave: from a request's PDU to its answer.
import type { DeviceConfig, Sensor } from "../config/model.js";
import { EXCEPTIONS, exceptionError, ModbusError } from "../errors.js";
import { EXCEPTION_FLAG, FUNCTIONS, packWords } from "../protocol.js";
import type { Fault } from "./faults.js";
import { Memory } from "./memory.js";
import { type Access, isCovered, parseAccess } from "./requests.js";

export interface Answer {
  pdu: Buffer;
  delay?: number;
  corrupt?: boolean;
}

/** What all slaves of a simulator share. */
export interface Surroundings {
  /** Whether addresses that no sensor holds exist too. */
  fill: boolean;
  /** The time of the waves. */
  seconds(): number;
  faultFor(names: string[]): Fault;
  onWrite(sensor: Sensor, memory: Memory): void;
}

const RUNNING = 0xff;
const LONGEST_NAME_BYTES = 64;

export class SimulatedSlave {
  readonly memory = new Memory();

  /** A configuration may describe one slave as several devices. */
  constructor(
    readonly devices: DeviceConfig[],
    private readonly surroundings: Surroundings,
  ) {
    for (const sensor of devices.flatMap(({ sensors }) => sensors)) this.memory.add(sensor);
  }

  /** Undefined when it stays silent. */
  answer(request: Buffer): Answer | undefined {
    const access = attempt(() => parseAccess(request));
    const sensors = access instanceof ModbusError ? [] : this.memory.sensorsIn(access);
    const names = [...this.devices.map(({ prefix }) => prefix), ...sensors.map(({ name }) => name)];
    const { drop, exception, delay, corrupt } = this.surroundings.faultFor(names);
    if (drop) return undefined;
    const result = attempt(() => {
      if (exception !== undefined) throw exceptionError(exception);
      return access instanceof ModbusError
        ? this.describe(request, access)
        : this.access(request, access, sensors);
    });
    const pdu =
      result instanceof ModbusError ? Buffer.of(request[0] | EXCEPTION_FLAG, result.exception ?? 0) : result;
    return { pdu, delay, corrupt };
  }

  /** The requests that touch no table. */
  private describe(request: Buffer, otherwise: ModbusError): Buffer {
    if (request[0] === FUNCTIONS.diagnostics && request.length >= 3 && request.readUInt16BE(1) === 0)
      return request;
    if (request[0] !== FUNCTIONS.reportServerId) throw otherwise;
    const [{ uid, slaveId }] = this.devices;
    const name = Buffer.from(uid).subarray(0, LONGEST_NAME_BYTES);
    return Buffer.concat([Buffer.of(request[0], name.length + 2, slaveId, RUNNING), name]);
  }

  private access(request: Buffer, access: Access, sensors: Sensor[]): Buffer {
    const { memory, surroundings } = this;
    if (!surroundings.fill && !isCovered(access, sensors)) throw exceptionError(EXCEPTIONS.illegalAddress);
    if (sensors.some((sensor) => memory.failing.has(sensor))) throw exceptionError(EXCEPTIONS.deviceFailure);
    if (access.words) {
      memory.write(access, sensors, access.words);
      for (const sensor of sensors) surroundings.onWrite(sensor, memory);
      return request.subarray(0, 5);
    }
    const data = packWords(access.table, memory.read(access, sensors, surroundings.seconds()));
    return Buffer.concat([Buffer.of(request[0], data.length), data]);
  }
}

function attempt<Result>(step: () => Result): Result | ModbusError {
  try {
    return step();
  } catch (error) {
    if (error instanceof ModbusError) return error;
    throw error;
  }
}
