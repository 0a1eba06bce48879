import type { Output } from "../../core/io/output.js";
import { now } from "../../core/io/records.js";
import type { Sensor } from "../../core/modbus/config/model.js";
import { EXCEPTIONS, type ModbusError } from "../../core/modbus/errors.js";
import { ChangeFilter } from "../../core/modbus/polling/changes.js";
import type { Reading } from "../../core/modbus/polling/reader.js";
import { report } from "../cli/report.js";

/** The numbers that manuals give to the first address of each table. */
const FIRST_NUMBERS: Record<string, number> = { discrete: 10001, input: 30001, holding: 40001 };

/** Prints readings as records. Stderr hears of a failure too, since stdout may go to a store, but only once. */
export class Printer {
  failures = 0;
  private readonly filters = new Map<Sensor, ChangeFilter>();
  private readonly errors = new Map<Sensor, string>();
  private readonly reported = new Set<string>();

  constructor(
    private readonly output: Output,
    private readonly onlyChanges: boolean,
  ) {}

  print(sensor: Sensor, reading: Reading, time: number = now()): void {
    if (reading.error) this.printError(sensor, reading.error, time);
    else this.printValue(sensor, reading.value, time);
  }

  private printValue(sensor: Sensor, value: unknown, time: number): void {
    const { name, unit } = sensor;
    // The first value after an error is news whatever it is.
    if (this.errors.delete(sensor)) this.filters.delete(sensor);
    if (this.errors.size === 0) this.reported.clear();
    if (this.onlyChanges && !this.filterOf(sensor).isNews(value)) return;
    this.output.record({ time, name, value: value ?? null, unit });
  }

  private printError(sensor: Sensor, failure: ModbusError, time: number): void {
    const error = failure.message + hintFor(sensor, failure);
    const isRepeated = this.errors.get(sensor) === failure.kind + failure.exception;
    this.failures++;
    this.errors.set(sensor, failure.kind + failure.exception);
    if (!this.reported.has(error)) report(`${sensor.name}: ${error}`);
    this.reported.add(error);
    if (!(this.onlyChanges && isRepeated))
      this.output.record({ time, name: sensor.name, error, exception: failure.exception });
  }

  private filterOf(sensor: Sensor): ChangeFilter {
    const filter = this.filters.get(sensor) ?? new ChangeFilter(sensor);
    this.filters.set(sensor, filter);
    return filter;
  }
}

function hintFor({ table, address }: Sensor, { exception }: ModbusError): string {
  const offset = address - FIRST_NUMBERS[table.name];
  if (exception !== EXCEPTIONS.illegalAddress || !(offset >= 0 && offset < 9999)) return "";
  return `; addresses start at 0, so a manual's ${address} is ${table.name}:${offset}`;
}
