// Questions about the model that several readers ask.
import type { Enum, Field, FieldType, Message, ProtoFile } from "./model.js";

export const MAX_FIELD_NUMBER = 2 ** 29 - 1;

/** The messages below a file or a message, each before its nested ones. */
export function allMessages(scope: ProtoFile | Message): Message[] {
  return scope.messages.flatMap((message) => [message, ...allMessages(message)]);
}

/** A file's enums: the top-level ones, then those of each message. */
export function allEnums(file: ProtoFile): Enum[] {
  return [file, ...allMessages(file)].flatMap((scope) => scope.enums);
}

export function allExtensions(file: ProtoFile): Field[] {
  return [file, ...allMessages(file)].flatMap((scope) => scope.extensions);
}

export function byNumber<Item extends { number: number }>(items: readonly Item[]): Item[] {
  return items.toSorted((a, b) => a.number - b.number);
}

export function isPackable(type: FieldType): boolean {
  return type !== "string" && type !== "bytes" && type !== "message";
}

export function isInteger(type: FieldType): boolean {
  return /(32|64)$/.test(type);
}

export function isUnsigned(type: FieldType): boolean {
  return /^(uint|fixed)/.test(type);
}

/** The least and the greatest value of an integer type. */
export function integerRange(type: FieldType): [bigint, bigint] {
  const bits = type.endsWith("64") ? 64n : 32n;
  return isUnsigned(type) ? [0n, 2n ** bits - 1n] : [-(2n ** (bits - 1n)), 2n ** (bits - 1n) - 1n];
}

/** `snake_case` as `snakeCase`. */
export function camelCase(name: string): string {
  const words = name.split("_");
  let joined = words[0];
  for (let at = 1; at < words.length; at++) joined += words[at].charAt(0).toUpperCase() + words[at].slice(1);
  return joined;
}

/** `snake_case` as `SnakeCase`. */
export function pascalCase(name: string): string {
  return camelCase(`_${name}`);
}

export function joinName(scope: string, name: string): string {
  return scope === "" ? name : `${scope}.${name}`;
}
