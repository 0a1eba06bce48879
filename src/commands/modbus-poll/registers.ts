// Registers named on the command line. They become a configuration, so that both forms work alike.
import { jsonOrText } from "../../core/config/specs.js";
import { UsageError } from "../../core/io/errors.js";
import { type JsonObject, preview } from "../../core/io/json.js";
import { didYouMean } from "../../core/io/suggest.js";
import { TABLES, type Table } from "../../core/modbus/protocol.js";
import type { PollOptions } from "./spec.js";

const FORM = "[NAME@]TABLE:ADDRESS[:FORMAT][:COUNT][=VALUE]";
const REGISTER = /^(?:(.+)@)?([a-z_]+):(0x[\da-f]+|\d+)(?:\.(\d+)(?:-(\d+))?)?(?::([a-z]\w*))?(?::(\d+))?$/i;

/** An operand without the value that it may assign. */
export function splitAssignment(operand: string): { target: string; text?: string } {
  const at = operand.indexOf("=");
  return at < 0 ? { target: operand } : { target: operand.slice(0, at), text: operand.slice(at + 1) };
}

/** The keys of the sensor that an operand describes. Its uid is the name of its records. */
export function sensorSettings(operand: string, options: PollOptions): JsonObject {
  const { target, text } = splitAssignment(operand);
  const [, name, tableName, register, bit, lastBit, given, count] = REGISTER.exec(target) ?? [];
  if (!register) throw new UsageError(`expected ${FORM}, such as holding:0, found ${preview(operand)}`);
  const table = tableNamed(tableName);
  const format = given ?? (table.bits || (bit && !lastBit) ? "BOOL" : "UINT16");
  const isText = /^string/i.test(format);
  const size = count === undefined ? undefined : Number(count);
  const { scale, offset, unit, "no-value": marker } = options;
  const isNumber = !table.bits && !isText && !/^bool/i.test(format);
  return {
    uid: name ?? target,
    type: table.type,
    register,
    format,
    ...(isText ? { length: size } : { count: size ?? listLength(text) }),
    ...(bit && { bit: Math.min(+bit, +(lastBit ?? bit)), bits: Math.abs(+(lastBit ?? bit) - +bit) + 1 }),
    ...(isNumber && {
      scale,
      offset,
      unit,
      no_value: /^-?\d{1,15}(\.\d+)?$/.test(marker ?? "") ? Number(marker) : marker,
    }),
  };
}

/** A list such as `1,2,10-15`. */
export function parseSlaveIds(text: string): number[] {
  const ids = text.split(",").flatMap((part) => {
    const [first, last = first] = /^\d{1,3}(-\d{1,3})?$/.test(part) ? part.split("-").map(Number) : [];
    if (!(first <= last && last <= 255)) {
      throw new UsageError(`--slave: expected ids from 0 to 255, as in 1,2,10-15, found ${preview(text)}`);
    }
    return Array.from({ length: last - first + 1 }, (_, index) => first + index);
  });
  return [...new Set(ids)];
}

/** Only brackets make a list here: a decimal comma must not write to the next register. */
function listLength(text: string = ""): number | undefined {
  return text.trimStart().startsWith("[") ? (jsonOrText(text) as unknown[]).length : undefined;
}

function tableNamed(name: string): Table {
  const word = name.toLowerCase();
  const table = TABLES.find((one) => [one.name, one.name[0], one.type.toLowerCase()].includes(word));
  if (table) return table;
  const names = TABLES.map((one) => one.name);
  throw new UsageError(
    `expected one of the tables ${names.join(", ")}, found ${preview(name)}${didYouMean(word, names)}`,
  );
}
