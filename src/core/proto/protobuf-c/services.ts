import { comment, indent, type Lines } from "../emit/text.js";
import type { Method, Service } from "../model.js";
import type { Helper } from "./messages.js";
import {
  descriptorName,
  isCompact,
  lowerName,
  lowerWord,
  methodMember,
  typeName,
  upperName,
} from "./names.js";
import { defineDescriptor, indicesByName, table } from "./tables.js";

function parameters({ input, output }: Method): string {
  return `const ${typeName(input)} *input, ${typeName(output)}_Closure closure, void *closure_data`;
}

export function defineService(service: Service): Lines {
  const [type, upper] = [`${typeName(service)}_Service`, upperName(service)];
  const members = service.methods.map((method) => [
    comment(method.comment),
    `void (*${methodMember(method)})(${type} *service, ${parameters(method)});`,
  ]);
  const handlers = service.methods.map(({ name }) => `, function_prefix__ ## ${lowerWord(name)}`);
  return [
    `typedef struct ${type} ${type};`,
    comment(service.comment),
    [`struct ${type} {`, indent("ProtobufCService base;", members), "};"],
    `typedef void (*${type}Destroy)(${type} *);`,
    `#define ${upper}__BASE_INIT \\\n    { &${descriptorName(service)}, protobuf_c_service_invoke_internal, NULL }`,
    `#define ${upper}__INIT(function_prefix__) \\\n    { ${upper}__BASE_INIT${handlers.join("")} }`,
    "",
  ];
}

export function serviceHelpers(service: Service): Helper[] {
  const [type, lower, descriptor] = [
    `${typeName(service)}_Service`,
    lowerName(service),
    descriptorName(service),
  ];
  const init = {
    head: `void ${lower}__init(${type} *service, ${type}Destroy destroy)`,
    body: `protobuf_c_service_generated_init(&service->base, &${descriptor}, (ProtobufCServiceDestroy)destroy);`,
  };
  const stubs = service.methods.map((method, index) => ({
    head: `void ${lowerName(method)}(ProtobufCService *service, ${parameters(method)})`,
    body: [
      `assert(service->descriptor == &${descriptor});`,
      `service->invoke(service, ${index}, (const ProtobufCMessage *)input, (ProtobufCClosure)closure, closure_data);`,
    ],
  }));
  return [init, ...stubs];
}

export function describeService(service: Service): Lines {
  const rows = service.methods.map(({ name, input, output, file }) => {
    return `{ ${isCompact(file) ? "NULL" : `"${name}"`}, &${descriptorName(input)}, &${descriptorName(output)} }`;
  });
  const methods = table(service, "ProtobufCMethodDescriptor", "method_descriptors", rows);
  const indices = indicesByName(service, "method_indices_by_name", service.methods);
  return [
    [methods.lines, indices.lines],
    defineDescriptor(service, "Service", service.name, [`${rows.length}, ${methods.name}, ${indices.name}`]),
  ];
}
