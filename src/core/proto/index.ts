// `afb-toolkit/proto`: .proto files as a resolved model, as generated code, and as codecs.
export { createCodec, findMessage, type MessageCodec } from "./codec/index.js";
export { type Generated, generate } from "./generate.js";
export type { GeneratedFile, GenerateOptions, Target } from "./generation.js";
export { type LoadOptions, loadSchema } from "./load.js";
export type {
  Declaration,
  DefaultValue,
  Enum,
  EnumValue,
  Field,
  FieldType,
  Message,
  Method,
  NumberRange,
  Oneof,
  Options,
  OptionValue,
  ProtoFile,
  Reserved,
  ScalarType,
  Schema,
  Service,
} from "./model.js";
export { SchemaError } from "./problems.js";
export { generateTypeScript } from "./typescript/index.js";
