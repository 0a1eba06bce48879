// Schemas, random values and pseudo-terminals for the tests of serial devices.
import { join } from "node:path";
import { layoutOf, namesOf } from "../../dist/core/proto/codec/layout.js";
import { loadSchema } from "../../dist/core/proto/index.js";
import { integerRange } from "../../dist/core/proto/walk.js";
import { createPseudoTerminal, openPort } from "../../dist/core/serial/index.js";
import { projectPath, tempFolder, until } from "./index.js";

export const SENSOR = projectPath("examples/sensor-board/sensor.proto");
export const FIXTURES = projectPath("test/fixtures/serial");
export const BOARD = join(FIXTURES, "board.proto");

export const hex = (text) => Buffer.from(text.replaceAll(" ", ""), "hex");

export function fixtureSchema(name) {
  return loadSchema(join(FIXTURES, name), { includePaths: [FIXTURES] });
}

export function sample(temperature) {
  return { temp_value_C: temperature, hum_value: 40, pressure_value: 1013.25 };
}

/** Collects what a stream receives. `take(count)` waits for so many bytes, and removes them. */
export function collecting(stream) {
  let received = Buffer.alloc(0);
  stream.on("data", (chunk) => {
    received = Buffer.concat([received, chunk]);
  });
  stream.take = async (count) => {
    await until(() => received.length >= count, `${count} bytes`);
    const taken = received.subarray(0, count);
    received = received.subarray(count);
    return taken;
  };
  return stream;
}

/** The device's side of a port. Its link is `path`. */
export function fakeDevice(t, link = join(tempFolder(t), "port")) {
  const device = collecting(createPseudoTerminal({ link }));
  t.after(() => device.close());
  return device;
}

/** An application's side of a port. */
export async function application(t, path, options) {
  const port = collecting(await openPort(path, options));
  t.after(() => port.close());
  return port;
}

/** A value of a message, in exactly the form in which it is decoded. */
export function randomValue(random, message, depth = 0) {
  const chosen = new Map(message.oneofs.map((oneof) => [oneof, random.pick([...oneof.fields, undefined])]));
  const isWanted = ({ field, isAlwaysThere }) => {
    if (isAlwaysThere) return true;
    if (field.message && depth > 2) return false;
    return field.oneof ? chosen.get(field.oneof) === field : random.below(2) === 0;
  };
  const members = layoutOf(message).members.filter(isWanted);
  return Object.fromEntries(members.map((member) => [member.key, randomMember(random, member, depth)]));
}

function randomMember(random, { field, shape }, depth) {
  if (shape === "single") return randomItem(random, field, depth);
  const length = field.message && depth > 2 ? 0 : random.below(3) + (field.extendee ? 1 : 0);
  if (shape === "list") return Array.from({ length }, () => randomItem(random, field, depth));
  const entry = () => field.message.fields.map((part) => randomItem(random, part, depth));
  return Object.fromEntries(Array.from({ length }, entry));
}

function randomItem(random, field, depth) {
  if (field.message) return randomValue(random, field.message, depth + 1);
  if (field.enum) return random.pick([...namesOf(field.enum).values()]);
  if (field.type === "bool") return random.below(2) === 0;
  if (field.type === "bytes") return random.bytes(random.below(6)).toString("base64");
  if (field.type === "string") return random.pick(["", "plain", "21 °C", '"\\\n', "😀", "__proto__"]);
  if (field.type === "float") return Number(`${random.below(2e6) - 1e6 + 1}e${random.below(50) - 30}`);
  if (field.type === "double") return (random.next() - 0.5) * 10 ** (random.below(600) - 300);
  const [least, greatest] = integerRange(field.type);
  const any = random.bytes(8).readBigInt64LE() >> BigInt(random.below(64));
  const integer = random.pick([least, greatest, 0n, any, any, 2n ** 53n, 2n ** 53n - 1n, -(2n ** 53n)]);
  const fitting = integer < least || integer > greatest ? 1n : integer;
  return Number.isSafeInteger(Number(fitting)) ? Number(fitting) : String(fitting);
}
