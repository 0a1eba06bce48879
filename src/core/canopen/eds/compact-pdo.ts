// The PDO objects that `CompactPDO` implies and the file does not write.
import { UNSIGNED8, UNSIGNED16, UNSIGNED32 } from "../data-types.js";
import { MAPPING_OFFSET, MAX_PDO_ENTRIES, MAX_PDOS, PDO_OBJECTS, type PdoDirection } from "../pdo/layout.js";
import { hex, registerOf } from "../register.js";
import type { Section } from "./ini.js";
import type { DictionaryObject, Entry } from "./model.js";
import { numberIn } from "./numbers.js";
import type { Warnings } from "./warnings.js";

type Member = [subIndex: number, name: string, dataType: number, defaultValue?: string];

const COUNT_KEYS = { rpdo: "NrOfRXPDO", tpdo: "NrOfTXPDO" };
const FIRST_COB_IDS = { rpdo: 0x200, tpdo: 0x180 };

export function impliedPdoObjects(
  info: Section | undefined,
  exists: (index: number) => boolean,
  warnings: Warnings,
): DictionaryObject[] {
  const mask = numberIn(info, "CompactPDO", warnings);
  if (!info || !mask) return [];
  return (["rpdo", "tpdo"] as const).flatMap((direction) => {
    const count = numberIn(info, COUNT_KEYS[direction], warnings) || 0;
    return pdoNumbers(direction, count, exists).flatMap((number) => {
      const index = PDO_OBJECTS[direction] + number;
      return [
        impliedObject(index, communicationMembers(direction, number, mask), info.line),
        impliedObject(index + MAPPING_OFFSET, mappingMembers(), info.line),
      ].filter((object) => !exists(object.index));
    });
  });
}

/** Those that the file writes, and the lowest free ones up to the count. */
function pdoNumbers(direction: PdoDirection, count: number, exists: (index: number) => boolean): number[] {
  const all = Array.from({ length: MAX_PDOS }, (_, number) => number);
  const isWritten = (number: number): boolean =>
    exists(PDO_OBJECTS[direction] + number) || exists(PDO_OBJECTS[direction] + MAPPING_OFFSET + number);
  const written = all.filter(isWritten);
  return [
    ...written,
    ...all.filter((number) => !isWritten(number)).slice(0, Math.max(0, count - written.length)),
  ];
}

/** Bit n of the mask says that sub-index n + 1 exists. */
function communicationMembers(direction: PdoDirection, number: number, mask: number): Member[] {
  const cobId = number < 4 ? `$NODEID+${FIRST_COB_IDS[direction] + number * 0x100}` : "0x80000000";
  const possible: Member[] = [
    [1, "COB-ID", UNSIGNED32, cobId],
    [2, "Transmission type", UNSIGNED8, "255"],
    [3, "Inhibit time", UNSIGNED16],
    [4, "Compatibility entry", UNSIGNED8],
    [5, "Event timer", UNSIGNED16],
    [6, "SYNC start value", UNSIGNED8],
  ];
  const members = possible.filter(([subIndex]) => mask & (1 << (subIndex - 1)));
  return [[0, "Highest sub-index", UNSIGNED8, String(members.at(-1)?.[0] ?? 0)], ...members];
}

function mappingMembers(): Member[] {
  const members = Array.from(
    { length: MAX_PDO_ENTRIES },
    (_, at): Member => [at + 1, `Mapped object ${at + 1}`, UNSIGNED32],
  );
  return [[0, "Number of mapped objects", UNSIGNED8, "0"], ...members];
}

function impliedObject(index: number, members: Member[], line: number): DictionaryObject {
  const entries = members.map(
    ([subIndex, name, dataType, defaultValue]): Entry => ({
      ...{ register: registerOf(index, subIndex), name, dataType, defaultValue, line },
      ...{ access: "rw", mappable: false, hasSubSection: true },
    }),
  );
  return { index, spelling: hex(index, 4).slice(2), origin: "implied", entries };
}
