// C bindings that cannot load, crash, hang or leak.
import assert from "node:assert/strict";
import { copyFileSync, readFileSync, rmSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { test } from "node:test";
import { clientOf, embeddedBinder, startBinder } from "../../helpers/binder.js";
import { builtPath, compile, isRunning, logged, neighbour } from "../../helpers/hosts.js";
import { run, runProgram, tempFolder, until } from "../../helpers/index.js";

const LAB = compile("lab4.c");
const V4 = '#include "v4.h"\n';

const pidOf = async (caller) => (await caller.call("lab", "facts")).at(-1);

test("what cannot load says why, in one line", async (t) => {
  const foreign = readFileSync(LAB);
  foreign.writeUInt16LE(process.arch === "arm64" ? 62 : 183, 18);
  writeFileSync(builtPath("foreign.so"), foreign);
  writeFileSync(builtPath("cut.so"), readFileSync(LAB).subarray(0, 5000));
  writeFileSync(builtPath("text.so"), "INPUT(-lother)\n");
  const gone = compile("int helper(void) { return 0; }", { name: "libgone.so" });
  const entry = (body) => `${V4}int afbBindingV4entry(ref api) { ${body} }`;
  const flags = [`-L${builtPath("")}`, "-lgone"];
  const needy = compile(`int helper(void);\n${entry("return helper();")}`, { name: "needy.so", flags });
  rmSync(gone);
  const inline = (name, source) => compile(source, { name: `${name}.so` });
  const binder = await embeddedBinder(t);
  for (const [path, reason] of [
    [inline("v1", "void afbBindingV1Register(void) {}"), /version 1 of the binding interface/],
    [inline("v2", "const char *afbBindingV2[8];"), /version 2 of the binding interface/],
    [builtPath("foreign.so"), /built for the architecture (arm64|x64), and this is/],
    [builtPath("cut.so"), /the file is cut short/],
    [builtPath("text.so"), /no shared object in the ELF format/],
    [needy, /needs the library libgone\.so/],
    [inline("symbol", `int absent(void);\n${entry("return absent();")}`), /needs the symbol absent/],
    [inline("newer", `short afbBindingV4_itf_revision = 10;\n${entry("return 0;")}`), /needs revision 10/],
    [inline("rootless", "int afbBindingV3entry(void) { return 0; }"), /does not export afbBindingV3root/],
    [inline("nameless", `${V4}const struct description afbBindingV4;`), /has no API name/],
    [inline("early", entry("abort();")), /its process ended by SIGABRT/],
    [inline("library", "int plain(void) { return 0; }"), /is no binding: it exports no afbBindingV4/],
    [inline("extension", "int AfbExtensionManifest;"), /an extension of the C binder/],
  ]) {
    await assert.rejects(binder.load(path), ({ message }) => {
      assert.match(message, reason);
      return message.startsWith(path) && !message.includes("\n");
    });
  }
  await assert.rejects(binder.load(LAB, { config: { "fail-preinit": 5 } }), /its pre-init returned -5/);
  assert.equal((await binder.invoke("lab", "echo")).status, "unknown-api");
  await binder.load(LAB);
  await assert.rejects(binder.load(LAB), /the API name "lab" is taken already/);
  assert.equal(await binder.call("lab", "echo", 1), 1);
});

test("a failed init, or a missing requirement, stops the binder", async () => {
  const start = (setting) => run("afb-binder", ["--no-httpd", "-b", LAB, "--set", setting]);
  const [failed, lonely] = await Promise.all([start("lab/fail-init:3"), start("lab/needs:absent")]);
  assert.deepEqual([failed.code, lonely.code], [1, 1]);
  assert.match(failed.stderr, /API lab: init failed: it returned -3/);
  assert.match(lonely.stderr, /API lab requires the API absent/);
});

test("--ldpaths takes the bindings of a folder, and passes over libraries and plug-ins", async (t) => {
  const folder = tempFolder(t, { "sub/a.mjs": "export default { api: 'script' }" });
  copyFileSync(LAB, join(folder, "sub/lab.so"));
  copyFileSync(compile("plugin4.c"), join(folder, "plugin.so"));
  copyFileSync(
    compile("int plain(void) { return 0; }", { name: "libplain.so" }),
    join(folder, "libplain.so"),
  );
  const binder = await embeddedBinder(t, [], { ldpaths: [folder] });
  assert.deepEqual(Object.keys((await binder.call("monitor", "get", { apis: true })).apis), [
    "lab",
    "monitor",
    "script",
  ]);
});

test("a binding in C++ can use the standard streams and exceptions", async (t) => {
  const source = `#include <iostream>
    #include <cstdlib>
    #include <unistd.h>
    extern "C" {
      void *afbBindingV4r1_itfptr, *afbBindingV4root;
      int afbBindingV4entry() {
        try { throw 42; } catch (int number) { std::cout << "caught " << number << (*environ ? getenv("WORD") : "") << std::endl; }
        std::cerr << "and said so" << std::endl;
        return 0;
      }
    }`;
  const cwd = tempFolder(t, { "streams.cpp": source });
  assert.equal((await runProgram("g++", ["-shared", "-fPIC", "-o", "s.so", "streams.cpp"], { cwd })).code, 0);
  const env = { WORD: "!" };
  const outcome = await run("afb-binder", ["--no-httpd", "-b", "./s.so", "--exec", "true"], { cwd, env });
  assert.deepEqual(outcome, { code: 0, stdout: "caught 42!\n", stderr: "and said so\n" });
});

for (const [mode, threads] of [
  ["threaded", 5],
  ["direct", 1],
]) {
  test(`${mode}: a segfault fails its calls, and a new process takes over the subscribers`, async (t) => {
    const binder = await embeddedBinder(t, [LAB, neighbour()], { "threads-max": threads });
    const client = await clientOf(t, binder);
    const first = await pidOf(client);
    await client.call("lab", "subscribe");
    await client.call("lab", "login", "ada");
    const replies = await Promise.all([client.invoke("lab", "hold"), client.invoke("lab", "crash")]);
    for (const { status, info } of replies)
      assert.equal(`${status}: ${info}`, "disconnected: its process ended by SIGSEGV");
    assert.equal(await client.call("door", "echo", 1), 1);
    assert.equal(await client.call("lab", "push", "again"), 1);
    assert.notEqual(await pidOf(client), first);
    assert.deepEqual(client.events, [{ name: "lab/tick", data: "again" }]);
    assert.equal((await client.invoke("lab", "inside")).status, "insufficient-scope");
    await logged(binder, /\[API lab\] last words/);
    await logged(
      binder,
      /\[binding lab4\.so\] its process failed: ended by SIGSEGV; starting it again in 0\.1 s/,
    );
  });

  test(`${mode}: a verb that never returns times out, and its process is replaced`, async (t) => {
    const binder = await embeddedBinder(t, [LAB], { "threads-max": threads, apitimeout: 1 });
    const first = await until(() => pidOf(binder).catch(() => false));
    assert.equal((await binder.invoke("lab", "spin")).status, "timeout");
    await logged(binder, /its process failed: hung (in verb lab\/spin|for \d+ s); ended by SIGKILL/);
    assert.notEqual(await until(() => pidOf(binder).catch(() => false)), first);
  });

  test(`${mode}: exit() gives its code and its output, and --fail ends the binder`, async (t) => {
    const binder = await startBinder(t, ["-b", LAB, "-t", String(threads), "--fail"]);
    await (await clientOf(t, binder)).invoke("lab", "quit");
    const { code, stdout, stderr } = await binder.ended;
    assert.deepEqual([code, stdout], [1, "unflushed"]);
    assert.match(stderr, /its process failed: ended with code 7\n/);
  });

  test(`${mode}: no process outlives the binder, even one that spins when that is killed`, async (t) => {
    for (const signal of ["SIGTERM", "SIGKILL"]) {
      const binder = await startBinder(t, ["-b", `${LAB}:unit:`, "-t", String(threads)]);
      const client = await clientOf(t, binder);
      const pid = await pidOf(client);
      if (signal === "SIGKILL") {
        client.invoke("lab", "spin").catch(() => {});
        await binder.waitFor(/spinning/);
      }
      const { stderr } = await binder.stop(signal);
      await until(() => !isRunning(pid));
      assert.match(stderr, signal === "SIGTERM" ? /loaded as unit.*\[API lab\] exiting/s : /loaded as unit/);
    }
  });
}

test("every object that the host is given, or makes, is freed", async (t) => {
  const binder = await embeddedBinder(t, [LAB, compile("lab3.c")]);
  for (const api of ["lab", "old"]) {
    await binder.call(api, "scatter", {});
    await binder.call(api, "subscribe");
    await Promise.all(Array.from({ length: 20 }, () => binder.call(api, "scatter", {})));
    await until(async () => (await binder.call(api, "scatter")) === 0);
  }
});
