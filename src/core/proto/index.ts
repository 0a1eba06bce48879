// `afb-toolkit/proto`: .proto files as a resolved model.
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
