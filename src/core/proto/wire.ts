// What generators need to know of the wire format.
import type { FieldType } from "./model.js";

/** 0 is a varint, 1 eight bytes, 2 a length and that many bytes, 5 four bytes. */
export function wireTypeOf(type: FieldType): 0 | 1 | 2 | 5 {
  if (type === "string" || type === "bytes" || type === "message") return 2;
  if (type === "float" || type.endsWith("fixed32")) return 5;
  return type === "double" || type.endsWith("fixed64") ? 1 : 0;
}

/** A negative value takes all 64 bits. */
export function varintBytes(value: number | bigint): number[] {
  const bytes: number[] = [];
  let rest = BigInt.asUintN(64, BigInt(value));
  for (; rest > 127n; rest >>= 7n) bytes.push(Number(rest & 127n) | 128);
  return [...bytes, Number(rest)];
}

export function varintSize(value: number): number {
  return value >= 0 && value < 128 ? 1 : varintBytes(value).length;
}
