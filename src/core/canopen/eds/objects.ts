// From the sections of one object to its entries.
import { preview } from "../../io/json.js";
import { DATA_TYPES, DOMAIN, UNSIGNED8 } from "../data-types.js";
import { MAPPING_OFFSET, pdoOfRegister } from "../pdo/layout.js";
import { hex, registerOf } from "../register.js";
import { fieldOf, type Section, withoutComment } from "./ini.js";
import type { Access, Entry } from "./model.js";
import { numberIn } from "./numbers.js";
import type { Warnings } from "./warnings.js";

/** The sections that describe one index. */
export interface ObjectSections {
  index: number;
  main?: Section;
  subs: Map<number, Section>;
  /** `[XName]` and `[XValue]` of a compact array. */
  names?: Section;
  values?: Section;
  /** Whether those values are one node's settings, as in a DCF, or the defaults of the device type. */
  isCommissioned: boolean;
}

/** What a sub-object takes from its parent when it does not say. */
interface Traits {
  dataType?: number;
  access?: Access;
  mappable: boolean;
}

const DOMAIN_OBJECT = 2;
const VARIABLE = 7;
const ARRAY = 8;
const RECORD = 9;
const ACCESS_TYPES = ["ro", "wo", "rw", "rwr", "rww", "const"];

export function readEntries(object: ObjectSections, main: Section, warnings: Warnings): Entry[] {
  const objectType = numberIn(main, "ObjectType", warnings);
  const skip = (why: string): Entry[] => {
    warnings.add("skipped objects", main.line, `skipped [${main.name}]: ${why}`);
    return [];
  };
  if (objectType !== undefined && ![DOMAIN_OBJECT, VARIABLE, ARRAY, RECORD].includes(objectType)) {
    return skip("its ObjectType is no variable, domain, array or record");
  }
  const traits = readTraits(main, { mappable: false }, warnings);
  if (objectType === DOMAIN_OBJECT) traits.dataType ??= DOMAIN;
  const declared = numberIn(main, "SubNumber", warnings) || 0;
  const compact = numberIn(main, "CompactSubObj", warnings) || 0;
  const isGroup = objectType === ARRAY || objectType === RECORD;
  if (compact > 255) return skip(`expected a CompactSubObj up to 255, found ${compact}`);
  if (compact > 0 && !(declared > 0 && object.subs.size > 0)) {
    return compactEntries(object, main, traits, compact, warnings);
  }
  if (object.subs.size > 0 && (isGroup || declared > 0 || traits.dataType === undefined)) {
    if (object.subs.size !== declared) {
      const message = `[${main.name}] has ${object.subs.size} sub-objects, but its SubNumber is ${declared}`;
      warnings.add("wrong counts", main.fields.get("subnumber")?.line ?? main.line, message);
    }
    return subEntries(object, traits, warnings);
  }
  if (isGroup) return skip("the array or record has no sub-object");
  for (const { name, line } of object.subs.values()) {
    warnings.add("skipped objects", line, `skipped [${name}]: [${main.name}] is a plain variable`);
  }
  return readEntry(registerOf(object.index), main, traits, warnings);
}

function readTraits(section: Section, parent: Traits, warnings: Warnings): Traits {
  const mapping = numberIn(section, "PDOMapping", warnings);
  return {
    dataType: numberIn(section, "DataType", warnings) ?? parent.dataType,
    access: readAccess(section, warnings) ?? parent.access,
    mappable: mapping === undefined ? parent.mappable : mapping > 0,
  };
}

function readAccess(section: Section, warnings: Warnings): Access | undefined {
  const field = fieldOf(section, "accesstype");
  const word = withoutComment(field?.text ?? "").toLowerCase();
  if (!field || word === "") return undefined;
  if (ACCESS_TYPES.includes(word)) return word as Access;
  const guess = word.includes("w") ? "rw" : "ro";
  const message = `AccessType: expected one of ${ACCESS_TYPES.join(", ")}, found ${preview(word)}; taken as ${guess}`;
  warnings.add("bad access types", field.line, message);
  return guess;
}

/** A list of one entry, or of none when its type is unknown. */
function readEntry(register: number, section: Section, traits: Traits, warnings: Warnings): Entry[] {
  const { dataType, access, mappable } = traits;
  const { name, line } = section;
  if (dataType === undefined || !DATA_TYPES.has(dataType)) {
    const why = dataType ? `its DataType ${hex(dataType, 4)} is none of CiA 301` : "it has no DataType";
    warnings.add("skipped objects", line, `skipped [${name}]: ${why}`);
    return [];
  }
  const text = (key: string): string | undefined => fieldOf(section, key)?.text;
  if (!text("parametername")) warnings.add("objects without a name", line, `[${name}] has no ParameterName`);
  return [
    {
      register,
      name: text("parametername") ?? "",
      dataType,
      access,
      mappable,
      defaultValue: text("defaultvalue"),
      parameterValue: text("parametervalue"),
      lowLimit: text("lowlimit"),
      highLimit: text("highlimit"),
      unit: text("unit"),
      uploadFile: text("uploadfile"),
      hasSubSection: /sub/i.test(name),
      line,
    },
  ];
}

function subEntries({ index, subs }: ObjectSections, parent: Traits, warnings: Warnings): Entry[] {
  return [...subs]
    .sort(([a], [b]) => a - b)
    .flatMap(([subIndex, section]) =>
      readEntry(registerOf(index, subIndex), section, readTraits(section, parent, warnings), warnings),
    );
}

/** Sub-index 0 holds the count, and 1 to `count` share the parent's type. A section of its own overrides one. */
function compactEntries(
  object: ObjectSections,
  main: Section,
  traits: Traits,
  count: number,
  warnings: Warnings,
): Entry[] {
  const [model] = readEntry(registerOf(object.index), main, traits, warnings);
  if (!model) return [];
  // The count of a PDO's mapping is written to remap it.
  const access = pdoOfRegister(model.register) && object.index & MAPPING_OFFSET ? model.access : "ro";
  const counter: Entry = {
    ...{ register: model.register, name: model.name, line: model.line },
    ...{ dataType: UNSIGNED8, access, mappable: false, defaultValue: String(count) },
  };
  const entries = Array.from({ length: count + 1 }, (_, subIndex) => {
    const value = fieldOf(object.values, String(subIndex))?.text;
    return {
      ...(subIndex === 0 ? counter : model),
      ...(value && (object.isCommissioned ? { parameterValue: value } : { defaultValue: value })),
      register: model.register + subIndex,
      name: fieldOf(object.names, String(subIndex))?.text ?? model.name + subIndex,
    };
  });
  const all: Entry[] = [...entries, ...subEntries(object, traits, warnings)];
  return [...new Map(all.map((entry) => [entry.register, entry])).values()];
}
