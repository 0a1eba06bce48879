// The c target against protoc, under the sanitizers.
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { generate, loadSchema } from "../../../dist/core/proto/index.js";
import { varintBytes } from "../../../dist/core/proto/wire.js";
import { rounds, seededRandom, tempFolder } from "../../helpers/index.js";
import { FIXTURES, must, runC, SANITIZED, STRICT, writeAll } from "../../helpers/proto.js";
import { asC, asText, layoutFor, randomMessage } from "../../helpers/proto-values.js";

const [OK, MALFORMED, MISSING] = [0, 4, 6];
/** A number beyond 64 bits or a tag beyond 32. protoc cuts them, and the c target refuses them. */
const TOO_WIDE = /^(..)*(([89a-f].){9}(?!0[01])|([89a-f].){4}[1-7])/;

/** Builds echo.c for a fixture, and gives the ways to ask it and protoc. */
async function setUp(t, stem, name) {
  const folder = tempFolder(t);
  const includePaths = [FIXTURES];
  const schema = loadSchema([`${stem}.proto`, "parts/unit.proto"], { includePaths });
  writeAll(folder, (await generate(schema, "c")).files);
  const type = name.replace(".", "_");
  const sources = ["-include", `${stem}.pg.h`, `${stem}.pg.c`, "parts/unit.pg.c"];
  const flags = [...STRICT, ...SANITIZED, "-I.", `-DMESSAGE=${type}`];
  must("gcc", [...flags, ...sources, join(FIXTURES, "echo.c"), "-o", "echo"], { cwd: folder });
  // protoc takes many messages at once as a Batch. Like the c target, it then takes strings as they come.
  const text = readFileSync(join(FIXTURES, `${stem}.proto`), "utf8").replace(/(?<!<)\bstring\b/g, "bytes");
  writeFileSync(join(folder, "batch.proto"), `${text}\nmessage Batch { repeated ${name} item = 1; }`);
  const protoc = (mode) => [`-I${folder}`, `-I${FIXTURES}`, mode, "batch.proto"];
  const layout = layoutFor(includePaths);
  return {
    folder,
    type,
    sources,
    random: (random) => randomMessage(random, layout, layout.struct(schema.messages.get(name))),
    encode: (messages) => {
      const input = messages.map((message) => `item { ${asText(message)} }`).join("\n");
      return splitBatch(must("protoc", protoc("--encode=lab.Batch"), { input }));
    },
    decode: (items) => {
      const input = Buffer.concat(
        items.flatMap((item) => [Buffer.of(10, ...varintBytes(item.length)), item]),
      );
      return must("protoc", protoc("--decode=lab.Batch"), { input })
        .toString()
        .split(/^item /m)
        .slice(1);
    },
    verdict: (input) => spawnSync("protoc", protoc(`--decode=${name}`), { input, encoding: "utf8" }),
    echo: (items) => {
      const input = items.map((item) => `${item.toString("hex")}\n`).join("");
      const lines = must("./echo", [], { cwd: folder, input }).toString().split("\n").slice(0, -1);
      return lines.map((line) => ({
        status: Number.parseInt(line, 10),
        bytes: Buffer.from(line.split(" ")[1], "hex"),
      }));
    },
  };
}

function splitBatch(bytes) {
  const items = [];
  for (let at = 1; at < bytes.length; at += items.at(-1).length + 1) {
    let length = 0;
    for (let scale = 1; scale === 1 || bytes[at - 1] > 127; scale *= 128)
      length += (bytes[at++] & 127) * scale;
    items.push(bytes.subarray(at, at + length));
  }
  return items;
}

function damage(random, encoded) {
  const [one, other] = [Buffer.from(random.pick(encoded)), random.pick(encoded)];
  const kind = random.below(4);
  if (kind === 0) return random.mutate(one);
  if (kind === 1) return Buffer.concat([one, other.subarray(0, random.below(other.length * 2))]);
  for (let flips = kind - 1; flips > 0; flips--) one[random.below(one.length)] ^= 1 << random.below(8);
  return one;
}

/** What protoc printed, without what a struct does not keep: unknown fields, and replaced entries of maps. */
function knownPart(text) {
  // An entry whose enum has no name is unknown as a whole. protoc's reflection keeps it, unlike its generated code.
  const named = text.replace(/^ {2}kinds \{\n(?: {4}.*\n)*? {4}2: \d+\n(?: {4}.*\n)* {2}\}\n/gm, "");
  const known = named.replace(/^( *)\d+(?:: .*| \{\n[\s\S]*?^\1\})\n/gm, "");
  const entry = /^ {2}(\w+ \{\n {4}key: .*\n) {4}value.*\n(?: {4}.*\n)* {2}\}\n(?= {2}\1)/gm;
  // An absent field of a fixed length or count is written as zeros.
  return known.replace(entry, "").replace(/^ {2}(triple: 0|serial: "(\\000)*")\n/gm, "");
}

function compareDamaged(peer, random, encoded) {
  const inputs = Array.from({ length: 12_000 }, () => damage(random, encoded));
  const results = peer.echo(inputs).map((result, at) => ({ ...result, input: inputs[at] }));
  const accepted = results.filter(({ status }) => status === OK);
  assert.ok(accepted.length > 1000, `only ${accepted.length} inputs were accepted`);
  const [theirs, ours] = ["input", "bytes"].map((key) => peer.decode(accepted.map((result) => result[key])));
  for (const [at, { input }] of accepted.entries()) {
    assert.equal(knownPart(ours[at]), knownPart(theirs[at]), input.toString("hex"));
  }
  return results;
}

for (const [stem, name] of [
  ["classic", "lab.Classic"],
  ["modern", "lab.Modern"],
]) {
  test(`${name} and protoc`, async (t) => {
    const peer = await setUp(t, stem, name);
    const random = seededRandom(7);
    const messages = Array.from({ length: rounds(300) }, () => peer.random(random));
    const encoded = peer.encode(messages);

    await t.test("a filled struct is encoded to protoc's bytes", () => {
      const some = messages.slice(0, 60);
      const fills = some.map((message) => `memset(&m, 0, sizeof m); ${asC(message, "m").join("\n")} show();`);
      const main = `#include <math.h>\n#include <stdio.h>\n#include <string.h>
        static ${peer.type} m;
        static void show(void) {
          uint8_t bytes[${peer.type}_size]; size_t size;
          ${peer.type}_encode(&m, bytes, sizeof bytes, &size);
          for (size_t i = 0; i < size; i++) printf("%02x", bytes[i]);
          puts("");
        }
        int main(void) { ${fills.join("\n")} }`;
      const expected = encoded.slice(0, some.length).map((bytes) => `${bytes.toString("hex")}\n`);
      assert.equal(runC(peer.folder, main, ["-w", ...peer.sources]), expected.join(""));
    });

    await t.test("protoc's bytes come back unchanged", () => {
      assert.deepEqual(
        peer.echo(encoded),
        encoded.map((bytes) => ({ status: OK, bytes })),
      );
    });

    await t.test("damaged and joined messages are safe, and mean what they mean to protoc", () => {
      let results = compareDamaged(peer, random, encoded);
      for (let round = 1; round < rounds(1); round++) results = compareDamaged(peer, random, encoded);
      for (const wanted of [MALFORMED, MISSING]) {
        for (const { input } of results.filter(({ status }) => status === wanted).slice(0, 60)) {
          const refused = /Failed to parse|missing required/.test(peer.verdict(input).stderr);
          assert.ok(refused || TOO_WIDE.test(input.toString("hex")), input.toString("hex"));
        }
      }
    });
  });
}
