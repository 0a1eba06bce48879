import assert from "node:assert/strict";
import { appendFileSync, readdirSync, readFileSync, statSync, utimesSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { run, tempFolder } from "../helpers/index.js";

const FILES = {
  "my protos/sub/a.proto": 'syntax = "proto3"; import "b.proto"; message A { string s = 1; B b = 2; }',
  "my protos/sub/a.options": "A.s max_length:8",
  "my protos/b.proto": 'syntax = "proto3"; message B { bool on = 1; }',
};
const ARGS = ["-I", "my protos", "-D", "out", "my protos/sub/a.proto"];

test("it writes only what changed, lists its inputs, and notices stale output", async (t) => {
  const cwd = tempFolder(t, FILES);
  const [header, source] = ["h", "c"].map((ending) => join(cwd, `out/sub/a.pb.${ending}`));
  const first = await run("proto-gen", [...ARGS, "--depfile", "a.d"], { cwd });
  assert.deepEqual(first, { code: 0, stdout: "", stderr: "Writing to out/sub/a.pb.h and out/sub/a.pb.c\n" });
  assert.match(
    readFileSync(join(cwd, "a.d"), "utf8").replaceAll(" \\\n ", ""),
    /^out\/sub\/a.pb.h out\/sub\/a.pb.c: my\\ protos\/b.proto my\\ protos\/sub\/a.proto my\\ protos\/sub\/a.options\n/,
  );
  assert.equal((await run("proto-gen", [...ARGS, "--check"], { cwd })).code, 0);

  appendFileSync(join(cwd, "my protos/sub/a.options"), "0");
  for (const path of [header, source]) utimesSync(path, 1000, 1000);
  const stale = await run("proto-gen", [...ARGS, "--check"], { cwd });
  assert.deepEqual([stale.code, statSync(header).mtimeMs], [1, 1e6]);
  assert.match(stale.stderr, /^proto-gen: out\/sub\/a.pb.h is missing or stale[^\n]*\n$/);
  assert.equal((await run("proto-gen", [...ARGS, "-q"], { cwd })).stderr, "");
  assert.match(readFileSync(header, "utf8"), /char s\[81\];/);
  assert.equal(statSync(source).mtimeMs, 1e6);
});

test("errors are printed one a line, and nothing is written", async (t) => {
  const cwd = tempFolder(t, {
    "good.proto": "message G {}",
    "bad.proto": "message M {\n optional X x = 1;\n int32 y = 2;\n}",
  });
  const { code, stderr } = await run("proto-gen", ["good.proto", "bad.proto", "absent.proto"], { cwd });
  assert.equal(code, 1);
  assert.match(
    stderr,
    /^bad.proto:2: unknown type X.*\nbad.proto:3: y: .*\nabsent.proto: no such file or folder\n$/,
  );
  assert.deepEqual(readdirSync(cwd).sort(), ["bad.proto", "good.proto"]);
});

test("each target has its files, and json goes to stdout", async (t) => {
  const cwd = tempFolder(t, { "b.proto": FILES["my protos/b.proto"] });
  for (const flag of ["--c_out=.", "--target=c", "--target=ts"])
    await run("proto-gen", [flag, "b.proto"], { cwd });
  assert.deepEqual(readdirSync(cwd).sort(), ["b.pb-c.c", "b.pb-c.h", "b.pg.c", "b.pg.h", "b.proto", "b.ts"]);
  const { stdout } = await run("proto-gen", ["--target", "json", "-"], { input: FILES["my protos/b.proto"] });
  assert.equal(JSON.parse(stdout).messages.B.maxSize, 2);
});

test("wrong usage ends with 2, and no input is overwritten", async (t) => {
  const cwd = tempFolder(t, { "b.proto": "message B {}" });
  for (const [args, code, expected] of [
    [["--frames", "vz"], 2, /--frames is for --target c/],
    [["-s", "max_sise:3"], 2, /did you mean "max_size"/],
    [["-e", "", "-H", ".proto"], 1, /it is also an input/],
  ]) {
    const result = await run("proto-gen", [...args, "b.proto"], { cwd });
    assert.equal(result.code, code);
    assert.match(result.stderr, expected);
  }
});
