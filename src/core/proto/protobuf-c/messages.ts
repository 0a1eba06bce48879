// One message: its struct, its functions and its descriptor.
import { comment, defineFunction, indent, type Lines } from "../emit/text.js";
import type { Field, Message, Oneof } from "../model.js";
import { byNumber, pascalCase } from "../walk.js";
import { constantList } from "./enums.js";
import {
  declareDefault,
  declareField,
  defineDefault,
  describeField,
  heldType,
  initialField,
} from "./fields.js";
import {
  baseName,
  caseConstant,
  caseMember,
  caseType,
  descriptorName,
  lowerName,
  lowerWord,
  settingsOf,
  typeName,
  upperName,
} from "./names.js";
import { defineDescriptor, indicesByName, rangesOf, table } from "./tables.js";

/** A function that the header declares and the source defines. */
export interface Helper {
  head: string;
  body: Lines;
}

export function defineHelper({ head, body }: Helper): Lines {
  return defineFunction(head, body);
}

export function defineStruct(message: Message): Lines {
  const plain = message.fields.filter(({ oneof }) => !oneof);
  const initial = [
    `PROTOBUF_C_MESSAGE_INIT(&${descriptorName(message)})`,
    ...plain.map(initialField),
    ...message.oneofs.map((oneof) => {
      const zero = heldType(largestFirst(oneof)[0]) === "bytes" ? "{{0, NULL}}" : "{0}";
      return `${caseConstant(message, oneof, "_NOT_SET")}, ${zero}`;
    }),
  ];
  return [
    message.oneofs.map((oneof) => defineCases(message, oneof)),
    comment(message.comment),
    `struct ${typeName(message)} {`,
    indent(
      `ProtobufCMessage ${baseName(message)};`,
      plain.map(declareField),
      message.oneofs.map((oneof) => [
        `${caseType(message, oneof)} ${caseMember(oneof)};`,
        ["union {", indent(largestFirst(oneof).map(declareField)), "};"],
      ]),
    ),
    "};",
    message.fields.map(declareDefault),
    `#define ${upperName(message)}__INIT \\\n    { ${initial.join(", ")} }`,
    "",
  ];
}

/** An initializer clears only the first member of a union, so that must cover the others. */
function largestFirst({ fields }: Oneof): Field[] {
  const rank = (field: Field): number =>
    [/bytes/, /64|double/, /string|message/, /./].findIndex((kind) => kind.test(heldType(field)));
  return fields.toSorted((a, b) => rank(a) - rank(b));
}

function defineCases(message: Message, oneof: Oneof): Lines {
  const constant = (ending: string, number: number) => ({
    name: caseConstant(message, oneof, ending),
    number,
  });
  const constants = oneof.fields.map(({ name, number }) => constant(lowerWord(name).toUpperCase(), number));
  return [
    "typedef enum {",
    constantList([constant("_NOT_SET", 0), ...constants], caseConstant(message, oneof, "_CASE")),
    `} ${caseType(message, oneof)};`,
    "",
  ];
}

function hasInit(message: Message): boolean {
  const own = settingsOf(message).gen_init_helpers;
  return (
    own ?? (message.parent ? hasInit(message.parent) : (settingsOf(message.file).gen_init_helpers ?? true))
  );
}

/** Unless an option asks for more, only top-level messages can be packed. */
function hasPack(message: Message): boolean {
  const { parent, file } = message;
  for (let scope: Message | undefined = message; scope; scope = scope.parent) {
    const chosen = settingsOf(scope).gen_pack_helpers;
    if (chosen !== undefined) return chosen;
  }
  return settingsOf(file).gen_pack_helpers ?? !parent;
}

export function helpersOf(message: Message): Helper[] {
  const [type, lower] = [typeName(message), lowerName(message)];
  const init = {
    head: `void ${lower}__init(${type} *message)`,
    body: [`static const ${type} initial = ${upperName(message)}__INIT;`, "*message = initial;"],
  };
  return [...(hasInit(message) ? [init] : []), ...(hasPack(message) ? packHelpers(message) : [])];
}

function packHelpers(message: Message): Helper[] {
  const [type, lower, base] = [typeName(message), lowerName(message), baseName(message)];
  const check = `assert(message->${base}.descriptor == &${descriptorName(message)});`;
  const packer = (name: string, parameter: string = "", argument: string = ""): Helper => ({
    head: `size_t ${lower}__${name}(const ${type} *message${parameter})`,
    body: [check, `return protobuf_c_message_${name}(&message->${base}${argument});`],
  });
  return [
    packer("get_packed_size"),
    packer("pack", ", uint8_t *out", ", out"),
    packer("pack_to_buffer", ", ProtobufCBuffer *buffer", ", buffer"),
    {
      head: `${type} *${lower}__unpack(ProtobufCAllocator *allocator, size_t len, const uint8_t *data)`,
      body: `return (${type} *)protobuf_c_message_unpack(&${descriptorName(message)}, allocator, len, data);`,
    },
    {
      head: `void ${lower}__free_unpacked(${type} *message, ProtobufCAllocator *allocator)`,
      body: [
        "if (!message) return;",
        check,
        `protobuf_c_message_free_unpacked(&message->${base}, allocator);`,
      ],
    },
  ];
}

export function describeMessage(message: Message): Lines {
  const sorted = byNumber(message.fields);
  const rows = sorted.map((field) => describeField(message, field));
  const fields = table(message, "ProtobufCFieldDescriptor", "field_descriptors", rows);
  const indices = indicesByName(message, "field_indices_by_name", sorted);
  const ranges = rangesOf(
    message,
    "number_ranges",
    sorted.map(({ number }) => number),
  );
  return [
    message.fields.map(defineDefault),
    [fields.lines, indices.lines, ranges.lines],
    defineDescriptor(message, "Message", pascalCase(message.name), [
      `sizeof(${typeName(message)})`,
      `${rows.length}, ${fields.name}, ${indices.name}`,
      `${ranges.count}, ${ranges.name}`,
      hasInit(message) ? `(ProtobufCMessageInit)${lowerName(message)}__init` : "NULL",
      "NULL, NULL, NULL",
    ]),
  ];
}
