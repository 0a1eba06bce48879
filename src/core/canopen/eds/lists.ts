// The three lists that say which objects a device has.
import { preview } from "../../io/json.js";
import { hex } from "../register.js";
import { type Field, type Sections, withoutComment } from "./ini.js";
import { parseInteger } from "./numbers.js";
import type { Warnings } from "./warnings.js";

const LISTS = ["mandatoryobjects", "optionalobjects", "manufacturerobjects"];

type HasSection = (index: number) => boolean;

export function hasLists(sections: Sections): boolean {
  return LISTS.some((name) => sections.has(name));
}

/** The spelling of each listed index that has a section. */
export function readLists(
  sections: Sections,
  hasSection: HasSection,
  warnings: Warnings,
): Map<number, string> {
  const items = LISTS.flatMap((name) => [...(sections.get(name)?.fields ?? [])])
    .filter(([key]) => /^(?:\d+|0x[\da-f]+)$/.test(key))
    .map(([, { text, line }]): Field => ({ text: withoutComment(text), line }))
    .filter(({ text }) => text !== "");
  const readers = orderReaders(items, hasSection);
  const listed = new Map<number, string>();
  for (const { text, line } of items) {
    const readings = readers.map((read) => read(text)).filter((index) => index >= 0 && index <= 0xffff);
    const index = readings.find(hasSection);
    if (readings.length === 0) warnings.add("bad indexes", line, `expected an index, found ${preview(text)}`);
    else if (index === undefined) {
      warnings.add("objects without a section", line, `object ${text} is listed, but has no section`);
    } else if (listed.has(index))
      warnings.add("objects listed twice", line, `object ${text} is listed twice`);
    else listed.set(index, asHex(text) === index ? text.replace(/^0x/i, "") : hex(index, 4).slice(2));
  }
  return listed;
}

/** An index without `0x` should be decimal, but is often hexadecimal. The sections tell which this file means. */
function orderReaders(items: Field[], hasSection: HasSection): ((text: string) => number)[] {
  const bare = items.filter(({ text }) => !/^0x/i.test(text));
  const hits = (read: (text: string) => number): number =>
    bare.filter(({ text }) => hasSection(read(text))).length;
  return hits(asHex) > hits(asNumber) ? [asHex, asNumber] : [asNumber, asHex];
}

function asHex(text: string): number {
  return /^(?:0x)?[\da-f]{1,8}$/i.test(text) ? Number.parseInt(text, 16) : Number.NaN;
}

function asNumber(text: string): number {
  return Number(parseInteger(text));
}
