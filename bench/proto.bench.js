// proto-gen and its c target, beside Debian's nanopb and protobuf-c.
import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { loadSchema } from "../dist/core/proto/index.js";
import { projectPath, tempFolder } from "../test/helpers/index.js";
import { must } from "../test/helpers/proto.js";
import { layoutFor } from "../test/helpers/proto-values.js";
import { inTurns, report, scoped, sharedPath } from "./helpers.js";

const PROTO_GEN = projectPath("bin/proto-gen");

function milliseconds(program, args) {
  const start = performance.now();
  must(program, args);
  return performance.now() - start;
}

async function generating(t) {
  const folder = sharedPath("data/proto/meshtastic-mesh");
  const files = readdirSync(folder, { recursive: true }).filter((name) => name.endsWith(".proto"));
  const args = () => ["-q", "-I", folder, "-D", tempFolder(t), ...files.map((name) => join(folder, name))];
  const contestants = [PROTO_GEN, "nanopb_generator.py"].map(
    (program) => () => milliseconds(program, args()),
  );
  const [ours, peer] = await inTurns(contestants, 7);
  report({
    work: "Generate meshtastic-mesh",
    unit: "ms",
    ours,
    peer,
    peerName: "nanopb",
    ratio: peer / ours,
    target: 4,
  });
}

/** The bytes of flash for a program that encodes and decodes, with libgcc's helpers and without libc. */
function flashBytes(cwd, entry, args) {
  writeFileSync(join(cwd, "entry.c"), entry);
  const flags = ["-mcpu=cortex-m0", "-mthumb", "-Os", "-ffunction-sections", "-fdata-sections", "-nostdlib"];
  const link = "-Wl,--gc-sections,--entry=entry,--unresolved-symbols=ignore-all";
  must("arm-none-eabi-gcc", [...flags, link, "-I.", "entry.c", ...args, "-lgcc", "-o", "entry.elf"], { cwd });
  const [text, data] = must("arm-none-eabi-size", ["entry.elf"], { cwd })
    .toString()
    .match(/\d+/g)
    .map(Number);
  return text + data;
}

function codeSize(t) {
  const [cwd, folder] = [tempFolder(t), sharedPath("data/proto/seed-pct")];
  for (const target of ["c", "nanopb"])
    must(PROTO_GEN, ["--target", target, "-I", folder, "message.proto"], { cwd });
  const ours = flashBytes(
    cwd,
    `#include "message.pg.h"
    int entry(pct *m, uint8_t *bytes, size_t size) { return pct_encode(m, bytes, size, &size) || pct_decode(m, bytes, size); }`,
    ["message.pg.c"],
  );
  const work = "Cortex-M0 code for pct";
  const runtime = process.env.NANOPB_SOURCE;
  console.log(`${work}: ${ours} B, target 1,000 or less: ${ours <= 1000 ? "met" : "MISSED"}`);
  // Debian ships nanopb's runtime only compiled for this machine.
  if (!runtime)
    return console.log("To measure nanopb beside it, set NANOPB_SOURCE to the folder of its pb_decode.c");
  const peer = flashBytes(
    cwd,
    `#include <pb_decode.h>\n#include <pb_encode.h>\n#include "message.pb.h"
    int entry(pct *m, uint8_t *bytes, size_t size) {
      pb_ostream_t out = pb_ostream_from_buffer(bytes, size);
      pb_istream_t in = pb_istream_from_buffer(bytes, size);
      return pb_encode(&out, pct_fields, m) && pb_decode(&in, pct_fields, m);
    }`,
    [
      "-DPB_NO_ERRMSG",
      "-DPB_BUFFER_ONLY",
      `-I${runtime}`,
      "message.pb.c",
      ...["common", "encode", "decode"].map((part) => join(runtime, `pb_${part}.c`)),
    ],
  );
  report({ work, unit: "B", ours, peer, peerName: "nanopb at its smallest", ratio: peer / ours });
}

/** Text format with every field set and every array full. */
function filled(layout, struct) {
  const slots = struct.slots.filter((slot) => !slot.union || slot.union.slots[0] === slot);
  const fields = slots.flatMap((slot) => {
    const count = slot.field.label === "repeated" ? slot.maxCount : 1;
    return Array.from(
      { length: count },
      (_, index) => `${slot.field.name}: ${sample(layout, slot, index === count - 1)}`,
    );
  });
  return fields.join(" ");
}

