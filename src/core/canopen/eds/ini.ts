// The INI syntax of CiA 306, as the tools and editors of many vendors write it.
import { preview } from "../../io/json.js";
import type { Warnings } from "./warnings.js";

export interface Field {
  text: string;
  line: number;
}

export interface Section {
  /** As the file spells it. */
  name: string;
  line: number;
  /** By key, in lower case. */
  fields: Map<string, Field>;
}

/** By name, in lower case and with no padding zeros in a sub-index. */
export type Sections = Map<string, Section>;

/** Some readers take a colon for `=`. In any other line a colon is just prose. */
const KEY_WITH_COLON = /^(?:parametername|objecttype|datatype|accesstype|pdomapping|subnumber|\d+)\s*:/i;

export function parseIni(text: string, warnings: Warnings): Sections {
  const sections: Sections = new Map();
  let section: Section | undefined;
  for (let start = 0, line = 1; start < text.length; line++) {
    const found = text.indexOf("\n", start);
    const end = found < 0 ? text.length : found;
    const content = text.slice(start, end).trim();
    start = end + 1;
    // 0x1A ends a text file of MS-DOS.
    if (content === "" || content[0] === ";" || content === "\x1a") continue;
    if (content[0] === "[") section = openSection(sections, content, line, warnings);
    else if (content[0] === "#")
      warnings.add("# comments", line, 'skipped a "#" comment; comments start with ";"');
    else addField(section, content, line, warnings);
  }
  return sections;
}

function openSection(sections: Sections, content: string, line: number, warnings: Warnings): Section {
  const close = content.indexOf("]");
  // Skipping the line would give its keys to the object before it.
  if (close < 0) warnings.add("open brackets", line, `expected "]" after ${preview(content)}`);
  const name = content.slice(1, close < 0 ? undefined : close).trim();
  const key = name.toLowerCase().replace(/sub0+(?=[\da-f])/, "sub");
  const known = sections.get(key);
  if (known) {
    const message = `section ${preview(name)} is also on line ${known.line}; the two are merged`;
    warnings.add("repeated sections", line, message);
    return known;
  }
  const section: Section = { name, line, fields: new Map() };
  sections.set(key, section);
  return section;
}

function addField(section: Section | undefined, content: string, line: number, warnings: Warnings): void {
  let split = content.indexOf("=");
  if (split < 0 && KEY_WITH_COLON.test(content)) split = content.indexOf(":");
  if (!section || split <= 0) {
    const expected = section ? "KEY=VALUE" : "a [section]";
    warnings.add("stray lines", line, `skipped the line: expected ${expected}, found ${preview(content)}`);
    return;
  }
  const name = content.slice(0, split).trimEnd();
  const key = name.toLowerCase();
  const known = section.fields.get(key);
  if (known) {
    warnings.add(
      "repeated keys",
      line,
      `key ${preview(name)} is also on line ${known.line}; the last one counts`,
    );
  }
  section.fields.set(key, { text: content.slice(split + 1).trimStart(), line });
}

/** A number or a keyword without the comment that may follow it. */
export function withoutComment(text: string): string {
  const start = text.search(/[;#]|\/\//);
  return start < 0 ? text : text.slice(0, start).trimEnd();
}

/** A field that has a value; an empty one counts as absent. */
export function fieldOf(section: Section | undefined, key: string): Field | undefined {
  const field = section?.fields.get(key);
  return field?.text ? field : undefined;
}
