// x.pb.c
import { defineEnumHelpers } from "../emit/enums.js";
import type { FileNames } from "../emit/files.js";
import type { Dialect } from "../emit/structs.js";
import { banner, type Lines } from "../emit/text.js";
import type { FileLayout, Struct } from "../layout/types.js";
import { defineFieldList } from "./field-list.js";
import { defineNanopbStruct, insertionPoint, VERSION_GUARD } from "./header.js";
import { largestNumber, Widths } from "./width.js";

const USUAL_MOST_REQUIRED = 64;

const DOUBLE_GUARD = `
#ifndef PB_CONVERT_DOUBLE_FLOAT
/* Where a double has four bytes, as on AVR, define PB_CONVERT_DOUBLE_FLOAT. */
PB_STATIC_ASSERT(sizeof(double) == 8, DOUBLE_MUST_BE_8_BYTES)
#endif
`;

export function source(dialect: Dialect, layout: FileLayout, names: FileNames): Lines {
  const { file, structs, enums } = layout;
  const { style } = dialect;
  const widths = new Widths(dialect);
  const extensions = layout.extensions.filter(({ slot }) => slot.rule === "REQUIRED");
  const bind = (struct: Struct): string =>
    `PB_BIND(${style.macro(struct.name)}, ${style.type(struct.name)}, ${widths.of(struct)})\n`;
  return [
    banner(file, dialect.layout.run.options.timestamp),
    names.include(names.ownHeader(file)),
    insertionPoint(dialect, "includes"),
    VERSION_GUARD,
    guardFieldWidth([...structs, ...extensions.map(({ struct }) => struct)], widths),
    guardRequiredCount(structs),
    structs.map(bind),
    extensions.map(({ name, struct }) => [
      defineNanopbStruct(dialect, struct),
      defineFieldList(dialect, struct),
      bind(struct),
      `const pb_extension_type_t ${style.member(name)} = {NULL, NULL, &${style.type(struct.name)}_msg};\n`,
    ]),
    enums.map((type) => defineEnumHelpers(style, type)),
    structs.some(({ slots }) => slots.some(({ type }) => type === "double")) && DOUBLE_GUARD,
    insertionPoint(dialect, "eof"),
  ];
}

function guardFieldWidth(structs: Struct[], widths: Widths): Lines {
  const errors = structs.flatMap((struct) => {
    const start = `#error Define PB_FIELD_32BIT, also for the runtime: ${struct.name}`;
    if (largestNumber(struct) > 0xffff) return `${start} has a field number above 65535.`;
    return widths.structBytes(struct) > 0xffff ? `${start} takes 64 KiB or more.` : [];
  });
  return errors.length > 0 && ["#ifndef PB_FIELD_32BIT", errors, "#endif", ""];
}

function guardRequiredCount(structs: Struct[]): Lines {
  const counts = structs.map(({ slots }) => slots.filter(({ rule }) => rule === "REQUIRED").length);
  const most = counts.reduce((a, b) => Math.max(a, b), 0);
  if (most <= USUAL_MOST_REQUIRED) return undefined;
  const { name } = structs[counts.indexOf(most)];
  return [
    `#if PB_MAX_REQUIRED_FIELDS < ${most}`,
    `#error Set PB_MAX_REQUIRED_FIELDS to ${most} or more, or a missing field of ${name} may go unnoticed.`,
    "#endif",
    "",
  ];
}
