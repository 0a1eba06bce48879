// The c target: a codec of plain functions for each message, with no library behind it.
import { declareEnumHelpers, defineEnumHelpers, enumConstants } from "../emit/enums.js";
import { FileNames } from "../emit/files.js";
import { defineInitializers, defineTags, needsMath } from "../emit/initializers.js";
import { NameTable } from "../emit/names.js";
import { defineStruct } from "../emit/structs.js";
import { banner, comment, define, ifCpp, type Lines, macroName, render, section } from "../emit/text.js";
import type { GeneratedFile, Generation } from "../generation.js";
import { checkStruct, claimNames } from "../layout/check.js";
import { greatest } from "../layout/measures.js";
import { inDefinitionOrder } from "../layout/order.js";
import { type EnumLayout, enumOf, type FileLayout, messageOf, type Struct } from "../layout/types.js";
import type { ProtoFile, Schema } from "../model.js";
import { Context, enumStorage } from "./context.js";
import { frameHelpers } from "./frames.js";
import { defineCFunction, functionsOf } from "./functions.js";
import { COMMON_TYPES, helpersFor, MATH_MACROS, MEMORY_FUNCTIONS } from "./support.js";
import { defineTally } from "./tally.js";

const ENDINGS = ["init", "encoded_size", "encode", "decode", "write"];
const MOST_BYTES = 2 ** 31 - 1;

export function generateC(schema: Schema, run: Generation): GeneratedFile[] {
  const context = new Context(run);
  const names = new FileNames(run.options, ".pg");
  for (const file of schema.roots) checkFile(context, file);
  context.layout.reportUnmatched(schema.roots);
  run.problems.throwIfAny();
  return schema.roots.flatMap((file) => {
    const layout = context.layout.of(file);
    const structs = inDefinitionOrder(context.layout, layout);
    return [
      { name: names.header(file), text: render(header(context, layout, structs, names)) },
      { name: names.source(file), text: render(source(context, layout, structs, names)) },
    ];
  });
}

/** Checks the files that it includes too, since its sizes rest on theirs. */
function checkFile(context: Context, root: ProtoFile): void {
  const { layout, run, style } = context;
  const names = new NameTable(run.problems);
  const files = new Set([root]);
  for (const file of files) {
    for (const used of usedFiles(layout.of(file))) files.add(used);
    claimNames(names, layout.of(file), style, ENDINGS);
    for (const struct of inDefinitionOrder(layout, layout.of(file))) {
      checkStruct(layout, struct, style);
      checkReach(context, struct);
    }
  }
  for (const { slot } of layout.of(root).extensions) {
    const { file, line, name, extendee } = slot.field;
    if (!extendee?.fullName.startsWith("google.protobuf."))
      run.warnings.add(`${file.path}:${line}: the extension ${name} will be skipped as an unknown field`);
  }
}

function checkReach({ layout, largest, run }: Context, struct: Struct): void {
  for (const slot of struct.slots) {
    const type = messageOf(slot) ?? enumOf(slot);
    if (type && layout.isSkipped(type))
      run.problems.at(
        slot.field,
        `${slot.field.name}: ${type.name} is skipped; add "${slot.path} type:FT_IGNORE"`,
      );
  }
  const size = largest.of(struct);
  if (Number.isFinite(size) && size > MOST_BYTES)
    run.problems.at(
      struct.source,
      `${struct.source.name} could take ${size} bytes, but protobuf ends at 2 GiB`,
    );
}

/** The other files whose types its structs hold. */
function usedFiles({ file, structs }: FileLayout): ProtoFile[] {
  const types = structs.flatMap(({ slots }) =>
    slots.flatMap((slot) => messageOf(slot) ?? enumOf(slot) ?? []),
  );
  return [...new Set(types.map((type) => type.file))].filter((other) => other !== file);
}

function header(context: Context, layout: FileLayout, structs: Struct[], names: FileNames): Lines {
  const { style, run, largest } = context;
  const { file, enums, settings } = layout;
  const guard = `PG_${macroName(`${file.package}_${file.name}`)}_INCLUDED`;
  const excluded = [...(run.options.exclude ?? []), ...(settings.exclude ?? [])];
  const imports = usedFiles(layout).filter(({ name }) => !excluded.includes(name));
  const prototypes = (struct: Struct, internal: boolean): Lines =>
    functionsOf(context, struct).map(
      ({ ending, head }) => ending.startsWith("pg_") === internal && `${head};`,
    );
  return [
    banner(file, run.options.timestamp),
    [`#ifndef ${guard}`, `#define ${guard}`, ""],
    ["stdbool", "stddef", "stdint"].map((name) => `#include <${name}.h>`),
    [...(settings.include ?? []), ...imports.map((other) => names.header(other))].map((name) =>
      names.include(name),
    ),
    needsMath(structs) && MATH_MACROS,
    ["", ifCpp('extern "C" {'), COMMON_TYPES, frameHelpers(run.options)],
    enums.map((type) => [defineEnum(context, type), declareEnumHelpers(style, type)]),
    structs.map((struct) => defineStruct(context, struct)),
    section("Initializers", defineInitializers(context, structs)),
    section("Field numbers", defineTags(context, structs)),
    section(
      "The longest encoding of each message",
      structs.map((struct) => define(style.macro(`${struct.name}_size`), largest.of(struct))),
    ),
    section(
      "Message ids",
      structs.map(({ name, settings }) =>
        settings.msgid ? define(style.macro(`${name}_msgid`), settings.msgid) : undefined,
      ),
    ),
    structs.map((struct) => [prototypes(struct, false), ""]),
    section(
      "For generated code only",
      structs.map((struct) => [
        context.needsTally(struct) && defineTally(context, struct),
        prototypes(struct, true),
      ]),
    ),
    [ifCpp("}"), "#endif"],
  ];
}

function defineEnum({ style }: Context, type: EnumLayout): Lines {
  const { bits, signed } = enumStorage(type);
  return [
    comment(type.type.comment),
    `typedef ${signed ? "" : "u"}int${bits}_t ${style.type(type.name)};`,
    ["enum {", enumConstants(style, type), "};"],
  ];
}

function source(context: Context, { file, enums }: FileLayout, structs: Struct[], names: FileNames): Lines {
  const code = render([
    enums.map((type) => defineEnumHelpers(context.style, type)),
    structs.map((struct) => functionsOf(context, struct).map(defineCFunction)),
  ]);
  const most = greatest(structs, (struct) => context.largest.of(struct));
  return [
    banner(file, context.run.options.timestamp),
    names.include(names.ownHeader(file)),
    MEMORY_FUNCTIONS,
    most > 0x7fff && [
      `#if SIZE_MAX / 2 < ${most}`,
      "#error A message is too large for this machine.",
      "#endif",
      "",
    ],
    helpersFor(code),
    code,
  ];
}
