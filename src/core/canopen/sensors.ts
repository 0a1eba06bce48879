// From a device's description to the sensors of the binding.
import { type Device, type DictionaryObject, type Entry, entriesOf } from "./eds/model.js";
import { numberReader, typeOf } from "./eds/values.js";
import { type NameOptions, transformName } from "./names.js";
import { type PdoDirection, readLayouts } from "./pdo/layout.js";

export type SensorType = "SDO" | "RPDO" | "TPDO";

export interface SensorDescription {
  uid: string;
  type: SensorType;
  format: string;
  size: number;
  register: string;
  info: string;
}

export interface SensorOptions extends NameOptions {
  /** Between the index and the name; `separator` by default. */
  indexSeparator?: string;
  /** Starts a sub-object's uid with `6000` instead of `6000sub1`. */
  indexOnly?: boolean;
  /** Keeps the indexes within one of these inclusive ranges. */
  ranges?: [first: number, last: number][];
  /** Also takes the objects that are in no list, and those that CompactPDO implies. */
  all?: boolean;
  /** Whose directions: the `device`'s (default), those `swapped`, or the `master`'s, which heed the PDO mapping. */
  view?: "device" | "swapped" | "master";
}

/** The size that stands for "a text of any length". */
const STRING_MARKER = 5;

export function describeSensors(device: Device, options: SensorOptions = {}): SensorDescription[] {
  const { ranges = [], all, view = "device" } = options;
  const typeFor =
    view === "master" ? masterView(device) : (entry: Entry) => typeByAccess(entry, view === "swapped");
  const items = device.objects
    .filter(({ origin }) => all || origin === "listed")
    .filter(
      ({ index }) => ranges.length === 0 || ranges.some(([first, last]) => index >= first && index <= last),
    )
    .flatMap((object) => object.entries.map((entry) => ({ object, entry })));
  const uids = uniqueUids(items, options);
  return items.map(({ object, entry }, at) => {
    const { format, size } = typeOf(entry);
    return {
      uid: uids[at],
      type: typeFor(entry),
      format,
      size: format === "string" ? STRING_MARKER : size,
      register: `0x${object.spelling}${subIndexOf(entry).padStart(2, "0")}`,
      info: entry.name,
    };
  });
}

function subIndexOf(entry: Entry): string {
  return (entry.register & 0xff).toString(16);
}

/** A uid that is taken gets its sub-index, and then a number. */
function uniqueUids(items: { object: DictionaryObject; entry: Entry }[], options: SensorOptions): string[] {
  const { separator = "-", indexSeparator = separator, indexOnly } = options;
  const uidOf = ({ object, entry }: (typeof items)[number], withSubIndex: boolean): string => {
    const prefix = object.spelling.replace(/^0+(?=.)/, "") + (withSubIndex ? `sub${subIndexOf(entry)}` : "");
    return prefix + indexSeparator + transformName(entry.name, options);
  };
  const wanted = items.map((item) => uidOf(item, !indexOnly && item.entry.hasSubSection === true));
  const unclaimed = new Set(wanted);
  const taken = new Set(wanted);
  return wanted.map((uid, at) => {
    if (unclaimed.delete(uid)) return uid;
    const longer = uidOf(items[at], true);
    let free = longer;
    for (let number = 2; taken.has(free); number++) free = longer + separator + number;
    taken.add(free);
    return free;
  });
}

/** `rwr` can be written, but it is a process input. */
function typeByAccess({ mappable, access }: Entry, swapped: boolean): SensorType {
  if (!mappable) return "SDO";
  const isOutput = access === "wo" || access === "rw" || access === "rww";
  return isOutput === swapped ? "TPDO" : "RPDO";
}

/** The master receives what the device transmits. A setting that no PDO carries is best read and written by SDO. */
function masterView(device: Device): (entry: Entry) => SensorType {
  const layouts = readLayouts(numberReader(entriesOf(device), device.nodeId ?? 1)).filter(
    ({ enabled }) => enabled,
  );
  const mappedIn = (wanted: PdoDirection): Set<number> =>
    new Set(
      layouts
        .filter(({ direction }) => direction === wanted)
        .flatMap(({ values }) => values.map(({ register }) => register)),
    );
  const [inputs, outputs] = [mappedIn("tpdo"), mappedIn("rpdo")];
  return (entry) => {
    if (outputs.has(entry.register)) return "TPDO";
    if (inputs.has(entry.register)) return "RPDO";
    return entry.access === "rw" && layouts.length > 0 ? "SDO" : typeByAccess(entry, true);
  };
}
