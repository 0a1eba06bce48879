// What modbus-poll and modbus-sim read from their command lines and write on stderr alike.
import { jsonOrText } from "../../core/config/specs.js";
import type { Sensor } from "../../core/modbus/config/model.js";
import type { Trace } from "../../core/modbus/link/master.js";
import { hex } from "../../core/modbus/protocol.js";

const MARKS = { sent: ">", received: "<", discarded: "?" };

/** Prints each frame after the seconds since the start. */
export function frameTracer(): Trace {
  return (what, bytes) =>
    process.stderr.write(`${(performance.now() / 1000).toFixed(3)} ${MARKS[what]} ${hex(bytes)}\n`);
}

/** JSON, but with hexadecimal numbers, lists without brackets, and texts without quotes. */
export function valueFor({ format, count }: Sensor, text: string): unknown {
  if (/^\s*[{["]/.test(text)) return jsonOrText(text);
  if (format.dataType === "json_string") return text;
  const items = text
    .split(",")
    .map((item) => (/^0x[\da-f]{1,16}$/i.test(item) ? BigInt(item).toString() : item));
  // With one value, a comma is more likely a decimal comma than a list.
  if (items.length > 1 && count === 1 && !format.isCompound) return text;
  return items.length === 1 ? jsonOrText(items[0]) : items.map(jsonOrText);
}
