// Presence, packing and closed enums: from the syntax, or from an edition's features.
import type { Field, Message, Options, ProtoFile } from "../model.js";
import type { Source } from "../parse/source.js";
import { allMessages, isPackable } from "../walk.js";

const EDITION_2023 = { field_presence: "EXPLICIT", enum_type: "OPEN", repeated_field_encoding: "PACKED" };
const DEFAULTS: Record<ProtoFile["syntax"], Options> = {
  proto2: { field_presence: "EXPLICIT", enum_type: "CLOSED", repeated_field_encoding: "EXPANDED" },
  proto3: { ...EDITION_2023, field_presence: "IMPLICIT" },
  2023: EDITION_2023,
};

/** Where each feature may be set, besides the file. */
const TARGETS: Record<string, string[] | undefined> = {
  field_presence: ["Field"],
  enum_type: ["Enum"],
  repeated_field_encoding: ["Field"],
  utf8_validation: ["Field"],
  message_encoding: ["Field"],
  json_format: ["Message", "Enum"],
};

export function applyFeatures(source: Source): void {
  const { file } = source;
  checkPlaces(source);
  const ofFile = { ...DEFAULTS[file.syntax], ...featuresOf(file) };
  for (const scope of [file, ...allMessages(file)]) {
    for (const type of scope.enums) type.closed = { ...ofFile, ...featuresOf(type) }.enum_type === "CLOSED";
    for (const field of [...("fields" in scope ? scope.fields : []), ...scope.extensions]) {
      applyToField(field, { ...ofFile, ...featuresOf(field) });
      const wrong = file.syntax === "2023" && editionProblem(field, ofFile, scope);
      if (wrong) source.complain(field.line, `${field.name}: ${wrong}`);
    }
  }
}

export function featuresOf({ options }: { options: Options }): Options {
  return (options.features as Options | undefined) ?? {};
}

function applyToField(field: Field, features: Options): void {
  if (field.label === "repeated") {
    const packed = field.options.packed ?? features.repeated_field_encoding === "PACKED";
    field.hasPresence = false;
    field.packed = packed === true && isPackable(field.type);
    return;
  }
  if (features.field_presence === "LEGACY_REQUIRED") field.label = "required";
  field.hasPresence ||= field.type === "message" || features.field_presence !== "IMPLICIT";
}

function checkPlaces(source: Source): void {
  for (const { kind, target, assignments } of source.options) {
    const line = assignments.find(({ path }) => path[0] === "features")?.line;
    if (line === undefined) continue;
    if (source.file.syntax !== "2023") source.complain(line, `${source.file.syntax} has no features`);
    for (const [name, value] of Object.entries(featuresOf({ options: target }))) {
      if (name.startsWith("(")) continue;
      if (!TARGETS[name]) source.complain(line, `edition 2023 has no feature ${name}`);
      else if (String(value).endsWith("_UNKNOWN")) source.complain(line, `${name} cannot be ${value}`);
      else if (kind === "File" ? value === "LEGACY_REQUIRED" : !TARGETS[name].includes(kind))
        source.complain(line, `features.${name} = ${value} cannot be set here`);
    }
  }
}

function editionProblem(field: Field, ofFile: Options, scope: ProtoFile | Message): string | undefined {
  const own = featuresOf(field);
  const isMap = field.message?.mapEntry || ("mapEntry" in scope && scope.mapEntry);
  if ("packed" in field.options)
    return "editions have no packed option; use features.repeated_field_encoding";
  if (field.message && !isMap && (own.message_encoding ?? ofFile.message_encoding) === "DELIMITED")
    return "message_encoding = DELIMITED makes a group, and groups are not supported";
  if (own.message_encoding && (field.type !== "message" || isMap))
    return "only a message has a message_encoding";
  if (own.utf8_validation && field.type !== "string" && !isMap) return "only a string has utf8_validation";
  if (own.repeated_field_encoding && field.label !== "repeated")
    return "it is not repeated, so it has no packing";
  if (own.repeated_field_encoding === "PACKED" && !isPackable(field.type)) return "its type cannot be packed";
  return presenceProblem(field, own);
}

function presenceProblem(field: Field, own: Options): string | undefined {
  if (own.field_presence && (field.oneof || field.extendee || field.label === "repeated"))
    return "a repeated field, an extension or a member of a oneof cannot set field_presence";
  if (own.field_presence === "IMPLICIT" && field.message) return "a message cannot have implicit presence";
  if (field.hasPresence || field.label === "repeated") return undefined;
  return field.defaultValue === undefined
    ? undefined
    : "a field with implicit presence cannot have a default";
}
