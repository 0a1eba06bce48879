// Names that differ in a schema may be the same once protoc-c's rules have changed their case.
import { NameTable } from "../emit/names.js";
import type { Message, ProtoFile } from "../model.js";
import type { ProblemList } from "../problems.js";
import { allEnums, allMessages } from "../walk.js";
import { quantifier } from "./fields.js";
import {
  baseName,
  caseMember,
  descriptorName,
  lowerName,
  memberName,
  settingsOf,
  typeName,
} from "./names.js";

export function checkNames(file: ProtoFile, problems: ProblemList): void {
  const names = new NameTable(problems);
  if (!/^(?:[A-Za-z_][\w.]*)?$/.test(settingsOf(file).c_package ?? ""))
    problems.add(file.path, undefined, "c_package is not a name");
  for (const type of [...allMessages(file), ...allEnums(file)])
    names.claim(type, typeName(type), descriptorName(type));
  for (const service of file.services) {
    names.claim(service, descriptorName(service), `${lowerName(service)}__init`);
    for (const method of service.methods) names.claim(method, lowerName(method));
  }
  for (const message of allMessages(file)) checkMembers(message, problems);
}

function checkMembers(message: Message, problems: ProblemList): void {
  const names = new NameTable(problems);
  const base = baseName(message);
  if (!/^[A-Za-z_]\w*$/.test(base)) problems.at(message, `${message.name}: base_field_name is not a name`);
  for (const oneof of message.oneofs) names.claim(oneof, caseMember(oneof));
  for (const field of message.fields) {
    names.claim(field, memberName(field), quantifier(field) ?? memberName(field));
    if (memberName(field) === base)
      problems.at(
        field,
        `${field.name}: the struct has a member ${base}; set (pb_c_msg).base_field_name to another name`,
      );
  }
}