/** As in nanopb's own test, only the last element of an array is more than a zero. */
function sample(layout, slot, isLast) {
  const { type, field, bits } = slot;
  const number = isLast ? (1000 + field.number) % 2 ** (bits - 1) : 0;
  if (type === "message") return `{ ${filled(layout, layout.inner(slot))} }`;
  if (type === "string" || type === "bytes")
    return isLast || slot.fixedLength ? `"${1000 + field.number}"` : '""';
  if (type === "enum") return field.enum.values.at(isLast ? -1 : 0).name;
  if (type === "bool") return isLast;
  return /^(uint|fixed)/.test(type) ? number : -number;
}

const CODECS = {
  ours: {
    generate: [PROTO_GEN, "--target", "c"],
    build: ["-include", "alltypes.pg.h", "alltypes.pg.c"],
    start: "static AllTypes m;",
    decode: "ok = AllTypes_decode(&m, input, size) == PG_OK;",
    encode: "AllTypes_encode(&m, output, sizeof output, &written);",
  },
  nanopb: {
    generate: ["nanopb_generator.py"],
    build: [
      "-include",
      "alltypes.pb.h",
      "-include",
      "pb_encode.h",
      "-include",
      "pb_decode.h",
      "alltypes.pb.c",
      "-lprotobuf-nanopb",
    ],
    start: "static AllTypes m;",
    decode:
      "pb_istream_t in = pb_istream_from_buffer(input, size); ok = pb_decode(&in, AllTypes_fields, &m);",
    encode: `pb_ostream_t out = pb_ostream_from_buffer(output, sizeof output);
      pb_encode(&out, AllTypes_fields, &m); written = out.bytes_written;`,
  },
  "protobuf-c": {
    generate: ["protoc-c", "--c_out=."],
    build: ["-include", "alltypes.pb-c.h", "alltypes.pb-c.c", "-lprotobuf-c"],
    start: "AllTypes *m = NULL;",
    decode: "all_types__free_unpacked(m, NULL); ok = (m = all_types__unpack(NULL, size, input)) != NULL;",
    encode: "written = all_types__pack(m, output);",
  },
};

/** Prints the nanoseconds of CPU time for one decode and one encode, and fails unless the bytes come back. */
function timingProgram({ start, decode, encode }) {
  return `#include <stdio.h>\n#include <string.h>\n#include <time.h>
    #define TIME(code) { clock_t from = clock(); long count = 0; \\
      for (; clock() - from < CLOCKS_PER_SEC / 5; count += 1000) for (int i = 0; i < 1000; i++) { code } \\
      printf("%f ", (clock() - from) * (1e9 / CLOCKS_PER_SEC) / count); }
    int main(void) {
      static uint8_t input[8192], output[8192];
      size_t size = fread(input, 1, sizeof input, stdin), written = 0;
      int ok = 0;
      ${start}
      TIME(${decode})
      if (!ok) return 1;
      TIME(${encode})
      return written != size || memcmp(input, output, size) != 0;
    }`;
}

async function coding(t) {
  const folder = sharedPath("data/proto/nanopb-alltypes");
  const file = join(folder, "alltypes.proto");
  const layout = layoutFor([folder]);
  const struct = layout.struct(loadSchema(file, { includePaths: [folder] }).messages.get("AllTypes"));
  const input = must("protoc", [`-I${folder}`, "--encode=AllTypes", file], { input: filled(layout, struct) });
  const measures = Object.values(CODECS).flatMap((codec) => {
    const cwd = tempFolder(t, { "main.c": timingProgram(codec) });
    must(codec.generate[0], [...codec.generate.slice(1), `-I${folder}`, file], { cwd });
    must("gcc", ["-O2", "-I.", "main.c", ...codec.build, "-o", "main"], { cwd });
    return [0, 1].map(
      (column) => () => Number(must("./main", [], { cwd, input }).toString().split(" ")[column]),
    );
  });
  const times = await inTurns(measures);
  for (const [column, verb] of ["Decode", "Encode"].entries()) {
    const [ours, nanopb, protobufC] = times.filter((_, index) => index % 2 === column);
    const common = { work: `${verb} AllTypes (${input.length} B)`, unit: "ns", ours };
    report({ ...common, peer: nanopb, peerName: "nanopb", ratio: nanopb / ours, target: 5 });
    report({ ...common, peer: protobufC, peerName: "protobuf-c", ratio: protobufC / ours, target: 1 });
  }
}

for (const benchmark of [generating, codeSize, coding]) await scoped(benchmark);
