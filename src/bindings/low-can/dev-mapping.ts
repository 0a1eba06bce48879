// The INI file that says which device each logical bus is.
import { failureAt } from "../../core/io/errors.js";
import { preview } from "../../core/io/json.js";
import { readText } from "../../core/io/text.js";

export const SYSTEM_MAPPING = "/etc/dev-mapping.conf";

const SECTION = "canbus-mapping";
const ENTRY = /^([^=\s]+)\s*=\s*(?:"([^"]+)"|'([^']+)'|([^\s"'#;]+))\s*(?:[#;].*)?$/;

export function readDevMapping(path: string): Map<string, string> {
  const devices = new Map<string, string>();
  let section = "";
  for (const [index, raw] of readText(path).split("\n").entries()) {
    const line = raw.trim();
    if (line.startsWith("[")) section = line.slice(1).split("]")[0].trim().toLowerCase();
    else if (section === SECTION && line !== "" && !/^[#;]/.test(line)) {
      const entry = ENTRY.exec(line);
      if (!entry)
        throw failureAt(path, index + 1, `expected a line such as hs="can0", found ${preview(line)}`);
      devices.set(entry[1], entry[2] ?? entry[3] ?? entry[4]);
    }
  }
  if (devices.size === 0)
    throw failureAt(path, undefined, 'expected a section [CANbus-mapping] with lines such as hs="can0"');
  return devices;
}
