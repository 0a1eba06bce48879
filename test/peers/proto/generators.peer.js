// proto-gen beside protoc and nanopb's generator.
import assert from "node:assert/strict";
import { spawnSync } from "node:child_process";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { MISTAKES } from "../../fixtures/proto/mistakes.js";
import { projectPath, tempFolder } from "../../helpers/index.js";
import { must } from "../../helpers/proto.js";

test("protoc refuses each schema that we call a mistake", (t) => {
  for (const [text] of MISTAKES) {
    const cwd = tempFolder(t, { "t.proto": text });
    assert.equal(spawnSync("protoc", ["-o", "t.pb", "t.proto"], { cwd }).status, 1, text);
  }
});

const FILES = {
  "sub/top.proto": `syntax = "proto2"; package myPkg.v1; import "base.proto";
    enum HTTPMode { SlowMode = 2; fast = 1; }
    message MyMessage {
      required string userName = 1 [default = "x"]; repeated bytes rawData = 2; optional HTTPMode theMode = 3;
      oneof myChoice { Base theBase = 4; sint32 a = 5; } map<int32, double> byId = 6;
    }`,
  "base.proto": 'syntax = "proto2"; message Base { optional fixed64 serialNo = 1 [default = 7]; }',
  "other.options": "*.userName max_size:5\n*.rawData type:FT_POINTER",
};

/** What the compiler sees of a generator's output: file names, includes, macros' names, and the object code. */
function outcome(t, generator, flags) {
  const cwd = tempFolder(t, { ...FILES, "out/.keep": "" });
  must(generator, ["-q", "-D", "out", ...flags, "sub/top.proto", "base.proto"], { cwd });
  const files = readdirSync(join(cwd, "out"), { recursive: true }).sort();
  const [source, header] = files.filter((name) => name.includes("top")).map((name) => join("out", name));
  const compile = [
    "-Iout",
    "-Iout/sub",
    "-xc++",
    "-include",
    join(
      "out",
      files.find((name) => /^base.*h/.test(name)),
    ),
  ];
  must("g++", [...compile, "-c", source, "-o", "top.o"], { cwd });
  const macros = must("g++", [...compile, "-E", "-dM", header], { cwd }).toString();
  return {
    files,
    marks: must("grep", ["-hE", "#include|@@protoc|struct MessageDescriptor", source, header], { cwd })
      .toString()
      .match(/#include.*|@@\S+|<\w+>/g),
    macros: macros
      .match(/(?<=#define )(_?my_?pkg|PB_MYPKG)\w+(?: \d+$)?/gim)
      .filter((name) => !/MAX_SIZE/.test(name))
      .sort(),
    data: must("objdump", ["-s", "-j", ".rodata", "top.o"], { cwd }).toString(),
    symbols: must("nm", ["-gj", "top.o"], { cwd }).toString(),
  };
}

for (const flags of [
  ["-C", "-s", "max_size:8", "-s", "max_count=2", "-s", "enum_to_string:true"],
  [
    "-e",
    ".np",
    "-H",
    ".hh",
    "-S",
    ".cc",
    "--strip-path",
    "-Q",
    "bracket",
    "-L",
    "quote",
    "-f",
    "other.options",
  ],
  [
    "-x",
    "base.proto",
    "--cpp-descriptors",
    "--protoc-insertion-points",
    "-L",
    '#include "%s" // runtime',
    "-s",
    "msgid:0",
  ],
]) {
  test(`nanopb's generator gives the same for ${flags.join(" ")}`, (t) => {
    assert.deepEqual(
      outcome(t, projectPath("bin/proto-gen"), flags),
      outcome(t, "nanopb_generator.py", flags),
    );
  });
}
