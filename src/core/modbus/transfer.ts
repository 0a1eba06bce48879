// Reads and writes of any length, in requests that keep to the limits.
import { reasonOf } from "../io/errors.js";
import type { Sensor } from "./config/model.js";
import { ModbusError, refusal } from "./errors.js";
import type { Ask } from "./link/link.js";
import { shortPdu, type Table, unpackWords, type Words, writeRequest } from "./protocol.js";

/** Consecutive addresses of one table. */
export interface Range {
  table: Table;
  address: number;
  span: number;
}

export function readLimit(table: Table, maxRegisters: number): number {
  return table.bits ? table.readLimit : Math.min(table.readLimit, maxRegisters);
}

/** `width` is that of one value: its halves must not come from two moments. */
export async function readRange(ask: Ask, range: Range, width: number, maxRegisters: number): Promise<Words> {
  const { table, address, span } = range;
  const limit = readLimit(table, maxRegisters);
  const step = span <= limit ? span : wholeValues(limit, width);
  const words = new Uint16Array(span);
  for (let done = 0; done < span; done += step) {
    const quantity = Math.min(step, span - done);
    const reply = await ask(shortPdu(table.read, address + done, quantity));
    words.set(unpackWords(table, reply.subarray(2), quantity), done);
  }
  return words;
}

export function writeFunctionsOf({ table }: Sensor): NonNullable<Table["write"]> {
  if (!table.write) throw refusal(`${table.type} is read-only`);
  return table.write;
}

/** `isArray` says that the data was given as an array, which asks for the multiple-write function. */
export async function writeWords(
  ask: Ask,
  sensor: Sensor,
  words: Words,
  { isArray, maxRegisters }: { isArray: boolean; maxRegisters: number },
): Promise<void> {
  const { table, address, format, writeFunction } = sensor;
  const { single, multiple, limit } = writeFunctionsOf(sensor);
  const isSingle = writeFunction === "single" || (writeFunction === "auto" && words.length === 1 && !isArray);
  const step = isSingle ? 1 : wholeValues(table.bits ? limit : Math.min(limit, maxRegisters), format.width);
  for (let done = 0; done < words.length; done += step) {
    const part = words.subarray(done, done + step);
    await ask(writeRequest(table, isSingle ? single : multiple, address + done, part)).catch((error) => {
      if (done === 0 || !(error instanceof ModbusError)) throw error;
      const message = `${reasonOf(error)}; the first ${done} of ${words.length} addresses were written`;
      throw new ModbusError(
        error.kind === "not-connected" ? "connection-lost" : error.kind,
        message,
        error.exception,
      );
    });
  }
}

function wholeValues(limit: number, width: number): number {
  return width > limit ? limit : limit - (limit % width);
}
