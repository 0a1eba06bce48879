// x.pb.h
import { declareEnumHelpers, enumConstants } from "../emit/enums.js";
import { type FileNames, includeLine } from "../emit/files.js";
import { defineInitializers, defineTags, needsMath } from "../emit/initializers.js";
import { type Dialect, defineStruct } from "../emit/structs.js";
import { banner, comment, define, ifCpp, indent, type Lines, macroName, section } from "../emit/text.js";
import { inDefinitionOrder } from "../layout/order.js";
import { numberIn } from "../layout/settings.js";
import type { EnumLayout, FileLayout, Struct } from "../layout/types.js";
import type { ProtoFile } from "../model.js";
import { defineFieldList } from "./field-list.js";
import { EncodedSizes, formatSize } from "./sizes.js";

const NEVER_INCLUDED = ["nanopb.proto", "google/protobuf/descriptor.proto"];

export const VERSION_GUARD = `
#if PB_PROTO_HEADER_VERSION != 40
#error This file is for the runtime of nanopb 0.4.
#endif
`;

export function insertionPoint({ layout }: Dialect, name: string): Lines {
  return layout.run.options.insertionPoints && `/* @@protoc_insertion_point(${name}) */`;
}

/** The imports whose headers this one includes. */
export function includedFiles({ layout }: Dialect, { file, settings }: FileLayout): ProtoFile[] {
  const excluded = [...NEVER_INCLUDED, ...(layout.run.options.exclude ?? []), ...(settings.exclude ?? [])];
  return file.imports.map((imported) => imported.file).filter(({ name }) => !excluded.includes(name));
}

export function defineNanopbStruct(dialect: Dialect, struct: Struct): Lines {
  const attribute = struct.settings.packed_struct ? " pb_packed" : "";
  return defineStruct(dialect, struct, insertionPoint(dialect, `struct:${struct.name}`), attribute);
}

export function header(dialect: Dialect, layout: FileLayout, names: FileNames): Lines {
  const { file, enums, structs, extensions } = layout;
  const { style } = dialect;
  const { options } = dialect.layout.run;
  const symbol = macroName([file.package, names.ownHeader(file)].filter(Boolean).join("_"));
  const sizes = new EncodedSizes(dialect);
  const usable = extensions.filter(({ slot }) => slot.rule === "REQUIRED");
  return [
    banner(file, options.timestamp),
    [`#ifndef PB_${symbol}_INCLUDED`, `#define PB_${symbol}_INCLUDED`],
    includes(dialect, layout, names),
    VERSION_GUARD,
    enums.map((type) => defineEnum(dialect, type)),
    inDefinitionOrder(dialect.layout, layout).map((struct) => defineNanopbStruct(dialect, struct)),
    section(
      "Extensions",
      usable.map(({ name }) => `extern const pb_extension_type_t ${style.member(name)};`),
    ),
    ifCpp('extern "C" {'),
    enums.map((type) => declareEnumHelpers(style, type)),
    section("Initializers", defineInitializers(dialect, structs)),
    section(
      "Field numbers",
      defineTags(dialect, structs),
      extensions.map(({ name, slot }) => define(style.macro(`${name}_tag`), slot.number)),
    ),
    structs.map((struct) => defineFieldList(dialect, struct)),
    section(
      "Descriptors",
      structs.map((struct) => declareDescriptor(dialect, struct)),
    ),
    section(
      "The longest encoding of each message",
      sizes.define(structs),
      defineLargest(sizes, structs, symbol),
    ),
    section(
      "Message ids",
      defineIds(dialect, sizes, structs, macroName(names.ownHeader(file).split(".")[0])),
    ),
    section("The names before mangling", defineAliases(dialect, layout)),
    ifCpp("}"),
    options.cppDescriptors &&
      ifCpp(
        "namespace nanopb {",
        structs.map((struct) => cppDescriptor(dialect, struct)),
        "}",
      ),
    insertionPoint(dialect, "eof"),
    "#endif",
  ];
}

function includes(dialect: Dialect, layout: FileLayout, names: FileNames): Lines {
  const headers = includedFiles(dialect, layout).map((file) => names.header(file));
  return [
    needsMath(layout.structs) && "#include <math.h>",
    includeLine("pb.h", dialect.layout.run.options.libraryIncludeFormat ?? "bracket"),
    [...(layout.settings.include ?? []), ...headers].map((name) => names.include(name)),
    insertionPoint(dialect, "includes"),
  ];
}

function defineEnum({ style }: Dialect, type: EnumLayout): Lines {
  const { name, settings } = type;
  const bits = numberIn(settings.enum_intsize);
  const isSigned = type.type.values.some(({ number }) => number < 0);
  return [
    comment(type.type.comment),
    `typedef enum ${style.tag(name)}${bits ? ` : ${isSigned ? "" : "u"}int${bits}_t` : ""} {`,
    enumConstants(style, type),
    `}${settings.packed_enum ? " pb_packed" : ""} ${style.type(name)};`,
    "",
  ];
}

function declareDescriptor({ style }: Dialect, { name }: Struct): Lines {
  return [
    `extern const pb_msgdesc_t ${style.type(name)}_msg;`,
    define(style.macro(`${name}_fields`), `&${style.type(name)}_msg`),
  ];
}

/** The largest of the sizes that are plain numbers. */
function defineLargest(sizes: EncodedSizes, structs: Struct[], symbol: string): Lines {
  const bytes = (struct: Struct): number => sizes.of(struct)?.bytes ?? 0;
  const [first] = structs
    .filter((struct) => sizes.of(struct)?.terms.length === 0)
    .sort((a, b) => bytes(b) - bytes(a));
  return first && /^\D/.test(symbol) && define(`${symbol}_MAX_SIZE`, sizes.macroName(first.name));
}

function defineIds({ style }: Dialect, sizes: EncodedSizes, structs: Struct[], stem: string): Lines {
  const numbered = structs.filter(({ settings }) => settings.msgid);
  const rows = numbered.map((struct) => {
    const size = sizes.of(struct);
    return `    PB_MSG(${struct.settings.msgid},${size ? formatSize(size) : -1},${style.type(struct.name)})`;
  });
  // Several messages share an id when a pattern sets it. As in C, the last definition counts.
  const byId = new Map(numbered.map((struct) => [struct.settings.msgid, struct]));
  return [
    [...byId].map(([id, { name }]) => define(`PB_MSG_${id}`, style.type(name))),
    rows.length > 0 && [`#define ${stem.replace(/^\d/, "_$&")}_MESSAGES`, ...rows].join(" \\\n"),
    numbered.map(({ name, settings }) => define(`${name}_msgid`, settings.msgid ?? 0)),
  ];
}

function defineAliases({ style }: Dialect, { renamed }: FileLayout): Lines {
  const present = new Set(renamed.values());
  const free = [...renamed].filter(([usual]) => !present.has(usual));
  return free.map(([usual, name]) => define(style.type(usual), style.type(name)));
}

function cppDescriptor({ style }: Dialect, { name, slots, members }: Struct): Lines {
  const count = slots.length + members.filter(({ kind }) => kind === "extensions").length;
  return [
    `template <> struct MessageDescriptor<${style.type(name)}> {`,
    indent(
      `static PB_INLINE_CONSTEXPR const pb_size_t fields_array_length = ${count};`,
      `static inline const pb_msgdesc_t *fields() { return &${style.type(name)}_msg; }`,
    ),
    "};",
  ];
}
