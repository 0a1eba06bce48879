// Reads an EDS or DCF file (CiA 306). What is odd but clear gets a warning; only a file with no object fails.
import { failureAt } from "../../io/errors.js";
import { formatSize, MAX_FILE_BYTES } from "../../io/limits.js";
import { inputName, readText } from "../../io/text.js";
import { MAX_NODE_ID } from "../register.js";
import { impliedPdoObjects } from "./compact-pdo.js";
import { fieldOf, parseIni, type Section, type Sections } from "./ini.js";
import { hasLists, readLists } from "./lists.js";
import type { Device, DictionaryObject, Entry } from "./model.js";
import { numberIn } from "./numbers.js";
import { type ObjectSections, readEntries } from "./objects.js";
import { type Warn, Warnings } from "./warnings.js";

const MAX_ENTRIES = 1_000_000;

const OBJECT_SECTION = /^(?:0x)?([\da-f]{1,4})(?:sub([\da-f]+)|(name|value))?$/;

/** Reads a file, or stdin for `-`. Each warning starts with the file and the line. */
export function readEds(path: string, warn?: Warn): Device {
  return parseEds(readText(path), inputName(path), warn);
}

export function parseEds(text: string, file: string = "input", warn: Warn = () => {}): Device {
  const warnings = new Warnings(file);
  const sections = parseIni(text, warnings);
  const groups = groupSections(sections, warnings);
  if (groups.size === 0 && !hasLists(sections)) {
    const found = /^\s*</.test(text) ? "XML; export the XDD or XDC file as EDS or DCF" : "no object";
    throw failureAt(
      file,
      undefined,
      `expected an EDS or DCF file with sections such as [1000], found ${found}`,
    );
  }
  const info = sections.get("deviceinfo");
  const written = readObjects(sections, groups, warnings, file);
  const implied = impliedPdoObjects(info, (index) => groups.has(index), warnings);
  const device: Device = {
    file,
    productName: fieldOf(info, "productname")?.text,
    ...readCommissioning(commissioningOf(sections), warnings),
    objects: [...written, ...implied].sort((a, b) => a.index - b.index),
  };
  warnings.flush(warn);
  return device;
}

function groupSections(sections: Sections, warnings: Warnings): Map<number, ObjectSections> {
  const groups = new Map<number, ObjectSections>();
  const isCommissioned = commissioningOf(sections) !== undefined;
  for (const [name, section] of sections) {
    const [, digits, subDigits, table] = OBJECT_SECTION.exec(name) ?? [];
    if (digits === undefined) continue;
    const index = Number.parseInt(digits, 16);
    const group: ObjectSections = groups.get(index) ?? { index, subs: new Map(), isCommissioned };
    groups.set(index, group);
    if (table) group[table === "name" ? "names" : "values"] = section;
    else if (subDigits === undefined) group.main = section;
    else if (subDigits.length <= 2) group.subs.set(Number.parseInt(subDigits, 16), section);
    else warnings.add("skipped objects", section.line, `skipped [${section.name}]: a sub-index ends at FF`);
  }
  return groups;
}

function readObjects(
  sections: Sections,
  groups: Map<number, ObjectSections>,
  warnings: Warnings,
  file: string,
): DictionaryObject[] {
  const listed = readLists(sections, (index) => groups.get(index)?.main !== undefined, warnings);
  const takeAll = !hasLists(sections);
  if (takeAll) warnings.add("missing lists", 1, "the file has no object list, so every section counts");
  const objects: DictionaryObject[] = [];
  const spend = sizeBudget(file);
  for (const group of groups.values()) {
    const { index, main } = group;
    if (!main) {
      for (const { name, line } of group.subs.values()) {
        warnings.add("skipped objects", line, `skipped [${name}]: its object has no section`);
      }
      continue;
    }
    const origin = takeAll || listed.has(index) ? "listed" : "unlisted";
    if (origin === "unlisted")
      warnings.add("unlisted objects", main.line, `[${main.name}] is in no object list`);
    const entries = readEntries(group, main, warnings);
    spend(entries, main.line);
    objects.push({
      index,
      spelling: listed.get(index) ?? main.name.replace(/^0x/i, "").padStart(4, "0"),
      origin,
      entries,
    });
  }
  return objects;
}

/** Compact arrays let a small file stand for millions of entries, each with a copy of a long name. */
function sizeBudget(file: string): (entries: Entry[], line: number) => void {
  let [count, characters] = [0, 0];
  return (entries, line) => {
    count += entries.length;
    for (const { name } of entries) characters += name.length;
    if (count > MAX_ENTRIES) throw failureAt(file, line, `more than the limit of ${MAX_ENTRIES} entries`);
    if (characters > MAX_FILE_BYTES) {
      throw failureAt(file, line, `the names come to more than the limit of ${formatSize(MAX_FILE_BYTES)}`);
    }
  };
}

/** The standard spells it with one m, and some tools correct it. */
function commissioningOf(sections: Sections): Section | undefined {
  return sections.get("devicecomissioning") ?? sections.get("devicecommissioning");
}

function readCommissioning(section: Section | undefined, warnings: Warnings): Partial<Device> {
  const nodeId = numberIn(section, "NodeID", warnings) ?? 0;
  return {
    nodeId: nodeId >= 1 && nodeId <= MAX_NODE_ID ? nodeId : undefined,
    nodeName: fieldOf(section, "nodename")?.text,
    baudrate: numberIn(section, "Baudrate", warnings) || undefined,
  };
}
