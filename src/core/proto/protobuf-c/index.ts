// The protobuf-c target: what protoc-c 1.4 writes, for its stock runtime.
import { FileNames, includeLine } from "../emit/files.js";
import { banner, type Lines, render, section } from "../emit/text.js";
import type { GeneratedFile, GenerateOptions, Generation } from "../generation.js";
import type { ProtoFile, Schema } from "../model.js";
import { allEnums, allMessages } from "../walk.js";
import { checkNames } from "./check.js";
import { defineEnum, describeEnum } from "./enums.js";
import { defineHelper, defineStruct, describeMessage, type Helper, helpersOf } from "./messages.js";
import { descriptorName, settingsOf, typeName } from "./names.js";
import { defineService, describeService, serviceHelpers } from "./services.js";

/** The release of protoc-c whose output this is. */
const COMPILER_VERSION = 1004001;
const OPTION_FILES = ["nanopb.proto", "google/protobuf/descriptor.proto"];

export function generateProtobufC(schema: Schema, run: Generation): GeneratedFile[] {
  const names = new FileNames(run.options, ".pb-c");
  const files = schema.roots.filter((file) => !settingsOf(file).no_generate);
  for (const file of files) checkNames(file, run.problems);
  return files.flatMap((file) => [
    { name: names.header(file), text: render(header(file, names, run.options)) },
    { name: names.source(file), text: render(source(file, names, run.options)) },
  ]);
}

function header(file: ProtoFile, names: FileNames, options: GenerateOptions): Lines {
  const escaped = Buffer.from(file.name)
    .toString("latin1")
    .replace(/[^A-Za-z0-9]/g, (char) => `_${char.charCodeAt(0).toString(16)}`);
  const guard = `PROTOBUF_C_${escaped}__INCLUDED`;
  const [messages, enums] = [allMessages(file), allEnums(file)];
  const kinds = Object.entries({ Enum: enums, Message: messages, Service: file.services });
  return [
    banner(file, options.timestamp),
    [`#ifndef ${guard}`, `#define ${guard}`, ""],
    messages.some(({ fields }) =>
      fields.some(({ defaultValue: value }) => typeof value === "number" && !Number.isFinite(value)),
    ) && "#include <math.h>",
    includeLine("protobuf-c/protobuf-c.h", options.libraryIncludeFormat ?? "bracket"),
    ["", "PROTOBUF_C__BEGIN_DECLS", versionGuard(file)],
    includedFiles(file, options).map((other) => names.include(names.header(other))),
    ["", messages.map((message) => `typedef struct ${typeName(message)} ${typeName(message)};`), ""],
    enums.map(defineEnum),
    messages.map(defineStruct),
    section(
      "Closures",
      messages
        .map(typeName)
        .map((type) => `typedef void (*${type}_Closure)(const ${type} *message, void *closure_data);`),
    ),
    file.services.map(defineService),
    section(
      "Functions",
      allHelpers(file).map(({ head }) => `${head};`),
    ),
    section(
      "Descriptors",
      kinds.map(([kind, owners]) =>
        owners.map((owner) => `extern const ProtobufC${kind}Descriptor ${descriptorName(owner)};`),
      ),
    ),
    ["PROTOBUF_C__END_DECLS", "", "#endif"],
  ];
}

function versionGuard({ syntax }: ProtoFile): string {
  return `
#if PROTOBUF_C_VERSION_NUMBER < ${syntax === "proto2" ? 1000000 : 1003000}
#error The headers of protobuf-c are too old for this file. Update them.
#elif ${COMPILER_VERSION} < PROTOBUF_C_MIN_COMPILER_VERSION
#error The headers of protobuf-c are too new for this file. Generate it again with a newer proto-gen.
#endif
`;
}

/** A built-in file that was imported only for its options has no header on the user's disk. */
function includedFiles(file: ProtoFile, { exclude = [] }: GenerateOptions): ProtoFile[] {
  const fields = allMessages(file).flatMap((message) => message.fields);
  const used = new Set(fields.map((field) => (field.message ?? field.enum)?.file));
  return file.imports
    .map((imported) => imported.file)
    .filter((other) => !settingsOf(other).no_generate && !exclude.includes(other.name))
    .filter((other) => used.has(other) || !(other.builtIn && OPTION_FILES.includes(other.name)));
}

function allHelpers(file: ProtoFile): Helper[] {
  return [...allMessages(file).flatMap(helpersOf), ...file.services.flatMap(serviceHelpers)];
}

function source(file: ProtoFile, names: FileNames, options: GenerateOptions): Lines {
  return [
    banner(file, options.timestamp),
    "/* The descriptors name deprecated fields too. */",
    ["#ifndef PROTOBUF_C__NO_DEPRECATED", "#define PROTOBUF_C__NO_DEPRECATED", "#endif", ""],
    [names.include(names.ownHeader(file)), ""],
    allHelpers(file).map(defineHelper),
    allMessages(file).map(describeMessage),
    allEnums(file).map(describeEnum),
    file.services.map(describeService),
  ];
}
