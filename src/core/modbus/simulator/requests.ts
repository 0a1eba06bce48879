// What a request asks of a slave, checked in the order that the protocol prescribes.
import { EXCEPTIONS, exceptionError } from "../errors.js";
import {
  ADDRESS_COUNT,
  byteCount,
  COIL_ON,
  type Table,
  tableReadBy,
  tableWrittenBy,
  unpackWords,
  type Words,
} from "../protocol.js";
import type { Range } from "../transfer.js";

export interface Access extends Range {
  /** What to write; absent in a read. */
  words?: Words;
}

/** Throws the exception that the request deserves. */
export function parseAccess(pdu: Buffer): Access {
  const table = tableReadBy(pdu[0]) ?? tableWrittenBy(pdu[0]);
  if (!table) throw exceptionError(EXCEPTIONS.illegalFunction);
  const access = pdu.length >= 5 ? parseFields(table, pdu) : undefined;
  if (!access) throw exceptionError(EXCEPTIONS.illegalValue);
  if (access.address + access.span > ADDRESS_COUNT) throw exceptionError(EXCEPTIONS.illegalAddress);
  return access;
}

/** Whether sensors hold every address of the range. */
export function isCovered({ address, span }: Range, sensors: readonly Range[]): boolean {
  let reached = address;
  for (const sensor of sensors.toSorted((a, b) => a.address - b.address)) {
    if (sensor.address <= reached) reached = Math.max(reached, sensor.address + sensor.span);
  }
  return reached >= address + span;
}

function parseFields(table: Table, pdu: Buffer): Access | undefined {
  const address = pdu.readUInt16BE(1);
  const field = pdu.readUInt16BE(3);
  if (pdu[0] === table.write?.multiple) {
    const bytes = byteCount(table, field);
    const isValid = field >= 1 && field <= table.write.limit && pdu[5] === bytes && pdu.length === 6 + bytes;
    return isValid
      ? { table, address, span: field, words: unpackWords(table, pdu.subarray(6), field) }
      : undefined;
  }
  if (pdu.length !== 5) return undefined;
  if (pdu[0] === table.read)
    return field >= 1 && field <= table.readLimit ? { table, address, span: field } : undefined;
  if (table.bits && field !== 0 && field !== COIL_ON) return undefined;
  return { table, address, span: 1, words: Uint16Array.of(table.bits ? Number(field === COIL_ON) : field) };
}
