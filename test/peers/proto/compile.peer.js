// Generated C in real compilers and build systems.
import assert from "node:assert/strict";
import { appendFileSync, cpSync, readFileSync, statSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { varintBytes } from "../../../dist/core/proto/wire.js";
import { jsonLines, projectPath, run, seededRandom, tempFolder } from "../../helpers/index.js";
import { FIXTURES, generated, must, runC, SANITIZED, STRICT } from "../../helpers/proto.js";

const PROTO_GEN = projectPath("bin/proto-gen");
const STEMS = ["classic", "modern", "parts/unit"];

function generateFixtures(t, ...args) {
  const cwd = tempFolder(t);
  must(PROTO_GEN, [...args, "-I", FIXTURES, ...STEMS.map((stem) => `${stem}.proto`)], { cwd });
  return cwd;
}

test("the c target compiles without a warning: as C99, as C++, and freestanding for a Cortex-M0", (t) => {
  const cwd = generateFixtures(t, "--target=c", "--frames=vz", "--frames=cobs", "--crc=crc16");
  const sources = ["-I.", "-c", ...STEMS.map((stem) => `${stem}.pg.c`)];
  must("gcc", [...STRICT, "-O2", "-Wconversion", "-Wshadow", ...sources], { cwd });
  // modern.options asks for a union without a name, which is C11.
  must("gcc", [...STRICT, "-pedantic", "-fsyntax-only", "-I.", "classic.pg.c"], { cwd });
  must("g++", ["-xc++", ...STRICT.slice(1), "-fsyntax-only", ...sources], { cwd });
  const own = must("arm-none-eabi-gcc", ["-print-file-name=include"]).toString().trim();
  const bare = ["-mcpu=cortex-m0", "-Os", "-ffreestanding", "-nostdinc", "-isystem", own];
  must("arm-none-eabi-gcc", [...STRICT, ...bare, ...sources], { cwd });
  const needed = must("arm-none-eabi-nm", ["-uj", "classic.pg.o", "modern.pg.o"], { cwd }).toString();
  assert.deepEqual(
    needed
      .split("\n")
      .filter((name) => !/^(mem(cpy|move|set|cmp)|__aeabi_\w+|__gnu_\w+|lab_\w+|)$/.test(name)),
    [],
  );
});

test("the c target keeps its rules on defaults, bounds and pieces of messages", (t) => {
  const cwd = generateFixtures(t, "--target=c");
  const main = readFileSync(join(FIXTURES, "rules.c"), "utf8");
  assert.equal(runC(cwd, main, [...STRICT, ...SANITIZED, "classic.pg.c", "parts/unit.pg.c"]), "");
});

test("the c target misses none of 200 required fields", async (t) => {
  const numbers = Array.from({ length: 200 }, (_, at) => at + 1);
  const { folder } = await generated(
    t,
    "c",
    `message M { ${numbers.map((n) => `required bool f${n} = ${n};`).join(" ")} }`,
  );
  const without = (absent) =>
    Buffer.from(numbers.flatMap((n) => (n === absent ? [] : [...varintBytes(n * 8), 1])));
  const input = [0, ...numbers].map((absent) => `${without(absent).toString("hex")}\n`).join("");
  const echo = readFileSync(join(FIXTURES, "echo.c"), "utf8");
  const statuses = runC(folder, echo, ["-DMESSAGE=M", "-include", "t.pg.h", "t.pg.c"], input).match(/^\d+/gm);
  assert.deepEqual(statuses, ["0", ...numbers.map(() => "6")]);
});

test("both drop-in targets compile without a warning", (t) => {
  const nanopb = generateFixtures(t, "-s", "descriptorsize:DS_8");
  must("gcc", [...STRICT, "-I.", "-DPB_FIELD_32BIT", "-c", ...STEMS.map((stem) => `${stem}.pb.c`)], {
    cwd: nanopb,
  });
  const cwd = generateFixtures(t, "--target=protobuf-c");
  const main = `#include "modern.pb-c.h"
    int main(void) {
      Lab__Modern m = LAB__MODERN__INIT;
      uint8_t bytes[16];
      m.has_maybe = 1;
      m.note = "";
      size_t size = lab__modern__pack(&m, bytes);
      Lab__Modern *back = lab__modern__unpack(NULL, size, bytes);
      return !(size == 4 && back->has_maybe && back->note && !lab__modern__unpack(NULL, 0, bytes)->note);
    }`;
  assert.equal(runC(cwd, main, [...STRICT, ...STEMS.map((stem) => `${stem}.pb-c.c`), "-lprotobuf-c"]), "");
});

for (const [framing, crc] of [["vz"], ["cobs"], ["vz", "crc16"], ["cobs", "modbus"], ["cobs", "crc32"]]) {
  test(`a board takes and sends serial-proxy's ${framing} frames, with ${crc ?? "no checksum"}`, async (t) => {
    const schema = 'syntax = "proto3"; message M { bytes b = 1; }';
    const { folder } = await generated(t, "c", schema, {
      settings: ["max_size:600"],
      frames: [framing],
      crc,
    });
    const random = seededRandom(5);
    const sizes = [0, ...Array.from({ length: 20 }, (_, at) => [240 + at, 495 + at]).flat(), 600];
    const values = sizes
      .flatMap((size) => [random.bytes(size), Buffer.alloc(size, 7)])
      .map((bytes) => ({ b: bytes.toString("base64") }));
    const args = [join(folder, "t.proto"), "--framing", framing, ...(crc ? ["--crc", crc] : [])];
    const records = values.map((value) => `${JSON.stringify({ name: "M", value })}\n`).join("");
    const frames = must(projectPath("bin/serial-proxy"), [...args, "--encode"], { input: records });
    const main = `#include <stdio.h>\n#include "t.pg.h"
      int main(void) {
        uint8_t payload[M_size + PG_CRC_SIZE], frame[PG_${framing.toUpperCase()}_SIZE(M_size)];
        pg_receiver r = PG_RECEIVER(payload);
        M m;
        size_t size;
        for (int byte; (byte = getchar()) != EOF;) {
          if (!pg_${framing}_receive(&r, (uint8_t)byte) || M_decode(&m, r.buffer, r.size) != PG_OK) continue;
          if (M_encode_${framing}(&m, frame, sizeof frame, &size) == PG_OK) fwrite(frame, 1, size, stdout);
        }
      }`;
    runC(folder, main, [...STRICT, ...SANITIZED, "t.pg.c"], random.bytes(100_000));
    const noise = Buffer.from(`${"booting ".repeat(100)}VZ\0`);
    const input = must("./main", [], { cwd: folder, input: Buffer.concat([noise, frames]) });
    const { stdout } = await run("serial-proxy", [...args, "-p", "-"], { input });
    assert.deepEqual(
      jsonLines(stdout).map(({ value }) => value),
      values,
    );
  });
}

for (const [name, commands] of Object.entries({
  Make: [["make"]],
  CMake: [
    ["cmake", "-B", "build"],
    ["cmake", "--build", "build"],
  ],
})) {
  test(`the example builds with ${name}, and again only after a change`, async (t) => {
    const cwd = tempFolder(t);
    cpSync(projectPath("examples/firmware"), cwd, { recursive: true });
    const env = { ...process.env, PATH: `${projectPath("bin")}:${process.env.PATH}` };
    const build = () => {
      for (const [program, ...args] of commands) must(program, args, { cwd, env });
      return statSync(join(cwd, "build/station")).mtimeMs;
    };
    const built = build();
    assert.equal(build(), built);
    appendFileSync(join(cwd, "station.options"), "weather.Report.station max_length:40\n");
    assert.ok(build() > built);
    const input = must("build/station", [], { cwd });
    const { stdout } = await run("serial-proxy", ["station.proto", "-p", "-"], { cwd, input });
    assert.deepEqual(
      jsonLines(stdout).map(({ value }) => value.celsius),
      [21.5, 21.75, 22],
    );
  });
}
