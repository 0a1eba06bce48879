// The json target: the resolved schema as one document.
import { shortestFloat } from "../io/float.js";
import { type GeneratedFile, type Generation, stemOf } from "./generation.js";
import { LargestSizes } from "./layout/largest.js";
import { Layout } from "./layout/layout.js";
import { isArray, isText, type Slot } from "./layout/types.js";
import type { Declaration, Enum, Field, Message, NumberRange, ProtoFile, Schema, Service } from "./model.js";
import { allEnums, allExtensions, allMessages } from "./walk.js";

const FORMAT_VERSION = 1;

export function generateJson(schema: Schema, run: Generation): GeneratedFile[] {
  const layout = new Layout(run, "c");
  const largest = new LargestSizes(layout);
  const files = describedFiles(schema);
  const byName = <Item extends Declaration>(items: Item[], describe: (item: Item) => object): object =>
    Object.fromEntries(
      items.map((item) => [item.fullName, { ...head(item), file: item.file.name, ...describe(item) }]),
    );
  const document = {
    version: FORMAT_VERSION,
    files: files.map((file) => describeFile(file, schema)),
    messages: byName(files.flatMap(allMessages), (message) => describeMessage(message, layout, largest)),
    enums: byName(files.flatMap(allEnums), describeEnum),
    extensions: byName(files.flatMap(allExtensions), (field) => describeField(field)),
    services: byName(
      files.flatMap((file) => file.services),
      describeService,
    ),
  };
  layout.reportUnmatched(schema.roots);
  return [
    {
      name: `${stemOf(schema.roots[0])}${run.options.extension ?? ""}.json`,
      text: `${JSON.stringify(document, plain, 2)}\n`,
    },
  ];
}

/** The files that only declare options are left out, unless a field needs one of their types. */
function describedFiles({ files, roots }: Schema): ProtoFile[] {
  const wanted = new Set([...roots, ...files.filter(({ builtIn }) => !builtIn)]);
  for (const file of wanted) {
    const fields = [...allMessages(file).flatMap((message) => message.fields), ...allExtensions(file)];
    const types = [
      ...fields.flatMap((field) => field.message ?? field.enum ?? []),
      ...file.services.flatMap(({ methods }) => methods.flatMap(({ input, output }) => [input, output])),
    ];
    for (const type of types) wanted.add(type.file);
  }
  return files.filter((file) => wanted.has(file));
}

function head({ name, line, comment, options }: Declaration): object {
  return { name, line, comment, options };
}

function describeFile(file: ProtoFile, { roots }: Schema): object {
  const { name, syntax, options } = file;
  const imports = file.imports.map((imported) => ({ name: imported.file.name, public: imported.public }));
  return { name, requested: roots.includes(file), syntax, package: file.package, imports, options };
}

function describeMessage(message: Message, layout: Layout, largest: LargestSizes): object {
  const struct = layout.struct(message);
  const slots = new Map(struct?.slots.map((slot) => [slot.field, slot]));
  const size = largest.of(struct);
  return {
    maxSize: Number.isFinite(size) ? size : null,
    mapEntry: message.mapEntry,
    fields: message.fields.map((field) => ({ ...head(field), ...describeField(field, slots.get(field)) })),
    oneofs: message.oneofs.map((oneof) => ({ ...head(oneof), fields: oneof.fields.map(({ name }) => name) })),
    extensionRanges: message.extensionRanges.map(ends),
    reserved: { ranges: message.reserved.ranges.map(ends), names: message.reserved.names },
  };
}

function ends({ from, to }: NumberRange): number[] {
  return [from, to];
}

function describeField(field: Field, slot?: Slot): object {
  const { number, type, label, hasPresence, packed, jsonName } = field;
  const bytes = slot && isText(slot) ? slot.maxSize : undefined;
  return {
    number,
    type,
    typeName: (field.message ?? field.enum)?.fullName,
    label,
    hasPresence,
    packed,
    map: field.message?.mapEntry ?? false,
    oneof: field.oneof?.name,
    extendee: field.extendee?.fullName,
    jsonName,
    default: describeDefault(field),
    maxLength: bytes !== undefined && slot?.type === "string" ? bytes - 1 : bytes,
    maxCount: slot && isArray(slot) ? slot.maxCount : undefined,
  };
}

function describeDefault({ defaultValue: value, type }: Field): unknown {
  if (value instanceof Uint8Array) return type === "string" ? Buffer.from(value).toString() : value;
  if (typeof value === "object") return value.name;
  return type === "float" && Number.isFinite(value) ? shortestFloat(Number(value)) : value;
}

function describeEnum({ closed, values }: Enum): object {
  return { closed, values: values.map((value) => ({ ...head(value), number: value.number })) };
}

function describeService({ methods }: Service): object {
  return {
    methods: methods.map((method) => {
      const { input, output, inputStream, outputStream } = method;
      return { ...head(method), input: input.fullName, output: output.fullName, inputStream, outputStream };
    }),
  };
}

/** What JSON cannot hold is written as in protobuf's own JSON. A Buffer is still whole in its holder. */
function plain(this: Record<string, unknown>, key: string, value: unknown): unknown {
  const original = this[key];
  if (original instanceof Uint8Array) return Buffer.from(original).toString("base64");
  if (typeof value === "bigint") return Number.isSafeInteger(Number(value)) ? Number(value) : String(value);
  return typeof value === "number" && !Number.isFinite(value) ? String(value) : value;
}
