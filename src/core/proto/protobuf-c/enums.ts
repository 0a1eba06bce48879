import { comment, indent, type Lines, numberLiteral } from "../emit/text.js";
import type { Enum } from "../model.js";
import { byNumber } from "../walk.js";
import { constantName, isCompact, typeName, upperName } from "./names.js";
import { byName, defineDescriptor, rangesOf, table } from "./tables.js";

export interface Constant {
  name: string;
  number: number;
  comment?: string;
}

/** The body of an enum. The macro brings its own comma. */
export function constantList(constants: Constant[], prefix: string): Lines {
  const rows = constants.map(({ name, number, comment: text }, index) => [
    comment(text),
    `${name} = ${numberLiteral(number, "int32")}${index < constants.length - 1 ? "," : ""}`,
  ]);
  return indent(rows, `PROTOBUF_C__FORCE_ENUM_TO_BE_INT_SIZE(${prefix})`);
}

export function defineEnum(type: Enum): Lines {
  const constants = type.values.map((value) => ({ ...value, name: constantName(type, value) }));
  const name = typeName(type);
  return [
    comment(type.comment),
    `typedef enum _${name} {`,
    constantList(constants, upperName(type)),
    `} ${name};`,
    "",
  ];
}

export function describeEnum(type: Enum): Lines {
  const distinct = byNumber(type.values).filter((value, at, all) => all[at - 1]?.number !== value.number);
  const indices = new Map(distinct.map(({ number }, index) => [number, index]));
  const rows = distinct.map((value) => {
    const names = isCompact(type.file) ? "NULL, NULL" : `"${value.name}", "${constantName(type, value)}"`;
    return `{ ${names}, ${numberLiteral(value.number, "int32")} }`;
  });
  const nameRows = byName(type.values).map(({ name, number }) => `{ "${name}", ${indices.get(number)} }`);
  const values = table(type, "ProtobufCEnumValue", "enum_values_by_number", rows);
  const names = table(type, "ProtobufCEnumValueIndex", "enum_values_by_name", nameRows);
  const ranges = rangesOf(type, "value_ranges", [...indices.keys()]);
  return [
    [values.lines, names.lines, ranges.lines],
    defineDescriptor(type, "Enum", type.name, [
      `${rows.length}, ${values.name}`,
      `${nameRows.length}, ${names.name}`,
      `${ranges.count}, ${ranges.name}`,
      "NULL, NULL, NULL, NULL",
    ]),
  ];
}
