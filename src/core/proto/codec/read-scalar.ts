// One scalar from the wire, as a record carries it.
import { isUtf8 } from "node:buffer";
import { decodeNarrow } from "../../io/code-page.js";
import { Failure } from "../../io/errors.js";
import { shortestFloat } from "../../io/float.js";
import { recordInteger } from "../../io/records.js";
import type { Field } from "../model.js";
import { namesOf } from "./layout.js";
import type { Reader } from "./wire.js";

export type Scalar = number | string | boolean;

export function readScalar(reader: Reader, field: Field): Scalar {
  switch (field.type) {
    case "float":
      return shortestFloat(reader.float());
    case "double":
      return reader.double();
    case "int32":
      return readInt32(reader);
    case "uint32":
      return readUint32(reader);
    case "sint32": {
      const zigzag = readUint32(reader);
      return (zigzag >>> 1) ^ -(zigzag & 1);
    }
    case "fixed32":
      return reader.fixed32() >>> 0;
    case "sfixed32":
      return reader.fixed32();
    case "bool":
      return (reader.varint() | reader.high) !== 0;
    case "enum":
      return enumValue(field, readInt32(reader));
    case "string":
    case "bytes":
      return readText(reader, field);
    default:
      return readInteger64(reader, field);
  }
}

/** What a field is when it is not on the wire. */
export function zeroOf(field: Field): Scalar {
  if (field.enum) return field.enum.values[0].name;
  if (field.type === "bool") return false;
  return field.type === "string" || field.type === "bytes" ? "" : 0;
}

/** A number that the schema does not name is kept, also in a closed enum, since newer firmware sends them. */
function enumValue(field: Field, number: number): Scalar {
  return (field.enum && namesOf(field.enum).get(number)) ?? number;
}

/** Cutting a wider number down, as protoc does, would turn a mismatch with the firmware into a wrong value. */
function readInt32(reader: Reader): number {
  const low = reader.varint();
  if (reader.high === 0 || (reader.high === -1 && low < 0)) return low;
  throw new Failure("the number does not fit in 32 bits");
}

function readUint32(reader: Reader): number {
  const low = reader.varint();
  if (reader.high === 0) return low >>> 0;
  throw new Failure("the number does not fit in 32 bits");
}

function readInteger64(reader: Reader, { type }: Field): Scalar {
  let low = type === "fixed64" || type === "sfixed64" ? reader.fixed64() : reader.varint();
  let { high } = reader;
  if (type === "sint64") {
    const sign = -(low & 1);
    low = ((low >>> 1) | (high << 31)) ^ sign;
    high = (high >>> 1) ^ sign;
  } else if (type === "uint64" || type === "fixed64") high >>>= 0;
  const value = high * 2 ** 32 + (low >>> 0);
  return Number.isSafeInteger(value) ? value : recordInteger((BigInt(high) << 32n) + BigInt(low >>> 0));
}

function readText(reader: Reader, field: Field): string {
  const start = reader.advance(reader.length());
  if (field.type === "bytes") return reader.bytes.toString("base64", start, reader.at);
  const text = reader.bytes.toString("utf8", start, reader.at);
  if (!text.includes("\uFFFD")) return text;
  const bytes = reader.bytes.subarray(start, reader.at);
  // Only proto2 lets a string hold other bytes, and firmware does send a degree sign as 0xb0.
  if (field.file.syntax === "proto2" || isUtf8(bytes)) return decodeNarrow(bytes);
  throw new Failure("the text is not UTF-8");
}
