// Checks the run-time codec against protoc, which reads and writes the text format.
import assert from "node:assert/strict";
import { execFileSync } from "node:child_process";
import { layoutOf } from "../../dist/core/proto/codec/layout.js";
import { createCodec } from "../../dist/core/proto/index.js";
import { randomValue } from "./serial.js";

/** Sends random values of a message both ways. `protocArguments` name its include folders and its file. */
export function compareWithProtoc(random, type, protocArguments, count) {
  const codec = createCodec(type);
  const protoc = (action, input) =>
    execFileSync("protoc", [`--${action}=${type.fullName}`, ...protocArguments], { input, stdio: "pipe" });
  for (let round = 0; round < count; round++) {
    const value = randomValue(random, type);
    const [ours, theirs] = [codec.encode(value), protoc("encode", textFormat(type, value))];
    assert.deepEqual(codec.decode(theirs), value);
    if (ours.equals(theirs)) continue;
    // Only the entries of a map have no fixed order, and the text format sorts them.
    assert.equal(ours.length, theirs.length);
    assert.equal(String(protoc("decode", ours)), String(protoc("decode", theirs)));
  }
}

function textFormat(type, value) {
  const members = layoutOf(type).members.filter(({ key }) => Object.hasOwn(value, key));
  return members
    .flatMap((member) =>
      itemsOf(member, value[member.key]).map((item) => `${member.key}: ${literal(member.field, item)}`),
    )
    .join("\n");
}

function itemsOf({ shape }, value) {
  if (shape === "map") return Object.entries(value).map(([key, item]) => ({ key, value: item }));
  return shape === "list" ? value : [value];
}

function literal(field, item) {
  if (field.message) return `{ ${textFormat(field.message, item)} }`;
  if (field.type !== "string" && field.type !== "bytes") return String(item);
  const bytes = Buffer.from(item, field.type === "bytes" ? "base64" : "utf8");
  return `"${bytes.toString("hex").replace(/../g, "\\x$&")}"`;
}
