// The resolved schema. The front end makes it, and generators and codecs read nothing else.

export const SCALAR_TYPES = [
  "double",
  "float",
  "int32",
  "int64",
  "uint32",
  "uint64",
  "sint32",
  "sint64",
  "fixed32",
  "fixed64",
  "sfixed32",
  "sfixed64",
  "bool",
  "string",
  "bytes",
] as const;

export type ScalarType = (typeof SCALAR_TYPES)[number];

export type FieldType = ScalarType | "enum" | "message";

export interface Schema {
  /** Where the files were sought. */
  folders: string[];
  /** The files that were asked for, in that order. */
  roots: ProtoFile[];
  /** Those and all that they import, each after its imports. */
  files: ProtoFile[];
  /** Every message, nested ones and map entries too, by full name. */
  messages: Map<string, Message>;
  enums: Map<string, Enum>;
}

export interface ProtoFile {
  /** The name by which it is imported, such as `sub/a.proto`. */
  name: string;
  /** Where it was read. */
  path: string;
  /** Whether it comes with the toolkit, as `nanopb.proto` and the `google/protobuf` files do. */
  builtIn: boolean;
  syntax: "proto2" | "proto3" | "2023";
  /** Empty when there is none. */
  package: string;
  imports: { file: ProtoFile; public: boolean }[];
  messages: Message[];
  enums: Enum[];
  extensions: Field[];
  services: Service[];
  options: Options;
}

export interface Declaration {
  name: string;
  /** With the package and the enclosing messages, and no leading dot. */
  fullName: string;
  file: ProtoFile;
  line: number;
  /** The comments before and after it, without their markers. */
  comment?: string;
  options: Options;
}

export interface Message extends Declaration {
  parent?: Message;
  /** In the order of the source, with the members of oneofs. */
  fields: Field[];
  /** Only those of the source: a proto3 `optional` field makes none. */
  oneofs: Oneof[];
  messages: Message[];
  enums: Enum[];
  /** The extensions that are declared inside it, whatever they extend. */
  extensions: Field[];
  /** The extensions of this message, from every loaded file. */
  extendedBy: Field[];
  extensionRanges: NumberRange[];
  reserved: Reserved;
  /** Whether it stands for the entries of a map. Its fields are then `key` and `value`, in that order. */
  mapEntry: boolean;
}

export interface Field extends Declaration {
  number: number;
  type: FieldType;
  /** The type of a message field. A map is a repeated field whose message has `mapEntry`. */
  message?: Message;
  /** The type of an enum field. */
  enum?: Enum;
  label: "optional" | "required" | "repeated";
  /** Whether "not set" differs from zero. False for repeated fields and for plain proto3 scalars. */
  hasPresence: boolean;
  /** Whether it has the label `optional` in a proto3 file. */
  proto3Optional?: boolean;
  /** Whether it is written packed. A reader takes both forms. */
  packed: boolean;
  oneof?: Oneof;
  /** Only an explicit default. */
  defaultValue?: DefaultValue;
  jsonName: string;
  /** The message that an extension extends. */
  extendee?: Message;
}

/** A bigint for the 64-bit integers, bytes for strings too, and a rounded number for a float. */
export type DefaultValue = number | bigint | boolean | Uint8Array | EnumValue;

export interface Oneof extends Declaration {
  fields: Field[];
}

export interface Enum extends Declaration {
  parent?: Message;
  /** In the order of the source. Aliases share a number. */
  values: EnumValue[];
  /** Whether a number without a name is an unknown field, as in proto2, rather than a value. */
  closed: boolean;
  reserved: Reserved;
}

/** Its `fullName` is that of a sibling of its enum. */
export interface EnumValue extends Declaration {
  number: number;
}

export interface Service extends Declaration {
  methods: Method[];
}

export interface Method extends Declaration {
  input: Message;
  output: Message;
  inputStream: boolean;
  outputStream: boolean;
}

/** Both ends belong to it. */
export interface NumberRange {
  from: number;
  to: number;
  line: number;
}

export interface Reserved {
  ranges: NumberRange[];
  names: string[];
}

/** Checked options by name, in an object that inherits nothing. A custom one is `(full.name)`. */
export interface Options {
  [name: string]: OptionValue | undefined;
}

/** An enum's value is its name, a 64-bit integer a bigint, and a repeated option a list. */
export type OptionValue = number | bigint | boolean | string | Uint8Array | Options | OptionValue[];
